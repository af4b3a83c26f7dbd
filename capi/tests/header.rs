//! The checked-in header is the one that the source generates, and keeps what earlier ones promised.

use std::path::Path;

#[test]
fn the_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(root.join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    let header = root.join("include/texod.h");
    if std::env::var_os("UPDATE_HEADER").is_some() {
        std::fs::write(&header, &generated).unwrap();
    }
    assert!(std::fs::read(header).unwrap() == generated, "run UPDATE_HEADER=1 cargo test -p texod-capi");
}

/// Each constant, type and function of a header as one line, without its comments.
fn declarations(header: &str) -> Vec<String> {
    let code: String = header.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code)).collect();
    let (mut all, mut words) = (Vec::new(), Vec::new());
    for line in code.lines() {
        if line.starts_with("#define") {
            all.push(line.to_owned());
        } else if !line.starts_with('#') && !line.contains("extern \"C\"") {
            words.extend(line.split_whitespace());
            // Only a struct's fields are indented and end in a semicolon without a parenthesis.
            if line.ends_with(");") || (line.ends_with(';') && !line.starts_with(' ')) {
                all.push(std::mem::take(&mut words).join(" "));
            }
        }
    }
    all
}

/// abi.txt only ever gains lines: a changed or missing one breaks the programs that were linked with it.
#[test]
fn the_header_declares_just_what_is_promised() {
    let declared = declarations(include_str!("../include/texod.h"));
    let promised: Vec<_> = include_str!("abi.txt").lines().map(String::from).collect();
    let lacking = |these: &[String], those: &[String]| {
        these.iter().filter(|line| !those.contains(line)).map(|line| format!("{line}\n")).collect::<String>()
    };
    let (broken, new) = (lacking(&promised, &declared), lacking(&declared, &promised));
    assert!(broken.is_empty(), "the header no longer has:\n{broken}");
    assert!(new.is_empty(), "add these to tests/abi.txt:\n{new}");
}
