//! The names of a picture's files, with frames' numbers and the caller's file.

use crate::studio::{SQUARE, Studio, flat_scene};

/// Two frames, whose red is their number times `red`.
fn frames(displays: &str, red: f32) -> String {
    let frame = |n: u8| flat_scene(displays, &format!("Color {} 0 0 {SQUARE}", f32::from(n) * red));
    [1, 2].map(|n| format!("FrameBegin {n} {} FrameEnd ", frame(n))).concat()
}

const DISPLAYS: &str =
    r#"Display "@/v1/b.exr" "exr" "rgb" Display "+@/v1/base.tif" "file" "Cs" Display "+@/v1/depth.z" "zfile" "z""#;

fn listing(studio: &Studio, folder: &str) -> Vec<String> {
    let mut names: Vec<_> = studio
        .path(folder)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn marks_in_a_displays_name_are_the_frames_number() {
    let studio = Studio::new();
    studio.render(&frames(r#"Display "@/v1/b.####.exr" "exr" "rgb" Display "+@/v1/base.##.tif" "file" "Cs""#, 1.0));
    assert_eq!(listing(&studio, "v1"), ["b.0001.exr", "b.0002.exr", "base.01.tif", "base.02.tif"]);
    studio.read("v1/b.0001.exr").expect([9, 9], &[1.0, 0.0, 0.0]);
    studio.read("v1/base.02.tif").expect([9, 9], &[2.0, 0.0, 0.0]);
}

#[test]
fn further_displays_go_beside_the_callers_file_and_spare_the_earlier_version() {
    let mut studio = Studio::new();
    studio.render(&frames(DISPLAYS, 1.0));
    let first_version = |studio: &Studio| {
        listing(studio, "v1")
            .iter()
            .map(|name| std::fs::read(studio.path("v1").join(name)).unwrap())
            .collect::<Vec<_>>()
    };
    let before = first_version(&studio);

    studio.settings.output = Some(studio.path("v2/b.####.exr"));
    studio.render(&frames(DISPLAYS, 10.0));
    let want = ["b.0001.exr", "b.0002.exr", "b.base.0001.tif", "b.base.0002.tif", "b.depth.0001.z", "b.depth.0002.z"];
    assert_eq!(listing(&studio, "v2"), want);
    studio.read("v2/b.base.0001.tif").expect([9, 9], &[10.0, 0.0, 0.0]);

    (studio.settings.output, studio.settings.frames) = (Some(studio.path("v3/b.exr")), "2".parse().ok());
    studio.render(&frames(DISPLAYS, 100.0));
    assert_eq!(listing(&studio, "v3"), ["b.base.tif", "b.depth.z", "b.exr"]);
    assert!(first_version(&studio) == before);
}

#[test]
fn a_later_frame_reads_a_renamed_picture_by_the_scenes_name_for_it() {
    let reading = format!(
        r#"MakeTexture "base.tif" "@/base.tod" "clamp" "clamp" "box" 1 1 FrameBegin 3 {} FrameEnd"#,
        flat_scene("", &format!(r#"Surface "both" {SQUARE}"#))
    );
    for (output, last) in [("v2/b.#.exr", "v2/b.3.exr"), ("v2/b.exr", "v2/b.exr")] {
        let mut studio = Studio::new();
        studio.write(
            "both.sl",
            r#"surface both() { Ci = color(texture("base.tod", .5, .5), texture("base.tif", .5, .5), 0); }"#,
        );
        let search = r#"Option "searchpath" "texture" "v1""#;
        studio.render(&format!("{search} {}", frames(DISPLAYS, 1.0)));
        studio.settings.output = Some(studio.path(output));
        studio.render(&format!("{search} {} {reading}", frames(DISPLAYS, 10.0)));
        studio.read(last).expect([9, 9], &[20.0, 20.0, 0.0, 1.0]);
    }
}

#[test]
fn two_pictures_with_one_number_get_a_warning() {
    let mut studio = Studio::new();
    studio.settings.output = Some(studio.path("b.##.exr"));
    studio
        .attempt(&flat_scene("", SQUARE).repeat(2))
        .expect_warning(&["b.00.exr is the file of an earlier picture too"]);
}
