//! `Option` and `Attribute`: the parameters that are known, and the values that each can take.

use std::ops::RangeInclusive;

use super::attributes::value;
use super::declarations::bare_name;
use super::limits::MAX_SEARCH_FOLDERS;
use super::{Interpreter, Outcome};
use crate::diagnostics::Diagnostic;
use crate::rib::{Arguments, Data};
use crate::scene::{parse_search_path, unexpanded_folder};
use crate::shading::Value;
use crate::trace::MAX_DEPTH;

enum Takes {
    Number(RangeInclusive<f32>),
    /// 0 or 1, or else one of these words.
    SwitchOr(&'static [&'static str]),
    Word(&'static [&'static str]),
    Text,
    /// It tunes other renderers, and would change no pixel there either.
    Hint,
    /// It asks for statistics, unless it is 0.
    Statistics,
}

const ANY: Takes = Takes::Number(f32::NEG_INFINITY..=f32::INFINITY);
const NOT_NEGATIVE: Takes = Takes::Number(0.0..=f32::INFINITY);
const DEPTH: Takes = Takes::Number(0.0..=MAX_DEPTH);
const SWITCH: Takes = Takes::SwitchOr(&[]);

/// Besides the search paths. Any in the group "user" is kept for shaders.
const OPTIONS: [(&str, Takes); 20] = [
    ("shutter:offset", ANY),
    ("trace:differentials", SWITCH),
    ("trace:maxdepth", DEPTH),
    ("render:max_raylevel", DEPTH),
    ("limits:texturememory", Takes::Number(1.0..=f32::INFINITY)),
    ("limits:geometrymemory", NOT_NEGATIVE),
    ("limits:budgetrule", Takes::Text),
    ("limits:shadersteps", NOT_NEGATIVE),
    ("limits:archivereads", NOT_NEGATIVE),
    ("limits:bucketsize", Takes::Hint),
    ("limits:gridsize", Takes::Hint),
    ("limits:eyesplits", Takes::Hint),
    ("statistics:endofframe", Takes::Statistics),
    ("shadow:bias", ANY),
    ("shadow:bias0", ANY),
    ("shadow:bias1", ANY),
    ("searchpath:display", Takes::Hint),
    ("rib:format", Takes::Hint),
    ("rib:compression", Takes::Hint),
    ("rib:asciistyle", Takes::Hint),
];

/// Any in the groups "user" and "identifier" is kept for shaders.
const ATTRIBUTES: [(&str, Takes); 18] = [
    ("render:casts_shadows", Takes::Word(&["none", "opaque", "Os", "surface", "shade", "shader"])),
    ("displacementbound:sphere", ANY),
    ("displacementbound:coordinatesystem", Takes::Text),
    ("trimcurve:sense", Takes::Word(&["inside", "outside"])),
    ("dice:binary", Takes::Hint),
    ("light:shadows", Takes::SwitchOr(&["on", "off", "raytrace"])),
    ("visibility:camera", SWITCH),
    ("visibility:trace", SWITCH),
    ("visibility:specular", SWITCH),
    ("visibility:reflection", SWITCH),
    ("visibility:diffuse", SWITCH),
    ("visibility:transmission", Takes::SwitchOr(&["transparent", "opaque", "Os", "shader"])),
    ("visibility:shadow", SWITCH),
    ("shade:transmissionhitmode", Takes::Word(&["primitive", "shader", "opaque"])),
    ("trace:bias", NOT_NEGATIVE),
    ("trace:displacements", SWITCH),
    ("trace:maxspeculardepth", NOT_NEGATIVE),
    ("trace:maxdiffusedepth", NOT_NEGATIVE),
];

impl Takes {
    /// What it wants, if this is no such value.
    fn objection(&self, data: &Data) -> Option<String> {
        let quoted = |words: &[&str]| words.iter().map(|word| format!("\"{word}\"")).collect::<Vec<_>>().join(", ");
        Some(match (self, data.float(), data.string()) {
            (Self::Hint, ..) | (Self::Text, _, Some(_)) | (Self::Statistics, Some(0.0), _) => return None,
            (Self::Number(_) | Self::SwitchOr(_), Some(_), _) => return None,
            (Self::SwitchOr(words) | Self::Word(words), _, Some(word)) if words.contains(&word) => return None,
            (Self::Number(_), ..) => "a number".into(),
            (Self::SwitchOr([]), ..) => "0 or 1".into(),
            (Self::SwitchOr(words), ..) => format!("0, 1, {}", quoted(words)),
            (Self::Word(words), ..) => format!("one of {}", quoted(words)),
            (Self::Text, ..) => "a string".into(),
            (Self::Statistics, ..) => "only 0; --stats prints statistics".into(),
        })
    }
}

