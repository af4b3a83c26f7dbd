//! Which file's shader is used when the first on the path is not as it should be.

use crate::studio::{Outcome, SQUARE, Studio, flat_scene};

const GREEN: [f32; 4] = [0.0, 1.0, 0.0, 1.0];

/// Renders with a red `asset` in the second folder of the path, and this file in the first.
fn with_first(shader: &str, name: &str, text: &str) -> (Studio, Outcome) {
    let studio = Studio::new();
    studio.write("shaders/asset.sl", "surface asset() { Oi = 1; Ci = color(1, 0, 0); }");
    studio.write(&format!("shot/{name}"), text);
    let scene = flat_scene(r#"Option "searchpath" "shader" "shot:shaders""#, &format!("Surface \"{shader}\" {SQUARE}"));
    let outcome = studio.attempt(&scene);
    (studio, outcome)
}

#[test]
fn a_broken_shader_is_an_error_and_the_next_on_the_path_is_not_taken() {
    for slip in ["/* green\nsurface asset() {}", "surfce asset() {}", "Surface asset() {}", "surface asset {}"] {
        for file in ["asset.sl", "all.sl"] {
            with_first("asset", file, slip).1.expect_error(&[&format!("shot/{file}:1")]);
        }
    }
    with_first("asset", "asset.sl", "surface /* asset() {} /* green */ {}").1.expect_error(&["shot/asset.sl:1"]);
    with_first("matte", "matte.sl", "surfce matte() {}").1.expect_error(&["shot/matte.sl:1"]);
}

#[test]
fn a_name_that_a_macro_makes_keeps_its_place_on_the_path() {
    let (studio, outcome) =
        with_first("asset", "asset.sl", "#define NAME asset\nsurface NAME() { Ci = color(0, 1, 0); }");
    assert_eq!(outcome.messages, [""; 0]);
    studio.read("out.tif").expect([9, 9], &GREEN);
}

#[test]
fn a_file_that_may_have_been_meant_is_passed_over_with_a_warning() {
    for (shader, file, text, cause) in [
        ("asset", "asset.sl", "surface aset() {}", "shot/asset.sl declares no shader of that name"),
        ("asset", "asset.sl", "", "shot/asset.sl declares no shader of that name"),
        ("asset", "asset.slo", "", "shot/asset.slo is another renderer's"),
        ("v2/asset", "other.sl", "", "\"v2/\" has no source of it"),
    ] {
        with_first(shader, file, text).1.expect_warning(&[cause, "shaders/asset.sl", "scene.rib:1"]);
    }
    for (file, text) in [("asset.sl", "displacement asset() {}"), ("other.sl", "surfce other() { /*")] {
        assert_eq!(with_first("asset", file, text).1.messages, [""; 0]);
    }
}
