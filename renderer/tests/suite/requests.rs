//! The graphics state, and requests that stand for others.

use texod_render::Scene;

use crate::studio::{SQUARE, Studio, flat_scene};

const DOT: &str = "Disk 0 0.2 360";
const RED: [f32; 4] = [1.0, 0.0, 0.0, 1.0];

/// Each world must give the picture of the first.
#[track_caller]
fn assert_alike(studio: &Studio, worlds: &[&str]) {
    let want = studio.flat("", worlds[0]);
    assert!(want.area() > 10.0);
    for world in &worlds[1..] {
        let got = studio.flat("", world);
        let error: f32 = (0..4).flat_map(|c| got.channel(c).zip(want.channel(c))).map(|(a, b)| (a - b).abs()).sum();
        assert!(error < 2.0, "{world} differs by {error}");
    }
}

#[test]
fn blocks_restore_what_they_save() {
    assert_alike(
        &Studio::new(),
        &[
            &format!("Color 1 0 0 {DOT}"),
            &format!("Color 1 0 0 AttributeBegin Color 0 1 0 Translate 1 0 0 AttributeEnd {DOT}"),
            &format!("TransformBegin Color 1 0 0 Translate 1 0 0 TransformEnd {DOT}"),
            &format!(
                r#"Color 1 0 0 Resource "a" "attributes" "operation" "save" Color 0 0 1 Resource "a" "attributes" "operation" "restore" {DOT}"#
            ),
        ],
    );
}

#[test]
fn every_way_to_name_a_place_agrees() {
    let studio = Studio::new();
    studio.write("parts/dot.rib", "ReadArchive \"inner.rib\"");
    studio.write("parts/inner.rib", DOT);
    assert_alike(
        &studio,
        &[
            &format!("Translate 0.5 0.25 0 {DOT}"),
            &format!("Scale 9 9 9 Transform [1 0 0 0 0 1 0 0 0 0 1 0 0.5 0.25 0 1] {DOT}"),
            &format!("Rotate 90 0 0 1 Translate 0.25 -0.5 0 {DOT}"),
            &format!("Translate 0.5 0.25 -1 Skew 45 0 0 1 1 0 0 Translate -1 0 1 {DOT}"),
            &format!(
                "TransformBegin Translate 0.5 0.25 0 CoordinateSystem \"a\" TransformEnd Scale 3 3 3 CoordSysTransform \"a\" {DOT}"
            ),
            &format!("CoordSysTransform \"camera\" Translate 0.5 0.25 5 {DOT}"),
            &format!("ObjectBegin 1 Identity Translate 0 0.25 0 {DOT} ObjectEnd Translate 0.5 0 0 ObjectInstance 1"),
            &format!("ArchiveBegin \"a\" Translate 0.5 0.25 0 ArchiveEnd ReadArchive \"a\" {DOT}"),
            "Translate 0.5 0.25 0 ReadArchive \"parts/dot.rib\"",
            &"Translate -1.5 0 0 ReadArchive \"parts/dot.rib\" ".repeat(3).replacen("-1.5 0", "3.5 0.25", 1),
            "Translate 0.5 0.25 0 Procedural \"DelayedReadArchive\" [\"parts/dot.rib\"] [-.2 .2 -.2 .2 0 0]",
            "Option \"searchpath\" \"archive\" \"none:parts\" Translate 0.5 0.25 0 ReadArchive \"inner.rib\"",
        ],
    );
}

#[test]
fn an_instance_takes_the_attributes_of_its_place() {
    let world = format!(
        "ObjectBegin \"dot\" {DOT} ObjectEnd Color 1 0 0 ObjectInstance \"dot\" Color 0 1 0 Translate 0.5 0 0 ObjectInstance \"dot\""
    );
    let picture = Studio::new().flat("", &world);
    picture.expect([21, 21], &RED);
    picture.expect([31, 21], &[0.0, 1.0, 0.0, 1.0]);
}

#[test]
fn a_delayed_archive_is_read_only_if_it_is_seen() {
    let studio = Studio::new();
    studio.write("dot.rib", DOT);
    let delayed = |place| {
        format!(
            "TransformBegin Translate {place} Procedural \"DelayedReadArchive\" [\"dot.rib\"] [-.2 .2 -.2 .2 0 0] TransformEnd "
        )
    };
    let world = ["0 0 -1", "0 0 1", "5 0 -1"].map(delayed).concat() + SQUARE;
    assert_eq!(studio.render(&flat_scene("", &world)).counts.procedurals_read, 1);
}

