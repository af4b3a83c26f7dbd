//! render and check.

use std::fs::{self, File};

use serde_json::Value;
use texod::image::{Image, ImageSpec};

use super::Shell;

const BALL: &str = "Format 24 16 1 Translate 0 0 5 WorldBegin\nSurface \"constant\" Sphere 1 -1 1 360 WorldEnd";

#[test]
fn a_file_and_standard_input_give_one_picture() {
    let shell = Shell::new();
    fs::write(shell.path("ball.rib"), BALL).unwrap();
    let outcome = shell.succeed("render ball.rib --threads 1 --cache-mb 3 --stats --stats-json stats.json");
    assert!(outcome.stderr.is_empty() && outcome.stdout.contains("micropolygons"), "{}", outcome.stdout);
    let statistics: Value = serde_json::from_slice(&fs::read(shell.path("stats.json")).unwrap()).unwrap();
    assert_eq!(statistics["renderer"]["pixels"], 24 * 16);
    assert_eq!(statistics["textures"]["cache_budget"], 3 << 20);

    let piped = shell.command("render - -o out/piped.tif").stdin(File::open(shell.path("ball.rib")).unwrap()).status();
    assert!(piped.unwrap().success());
    assert_eq!(Image::read(shell.path("ball.tif")).unwrap(), Image::read(shell.path("out/piped.tif")).unwrap());
}

#[test]
fn a_missing_shader_fails_with_a_picture_until_its_folder_is_given() {
    let shell = Shell::new();
    fs::write(shell.path("ball.rib"), BALL.replace("constant", "glow")).unwrap();
    fs::create_dir(shell.path("more")).unwrap();
    fs::write(shell.path("more/other.sl"), "surface glow() { Ci = 1; }").unwrap();
    shell.fail("check ball.rib", 1, "ball.rib:2");
    shell.succeed("check ball.rib more/other.sl --shaders more");
    assert!(!shell.path("ball.tif").exists());
    shell.fail("render ball.rib", 1, "\"glow\"");
    assert!(shell.path("ball.tif").exists());
    shell.succeed("render ball.rib --shaders more");
}

#[test]
fn wrong_flags_are_refused() {
    let shell = Shell::new();
    for flag in ["--frames 5-2", "--region 0,0,0,4", "--hider paint", "--cache-mb 0", "--texture-budget much"] {
        shell.fail(&format!("render ball.rib {flag}"), 2, "expected");
    }
}

#[test]
fn every_size_flag_takes_units() {
    let shell = Shell::new();
    fs::write(shell.path("ball.rib"), BALL).unwrap();
    for (size, bytes) in [("512", 512u64 << 20), ("512MB", 512 << 20), ("2g", 2 << 30)] {
        let flags = format!("--cache-mb {size} --texture-budget {size} --disk-cache-mb {size} --block-kb 64KB");
        let json = shell.succeed(&format!("render ball.rib {flags} --stats-json -")).stdout;
        assert_eq!(serde_json::from_str::<Value>(&json).unwrap()["textures"]["cache_budget"], bytes);
        shell.fail(&format!("serve absent --listen 127.0.0.1:0 --cache-mb {size}"), 1, "absent: no such file");
        shell.fail(&format!("view absent --bandwidth {size}"), 1, "absent: no such file");
    }
}

#[test]
fn a_texture_budget_reports_its_choices_and_warns_when_it_cannot_be_met() {
    let shell = Shell::new();
    let texture = r#"Format 256 256 1 Display "ball.tif" "file" "rgb" Translate 0 0 5 WorldBegin Sphere 1 -1 1 360 WorldEnd
        MakeTexture "ball.tif" "ball.tod" "clamp" "clamp" "box" 1 1"#;
    let scene = r#"Format 200 200 1 WorldBegin Surface "paintedplastic" "texturename" "ball.tod"
        Patch "bilinear" "P" [-1 1 1  1 1 1  -1 -1 1  1 -1 1] WorldEnd"#;
    fs::write(shell.path("texture.rib"), texture).unwrap();
    fs::write(shell.path("scene.rib"), scene).unwrap();
    assert_eq!(shell.succeed("render texture.rib --texture-budget 1").stderr, "");

    let report = shell.succeed("render scene.rib --texture-budget 70k --stats-json stats.json").stderr;
    assert!(report.contains("1 of 1 textures capped") && report.contains("128 x 128"), "{report}");
    let statistics: Value = serde_json::from_slice(&fs::read(shell.path("stats.json")).unwrap()).unwrap();
    assert_eq!(statistics["texture_budget"]["choices"][0]["finest_level"], serde_json::json!([1, 1, 0]));
    assert!(statistics["textures"]["texel_bytes_read"].as_u64().unwrap() < 70 << 10);
    assert!(shell.succeed("render scene.rib --texture-budget 1b").stderr.contains("budget is too small"));
}