impl Interpreter<'_> {
    /// The value to keep under `key`, with a warning for all that is not taken as given. An unknown parameter is kept,
    /// since shaders can ask for it.
    fn checked(&self, request: &str, known: &[(&str, Takes)], key: &str, data: &Data) -> Option<Value> {
        let named = || format!("{request} \"{}\"", key.replacen(':', "\" \"", 1));
        let Some((_, takes)) = known.iter().find(|(name, _)| *name == key) else {
            let warning = Diagnostic::warning(format!("{} is not supported, and is ignored", named()));
            let (group, name) = key.split_once(':')?;
            let siblings = known.iter().filter_map(|(key, _)| key.strip_prefix(group)?.strip_prefix(':'));
            self.report_unknown(warning, name, siblings);
            return Some(value(data));
        };
        if let Some(wanted) = takes.objection(data) {
            self.warn(format!("{} is ignored: it takes {wanted}", named()));
            return None;
        }
        if data.len() > 1 && !matches!(takes, Takes::Hint) {
            self.warn(format!("{} takes one value; the rest are ignored", named()));
        }
        if let (Takes::Number(range), Some(number)) = (takes, data.float())
            && !range.contains(&number)
        {
            let nearest = number.clamp(*range.start(), *range.end());
            // Too small a limit would be a worse guess than the default.
            if key.starts_with("limits:") {
                self.warn(format!("{} is ignored: it cannot be less than {nearest}", named()));
                return None;
            }
            self.warn(format!("{} is brought to its limit of {nearest}", named()));
            return Some(nearest.into());
        }
        Some(value(data))
    }

    pub(super) fn set_named_options(&mut self, args: &mut Arguments) -> Outcome {
        let group = args.string("the name of an option")?;
        for (token, data) in self.parameters(args)? {
            let name = bare_name(token);
            let key = format!("{group}:{name}");
            let is_path = group == "searchpath" && self.set_search_path(name, &data)?;
            let kept = if is_path || group == "user" {
                Some(value(&data))
            } else {
                self.checked("Option", &OPTIONS, &key, &data)
            };
            let Some(kept) = kept else { continue };
            // A procedural's own options serve only the reading of it, and the picture has begun with the others.
            let is_read_later = match group {
                "searchpath" => matches!(name, "texture" | "resource"),
                _ => matches!(group, "trace" | "render" | "shadow") || group == "limits" && name != "archivereads",
            };
            if self.destination.is_none() && is_read_later && self.context.options.named.get(&key) != Some(&kept) {
                self.warn(format!("Option \"{group}\" \"{name}\" inside a procedural has no effect on the picture"));
            }
            self.options().named.set(key, kept);
        }
        Ok(())
    }

    /// False if there is no such kind of path.
    fn set_search_path(&mut self, kind: &str, data: &Data) -> Outcome<bool> {
        let (Some(parts), Some(folders)) = (data.strings(), self.options().search_paths.of_kind(kind)) else {
            return Ok(false);
        };
        let text = parts.join(":");
        let new: Vec<_> = parse_search_path(&text, folders).take(MAX_SEARCH_FOLDERS + 1).collect();
        if new.len() > MAX_SEARCH_FOLDERS {
            return Err(format!("the search path is past the limit of {MAX_SEARCH_FOLDERS} folders").into());
        }
        *folders = new;
        if let Some(folder) = unexpanded_folder(&text) {
            self.warn(format!("\"{folder}\" of the search path has a variable that is not set"));
        }
        Ok(true)
    }

    pub(super) fn set_named_attributes(&mut self, args: &mut Arguments) -> Outcome {
        let group = args.string("the name of an attribute")?;
        for (token, data) in self.parameters(args)? {
            let key = match (group, bare_name(token)) {
                ("bound", "displacement") => "displacementbound:sphere".to_owned(),
                (_, name) => format!("{group}:{name}"),
            };
            let kept = match group {
                "user" | "identifier" => Some(value(&data)),
                _ => self.checked("Attribute", &ATTRIBUTES, &key, &data),
            };
            let Some(kept) = kept else { continue };
            if key == "trimcurve:sense" {
                let outside = data.string() == Some("outside");
                self.attributes().geometry.trim_keeps_outside = outside;
                self.context.state.shape.trim_keeps_outside = outside;
            } else if key == "displacementbound:coordinatesystem" {
                self.attributes().bound_space_place = self.place();
            }
            self.attributes().named.set(key, kept);
        }
        Ok(())
    }
}
