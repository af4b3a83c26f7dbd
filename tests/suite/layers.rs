//! Calls go one way through the library's modules.

use std::path::Path;

/// From the top down. A module may name only those after it.
const LAYERS: [&str; 20] = [
    "stream",
    "perceptual",
    "sampler",
    "net/service",
    "system",
    "net",
    "make",
    "inspect",
    "mapping",
    "filter",
    "pixel",
    "cache",
    "source",
    "lru",
    "vision",
    "image",
    "format",
    "texture",
    "rset",
    "host",
];

/// The code of a module, without its comments.
fn code_of(path: &Path) -> String {
    if path.is_dir() {
        let entries = path.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let is_layer = |entry: &Path| LAYERS.iter().any(|layer| layer.contains('/') && entry.ends_with(layer));
        return entries.filter(|entry| !is_layer(entry)).map(|entry| code_of(&entry)).collect();
    }
    let code = std::fs::read_to_string(path).unwrap();
    let is_tests = path.ends_with("tests.rs");
    let lines = code.lines().take_while(|line| !is_tests && *line != "mod tests {");
    lines.filter(|line| !line.trim_start().starts_with("//")).map(|line| format!("{line}\n")).collect()
}

/// The first word of each path that starts with `prefix`, those in a group of imports too.
fn named_after<'a>(prefix: &str, code: &'a str) -> Vec<&'a str> {
    let word = |text: &'a str| text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
    let names = |rest: &'a str| match rest.strip_prefix('{') {
        Some(group) => group[..group.find("};").unwrap()].split(',').map(word).collect(),
        None => vec![word(rest)],
    };
    code.split(prefix).skip(1).flat_map(names).collect()
}

#[test]
fn no_layer_names_one_above_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = code_of(&source.join("lib.rs"));
    for entry in source.read_dir().unwrap().map(|entry| entry.unwrap()).filter(|entry| entry.path().is_dir()) {
        assert!(
            LAYERS.iter().any(|layer| entry.file_name() == *layer),
            "{:?} has no place among the layers",
            entry.path()
        );
    }
    let mut wrong = Vec::new();
    for (place, layer) in LAYERS.iter().enumerate() {
        let code = code_of(&source.join(layer));
        let named = named_after("crate::", &code);
        for above in &LAYERS[..place] {
            // The crate's root re-exports items, which still belong to their modules.
            let items = named_after(&format!("pub use {above}::"), &root);
            let uses = named.iter().filter(|name| *name == above || items.contains(name));
            wrong.extend(uses.map(|name| format!("{layer} uses {name} of {above}")));
        }
    }
    wrong.dedup();
    assert!(wrong.is_empty(), "{wrong:#?}");
}
