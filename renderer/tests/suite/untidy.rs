//! Scenes as people save them.

use texod_render::Scene;

use crate::studio::{SQUARE, Studio, flat_scene};

#[test]
fn paths_may_have_backslashes_even_before_the_letters_of_escapes() {
    let studio = Studio::new();
    for folder in ["art/new", "art/2k", "art/rib"] {
        std::fs::create_dir_all(studio.path(folder)).unwrap();
    }
    studio.write("art/new/tint.h", "#define TINT 0.5");
    let shader = r#"#include "..\new\tint.h"
        surface flat(string map = "") { Oi = 1; Ci = TINT * texture(map, 0.5, 0.5) * texture("art\new\tile.tod", 0.5, 0.5); }"#;
    studio.write("art/new/flat.sl", shader);
    studio.write("art/rib/first.rib", r#"ReadArchive "..\2k\box.rib""#);
    studio.write("art/2k/box.rib", SQUARE);
    studio.render(&flat_scene(r#"Display "@/art\new\base.tif" "file" "rgb""#, &format!("Color 0.4 0.8 1 {SQUARE}")));
    let make = r#"MakeTexture "art\new\base.tif" "@/art\new\tile.tod" "clamp" "clamp" "box" 1 1"#;
    let options = format!(r#"{make} Option "searchpath" "archive" "art\rib" "texture" "art\\new""#);
    let world = r#"Surface "art\new\flat" "map" ".\tile.tod" ReadArchive "first.rib""#;
    studio.flat(&options, world).expect([9, 9], &[0.08, 0.32, 0.5, 1.0]);
}

#[test]
fn a_name_in_a_code_page_finds_its_file_with_a_warning() {
    let studio = Studio::new();
    studio.write("Zoë’s.rib", SQUARE);
    let scene = studio.path("scene.rib");
    std::fs::write(&scene, b"# \xe9\nWorldBegin ReadArchive \"Zo\xeb\x92s.rib\" WorldEnd").unwrap();
    let outcome = studio.run(|renderer| renderer.check(Scene::File(&scene)));
    assert!(outcome.report.succeeded());
    assert!(matches!(&outcome.messages[..], [only] if only.contains("Windows-1252") && only.contains("scene.rib:2")));
}

#[test]
fn an_archive_is_sought_again_when_the_search_path_changes() {
    let studio = Studio::new();
    for (folder, color) in [("red", "1 0 0"), ("blue", "0 0 1")] {
        std::fs::create_dir(studio.path(folder)).unwrap();
        studio.write(&format!("{folder}/color.rib"), &format!("Color {color}"));
    }
    let read = |folder| format!(r#"Option "searchpath" "archive" "{folder}" ReadArchive "color.rib" "#);
    studio.flat(&(read("red") + &read("blue")), SQUARE).expect([9, 9], &[0.0, 0.0, 1.0, 1.0]);
}