#[test]
fn lights_are_switched_by_their_handles() {
    let lights = r#"Surface "matte" AttributeBegin LightSource "ambientlight" "key" "lightcolor" [1 0 0] AttributeEnd
        LightSource "ambientlight" 2 "lightcolor" 0 1 0 Illuminate "key" 1 Illuminate 2 0"#;
    Studio::new().flat("", &format!("{lights} {SQUARE}")).expect([9, 9], &RED);
}

#[test]
fn variables_are_declared_before_inline_or_by_the_shader() {
    let studio = Studio::new();
    studio.write("tinted.sl", "surface tinted(varying color tint = 0) { Oi = 1; Ci = tint; }");
    let values = "[1 0 0  0 1 0  0 0 1  1 1 1]";
    assert_alike(
        &studio,
        &[
            &format!("{SQUARE} \"Cs\" {values}"),
            &format!("Surface \"tinted\" Declare \"tint\" \"varying color\" {SQUARE} \"tint\" {values}"),
            &format!("Surface \"tinted\" {SQUARE} \" facevarying color[1] tint \" {values}"),
            &format!("Surface \"tinted\" {SQUARE} \"tint\" {values}"),
        ],
    );
}

#[test]
fn colours_may_have_other_components() {
    Studio::new()
        .flat("ColorSamples [1 0 0  0 1 1] [1 0 0 1 0 0]", &format!("Color [1 0.5] {SQUARE}"))
        .expect([9, 9], &[1.0, 0.5, 0.5, 1.0]);
}

#[test]
fn conditions_choose_one_branch() {
    let studio = Studio::new();
    let options = r#"Option "user" "string pass" "beauty_2" "float level" 3"#;
    for (condition, holds) in [
        ("$user:pass == 'beauty_2'", true),
        ("$user:pass =~ 'b*y_?' && $Option:user:level > 2", true),
        ("1 + 2 * $user:level == 2 ** 3 - 1", true),
        ("!defined(user:other) ? $(concat('user:', 'level')) : 0", true),
        ("$Attribute:user:level", false),
        ("$user:other == 1 || -$user:level >= 0", false),
    ] {
        let world = format!(
            r#"IfBegin "{condition}" Color 1 0 0 ElseIf "1" IfBegin "0" Color 0 0 1 Else Color 0 1 0 IfEnd Else Color 1 1 1 IfEnd {SQUARE}"#
        );
        assert_eq!(
            studio.flat(options, &world).at(9, 9)[..3],
            [f32::from(holds), f32::from(!holds), 0.0],
            "{condition}"
        );
    }
}

#[test]
fn marks_line_endings_and_accents_change_nothing() {
    let studio = Studio::new();
    studio.write("é t/dot.rib", DOT);
    let want = studio.flat("", "\n# café\nReadArchive \"é t/dot.rib\"\n").image;
    let text = std::fs::read_to_string(studio.path("scene.rib")).unwrap();
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").chars().map(|c| c as u8).collect(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        std::fs::remove_file(studio.path("out.tif")).unwrap();
        std::fs::write(studio.path("scene.rib"), &bytes).unwrap();
        let outcome = studio.run(|renderer| renderer.render(Scene::File(&studio.path("scene.rib")), &()));
        let is_latin1 = bytes.windows(2).any(|pair| pair == b"\xe9 ");
        assert_eq!(outcome.messages.len(), usize::from(is_latin1), "{:?}", outcome.messages);
        assert!(studio.read("out.tif").image == want);
    }
}

#[cfg(unix)]
#[test]
fn programs_start_only_when_allowed() {
    let mut studio = Studio::new();
    studio.write("make.sh", "read detail radius; touch @/ran; printf 'Disk 0 %s 360\\377' $radius");
    let world = r#"System "touch @/ran" Procedural "RunProgram" ["sh @/make.sh" "0.5"] [-1 1 -1 1 0 0]"#;
    let refused = studio.attempt(&flat_scene("", world));
    assert!(
        refused.report.errors == 2 && refused.messages[1].contains("--allow-programs") && !studio.path("ran").exists()
    );
    studio.settings.allow_programs = true;
    assert_alike(&studio, &["Disk 0 0.5 360", world]);
    assert!(studio.path("ran").exists());
}
