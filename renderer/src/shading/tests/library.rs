//! Finding shaders and their includes.

use super::*;

fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::Builder::new().prefix("mes ombres é ").tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

/// The red of the surface of this name.
fn red(bench: &mut Bench, name: &str, folders: &[&tempfile::TempDir]) -> Option<f32> {
    let folders: Vec<PathBuf> = folders.iter().map(|folder| folder.path().to_owned()).collect();
    let surface = ShaderInstance::new(bench.library.find(name, ShaderKind::Surface, &folders, &drop)?, Mat4::IDENTITY);
    Some(colors(&bench.run(&surface, rectangle()))[0].x)
}

#[test]
fn every_embedded_shader_compiles_without_a_message() {
    let bench = Bench::new();
    for (name, text) in embedded::FILES {
        let shaders = bench.library.compile(name, text.as_bytes(), &[]).unwrap_or_default().all;
        assert!(
            shaders.iter().any(|shader| shader.name() == *name || *name == embedded::STAND_IN),
            "{:?}",
            bench.messages()
        );
    }
    assert_eq!(bench.messages(), [""; 0]);
}

#[test]
fn shaders_are_found_by_their_declared_names_in_order() {
    let first =
        folder(&[("one.sl", b"surface two() { Ci = 2; } surface matte() { Ci = 3; }"), ("junk.sl", b"\x00\xff{{{")]);
    let second = folder(&[
        ("two.sl", b"surface two() { Ci = 4; }"),
        ("made.sl", b"#define NAME made\nsurface NAME() { Ci = 5; }"),
    ]);
    let mut bench = Bench::new();
    let found = ["two", "two.slx", "matte", "made", "constant", "absent", "pointlight"]
        .map(|name| red(&mut bench, name, &[&first, &second]));
    assert_eq!(found, [Some(2.0), Some(2.0), Some(3.0), Some(5.0), Some(1.0), None, None]);
    assert_eq!(red(&mut bench, "two", &[&second, &first]), Some(4.0));
    assert_eq!(bench.messages(), [""; 0]);
}

#[test]
fn includes_are_found_beside_the_file_and_on_the_path_in_any_encoding() {
    let shaders = folder(&[
        ("a.sl", b"\xef\xbb\xbf#include \"near.h\"\r\n#include \"near.h\"\r\n#include <far.h>\r\nsurface a() { Ci = NEAR + far(); }"),
        ("near.h", b"#pragma once\r// caf\xe9\r#ifdef NEAR\r#error twice\r#endif\r#define NEAR \\\r 1\r"),
    ]);
    let headers = folder(&[("far.h", b"float far() { return 2; }")]);
    assert_eq!(red(&mut Bench::new(), "a", &[&shaders, &headers]), Some(3.0));
}

#[test]
fn a_broken_shader_is_reported_once_and_stood_in_for() {
    let shaders = folder(&[("a.sl", b"#include \"loop.h\"\nsurface a() {}"), ("loop.h", b"\n#include \"./loop.h\"\n")]);
    let mut bench = Bench::new();
    assert_eq!([red(&mut bench, "a", &[&shaders]), red(&mut bench, "a.sl", &[&shaders])], [Some(1.0); 2]);
    assert!(
        matches!(&bench.messages()[..], [message] if message.contains("includes itself") && message.contains("loop.h:2"))
    );
}

#[test]
fn each_of_many_shaders_is_compiled_with_what_it_uses() {
    let part =
        |n| format!("float c{n} = {n}; float f{n}() {{ return base(c{n}); }} surface s{n}() {{ Ci = f{n}(); }}\n");
    let base = "float step = 1; float base(float x) { return x + step; } color base(color x) { return 0; }";
    let source = base.to_owned() + &(0..1000).map(part).collect::<String>();
    let (shaders, mut bench) = (folder(&[("all.sl", source.as_bytes())]), Bench::new());
    assert_eq!(["s0", "s999"].map(|name| red(&mut bench, name, &[&shaders])), [Some(1.0), Some(1000.0)]);
    assert_eq!(bench.messages(), [""; 0]);
}

#[test]
fn a_string_in_a_code_page_gets_a_warning_and_a_comment_does_not() {
    let shaders = folder(&[
        ("a.sl", b"// caf\xe9\r\nsurface a() { Ci = \"\xc3\xa9\" != \"\"; }\r\n#if 0\r\n\"\xe9\"\r\n#endif"),
        ("b.sl", b"#include \"b.h\"\nsurface b() { Ci = NAME == \"caf\xc3\xa9\"; }"),
        ("b.h", b"// \xe9\r\n\r\n#define NAME \"caf\xe9\""),
        // In Shift JIS the second byte of this letter is a backslash, which takes the closing quote.
        ("c.sl", b"surface c() { printf(\"\x95\x5c\"); }"),
    ]);
    let mut bench = Bench::new();
    assert_eq!(["a", "b", "c"].map(|name| red(&mut bench, name, &[&shaders])), [Some(1.0); 3]);
    let [header, japanese, unclosed] = &bench.messages()[..] else { panic!("{:?}", bench.messages()) };
    assert!(header.contains("Windows-1252") && header.contains("b.h:3:14"), "{header}");
    assert!(japanese.contains("save the file as UTF-8") && unclosed.contains("never closed"));
}

#[test]
fn without_memory_a_shader_is_an_error_and_gets_its_stand_in() {
    let (shaders, bench) = (folder(&[("a.sl", b"surface a() {}")]), Bench::new());
    bench.library.memory.set_exhausted(true);
    let found = bench.library.find("a", ShaderKind::Surface, &[shaders.path().to_owned()], &drop).unwrap();
    assert!(Arc::ptr_eq(&found, &bench.library.stand_in(ShaderKind::Surface)));
    assert!(matches!(&bench.messages()[..], [message] if message.contains("no memory")));
}
