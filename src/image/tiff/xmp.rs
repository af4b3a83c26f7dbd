//! Metadata as an XMP packet. TIFF has no tag for most of it, and this is the one place where OpenImageIO looks.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use crate::image::labels;

/// OpenImageIO stops reading at a longer value.
const MAX_VALUE_BYTES: usize = 64 << 10;
/// An entry of such a name would replace what OpenImageIO has learnt from the tags, or is not for it to read.
const RESERVED_NAMES: [&str; 5] = ["compression", "planarconfig", "textureformat", "wrapmodes", "fovcot"];
const RESERVED_PREFIXES: [&str; 5] = ["oiio:", "texod:", "tiff:", "rdf:", "xml"];

/// `None` if none of the entries can go in one.
pub fn packet<'a>(metadata: impl Iterator<Item = (&'a str, &'a str)>) -> Option<String> {
    let entries = BTreeMap::from_iter(metadata.filter(|(name, value)| can_hold(name, value)));
    if entries.is_empty() {
        return None;
    }
    let mut attributes = String::new();
    for prefix in BTreeSet::from_iter(entries.keys().filter_map(|name| Some(name.split_once(':')?.0))) {
        write!(attributes, " xmlns:{prefix}=\"urn:texod:{prefix}:\"").ok()?;
    }
    for (name, value) in entries {
        write!(attributes, " {name}=\"{}\"", String::from_iter(value.chars().map(escaped))).ok()?;
    }
    Some(format!(
        "<?xpacket begin=\"\u{feff}\" id=\"W5M0MpCehiHzreSzNTczkc9d\"?><x:xmpmeta xmlns:x=\"adobe:ns:meta/\">\
         <rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\">\
         <rdf:Description rdf:about=\"\"{attributes}></rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end=\"r\"?>"
    ))
}

fn can_hold(name: &str, value: &str) -> bool {
    let is_xml_name = |part: &str| {
        part.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
            && part.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-.".contains(letter))
    };
    let lower = name.to_ascii_lowercase();
    let is_reserved =
        RESERVED_NAMES.contains(&&*lower) || RESERVED_PREFIXES.iter().any(|start| lower.starts_with(start));
    let is_text =
        value.len() <= MAX_VALUE_BYTES && value.chars().all(|letter| letter >= ' ' || "\t\n\r".contains(letter));
    is_text
        && name.splitn(2, ':').all(is_xml_name)
        && (!is_reserved || [labels::COLOR_SPACE_NAME, labels::UP].contains(&name))
}

fn escaped(letter: char) -> String {
    if letter < ' ' || "\"&<>".contains(letter) { format!("&#{};", u32::from(letter)) } else { letter.into() }
}