#[test]
fn strictly_any_warning_is_a_failure() {
    let shell = Shell::new();
    fs::write(shell.path("ball.rib"), BALL).unwrap();
    fs::write(shell.path("clay.rib"), BALL.replace("Sphere", r#"Bxdf "PxrDiffuse" "clay" Sphere"#)).unwrap();
    for command in ["render", "check", "farm"] {
        shell.succeed(&format!("{command} ball.rib --strict"));
        shell.fail(&format!("{command} clay.rib --strict --quiet"), 1, "clay.rib:2");
        shell.fail(&format!("{command} ball.rib --strict --shaders absent"), 1, "absent is not a folder");
        let lenient = shell.succeed(&format!("{command} clay.rib")).stderr;
        assert_eq!(lenient.matches("warning: Bxdf").count(), 1, "{lenient}");
    }
    shell.fail("render ball.rib -o ball.jpg --strict", 1, ".jpg files cannot be written");
    shell.fail("render ball.rib ball.rib clay.rib -o one.png --strict", 1, "one.png is the file of an earlier picture");
}

#[test]
fn json_on_standard_output_is_all_that_is_there() {
    let shell = Shell::new();
    fs::write(shell.path("ball.rib"), BALL.replace("\"constant\"", r#""loud" System "echo commanded""#)).unwrap();
    fs::write(shell.path("loud.sl"), r#"surface loud() { printf("shaded\n"); }"#).unwrap();
    let outcome = shell.succeed("render ball.rib --allow-programs --stats --stats-json -");
    assert_eq!(serde_json::from_str::<Value>(&outcome.stdout).unwrap()["renderer"]["pixels"], 24 * 16);
    assert!(["shaded", "commanded", "micropolygons"].iter().all(|text| outcome.stderr.contains(text)));
    let plain = shell.succeed("render ball.rib --allow-programs");
    assert!(plain.stdout.contains("shaded") && plain.stdout.contains("commanded") && plain.stderr.is_empty());
}

#[cfg(unix)]
#[test]
fn a_tile_server_does_not_change_which_texture_is_used() {
    let (node, served) = (Shell::new(), Shell::new());
    let paint = |path: std::path::PathBuf, color: [f32; 3]| {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let image = Image::from_floats(ImageSpec::new([1, 1], 3, texod::TexelType::U8), &color).unwrap();
        texod::make::texture(&image, path, &Default::default()).unwrap();
    };
    std::os::unix::fs::symlink(served.path(""), node.path("tex")).unwrap();
    fs::write(
        node.path("mapped.sl"),
        r#"surface mapped(string map = "") { Ci = texture(map, 0.5, 0.5, "filter", "closest"); }"#,
    )
    .unwrap();
    let server = crate::serving::serve(&served, "");
    for (name, file) in [("c.tod", "c.tod"), ("c.<UDIM>.tod", "c.1001.tod")] {
        // The colour in the middle, and whether the server gave it.
        let render = |path: &str| {
            let scene = BALL.replace("\"constant\"", &format!(r#""mapped" "map" "{name}""#));
            fs::write(node.path("ball.rib"), format!(r#"Option "searchpath" "texture" "{path}" {scene}"#)).unwrap();
            let json = node.succeed(&format!("render ball.rib --stats-json - --server {}", server.address)).stdout;
            let tiles =
                serde_json::from_str::<Value>(&json).unwrap()["textures"]["network"]["tiles_from_servers"].take();
            let pixels = Image::read(node.path("ball.tif")).unwrap().to_floats();
            (<[f32; 3]>::try_from(&pixels[4 * (24 * 6 + 14)..][..3]).unwrap(), tiles.as_u64().unwrap() > 0)
        };
        let [red, green, blue] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        paint(served.path(file), red);
        assert_eq!(render("wip:tex"), (red, true), "{name}");
        paint(node.path("wip").join(file), green);
        assert_eq!([render("wip:tex"), render("tex:wip")], [(green, false), (red, true)], "{name}");
        paint(served.path("new").join(file), blue);
        assert_eq!([render("new:wip"), render("wip:new")], [(blue, true), (green, false)], "{name}");
        paint(node.path(file), green);
        assert_eq!(render("tex"), (green, false), "{name}");
    }
}
