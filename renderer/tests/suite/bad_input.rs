//! Faulty, foreign and absurd scenes.

use texod_render::Scene;

use crate::studio::{FLAT, SQUARE, Studio, flat_scene};

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

#[test]
fn a_faulty_request_is_shown_and_left_out() {
    let studio = Studio::new();
    for (request, cause) in [
        ("Sphere 1 2", "Sphere: expected 4 numbers"),
        ("Polygon \"P\" [0 0 0 1 1 1]", "3 vertices"),
        ("Translate 1 2 3x", "`3x` is neither"),
        ("ReadArchive \"gone.rib\"", "gone.rib"),
        ("ObjectInstance 7", "handle 7"),
        ("Declare \"a\" \"varying blob\"", "not a declaration"),
        ("MakeTexture \"gone.tif\" \"@/a.tod\" \"black\" \"black\" \"box\" 1 1", "gone.tif"),
    ] {
        let outcome = studio.attempt(&flat_scene("", &format!("\n\n{request}\n{SQUARE}")));
        outcome.expect_error(&["scene.rib:3", &request[..9], cause]);
        studio.read("out.tif").expect([9, 9], &[1.0; 4]);
    }
}

#[test]
fn a_missing_shader_or_texture_fails_once_and_leaves_a_picture() {
    let studio = Studio::new();
    for (surface, name) in [("\"nowhere\"", "nowhere"), ("\"paintedplastic\" \"texturename\" \"gone.tex\"", "gone.tex")]
    {
        let world = format!("LightSource \"ambientlight\" 1 Surface {surface} {SQUARE}\nSurface {surface} {SQUARE}");
        studio.attempt(&flat_scene("", &world)).expect_error(&[name]);
        let picture = studio.read("out.tif");
        assert!(picture.area() == 1600.0 && picture.channel(0).sum::<f32>() > 400.0, "{name} has no visible stand-in");
    }
}

#[test]
fn what_other_renderers_take_gets_one_warning_each() {
    let foreign = r#"Bxdf "x" "y" Option "photon" "emit" 5 Attribute "cull" "hidden" 0 Surface "constant" "gloss" 1 Geometry "bunny" "#;
    let outcome = Studio::new().attempt(&flat_scene("", &foreign.repeat(3)));
    assert!(outcome.report.succeeded() && outcome.messages.len() == 5, "{:?}", outcome.messages);
}

#[test]
fn a_scene_that_is_cut_short_writes_no_picture() {
    let studio = Studio::new();
    studio.attempt(&format!("{FLAT}\nWorldBegin {SQUARE}")).expect_error(&["scene.rib:2", "no WorldEnd"]);
    assert!(!studio.path("out.tif").exists());
    studio.attempt(FLAT).expect_error(&["no WorldBegin"]);
    studio.run(|renderer| renderer.render(Scene::File(&studio.path("gone.rib")), &())).expect_error(&["gone.rib"]);
}

#[test]
fn absurd_scenes_are_refused() {
    let studio = Studio::new();
    studio.write("loop.rib", "ReadArchive \"./loop.rib\" ReadArchive \"./loop.rib\"");
    studio.write("later.rib", "Procedural \"DelayedReadArchive\" [\"later.rib\"] [-1 1 -1 1 0 0]");
    let level = |n: usize, uses| {
        format!("ArchiveBegin \"{}\" {} ArchiveEnd ", n + 1, format!("ReadArchive \"{n}\" ").repeat(uses))
    };
    let tower = |levels, uses| {
        format!(
            "ArchiveBegin \"0\" ArchiveEnd {} ReadArchive \"{levels}\"",
            (0..levels).map(|n| level(n, uses)).collect::<String>()
        )
    };
    for (options, world, cause) in [
        ("Format 1000000 1000000 1", String::new(), "beyond the limit"),
        ("", "ReadArchive \"loop.rib\"".into(), "includes itself"),
        ("", "ReadArchive \"later.rib\"".into(), "includes itself"),
        ("", "ObjectBegin 1 ObjectInstance 1 ObjectEnd ObjectInstance 1".into(), "includes itself"),
        ("", "AttributeBegin ".repeat(100_000), "nested more than"),
        ("", tower(100, 1), "nested more than"),
        ("", tower(20, 10), "stands for more than"),
        ("", format!("IfBegin \"{}\" IfEnd", "(".repeat(10_000)), "nested more than"),
        ("", "ShadingRate 1e-9".into(), "limit"),
        ("", "ClippingPlane 0 0 9 0 0 1 ".repeat(257), "limit of 256 planes"),
        ("", format!("Display \"+@/a.exr\" \"file\" \"{}z\"", "z,".repeat(256)), "limit of 256 entries"),
        ("", format!("Option \"searchpath\" \"shader\" \"{}\"", each(1025, |n| format!("f{n}:"))), "1024 folders"),
        ("", format!("IfBegin \"'{}' =~ '*'\" IfEnd", "a".repeat(5000)), "limit of 4096 bytes"),
        ("", each(200, |n| format!("MotionBegin [{n} {n}.5] Scale 1 1 1 Scale 1 1 1.01 MotionEnd ")), "256 times"),
        ("", format!("Disk 0 1 360 {}", "\"float a\" 1 ".repeat(3000)), "limit of 2048 parameters"),
    ] {
        studio.attempt(&flat_scene(options, &world)).expect_error(&[cause]);
    }
}

#[test]
fn the_shaders_of_a_file_share_one_limit() {
    let studio = Studio::new();
    let errors = |count: usize| {
        let shaders = (0..count).map(|n| format!("surface s{n}() {{ matrix unused[10000]; }}\n"));
        let file = studio.write("many.sl", &shaders.collect::<String>());
        studio.run(|renderer| renderer.check_shader(&file))
    };
    assert!(errors(1).report.succeeded());
    errors(20).expect_error(&["limit of 2000000 operands"]);
}

#[test]
fn degenerate_numbers_render_without_harm() {
    let studio = Studio::new();
    for options in ["", "Identity Projection \"perspective\" DepthOfField 1 1 1 Shutter 0 1"] {
        for state in [
            "Scale 0 0 0",
            "Scale 1 1 0",
            "Scale 1e30 1e30 1e30",
            "Scale 1e-30 1 1",
            "Translate 3e38 0 0",
            "ShadingRate 1e30",
        ] {
            let world = format!(
                "{state} MotionBegin [0 1] Translate 0 0 -2 Translate 0 0 2 MotionEnd Sphere 1 -1 1 360 {SQUARE}"
            );
            studio.attempt(&flat_scene(&format!("{options} PixelSamples 1 1"), &world));
            assert!((0..4).all(|channel| studio.read("out.tif").channel(channel).all(f32::is_finite)), "{state}");
        }
    }
}

#[test]
fn checking_finds_faults_and_writes_nothing() {
    let studio = Studio::new();
    let shader = studio.write("broken.sl", "surface broken() {\n  Ci = nothing;\n}");
    studio.write("part.rib", "Surface \"broken\"");
    let world = "Procedural \"DelayedReadArchive\" [\"part.rib\"] [9 10 9 10 0 0]";
    let scene = studio.write("scene.rib", &flat_scene("Display \"@/out.tif\" \"file\" \"rgb\"", world));
    studio.run(|renderer| renderer.check(Scene::File(&scene))).expect_error(&["broken.sl:2", "nothing"]);
    studio.run(|renderer| renderer.check_shader(&shader)).expect_error(&["broken.sl:2"]);
    assert!(!studio.path("out.tif").exists());
}

#[test]
fn a_fault_fails_every_scene_that_has_it() {
    let studio = Studio::new();
    studio.write("broken.sl", "surface broken() { Ci = ; }");
    for surface in [r#""broken""#, r#""paintedplastic" "texturename" "gone.tex""#] {
        let world = flat_scene(r#"Display "@/out.tif" "file" "rgba""#, &format!("Surface {surface} {SQUARE}"));
        let scene = studio.write("twice.rib", &world);
        let outcome = studio.run(|renderer| {
            assert!(!renderer.render(Scene::File(&scene), &()).succeeded());
            renderer.render(Scene::File(&scene), &())
        });
        assert!(!outcome.report.succeeded(), "{surface}");
    }
}

#[test]
fn archives_that_multiply_end_at_a_limit_that_the_scene_may_set() {
    let studio = Studio::new();
    let tower = |levels: usize, request: &str, downwards: bool| {
        let uses = |n: usize| request.replace('#', &(n + 1).to_string()).repeat(4);
        let define =
            |n| format!("ArchiveBegin \"{n}\" {} ArchiveEnd ", if n < levels { uses(n) } else { String::new() });
        each(levels + 1, |n| define(if downwards { n } else { levels - n })) + "ReadArchive \"0\""
    };
    let (read, delayed) = ("ReadArchive \"#\" ", "Procedural \"DelayedReadArchive\" [\"#\"] [-1 1 -1 1 0 0] ");
    let limit = |reads| format!(r#"Option "limits" "archivereads" {reads}"#);
    for (request, downwards) in [(read, true), (delayed, false)] {
        let outcome = studio.attempt(&flat_scene(&limit(1000), &tower(25, request, downwards)));
        outcome.expect_error(&["more than 1000 times", "archivereads"]);
        studio.render(&flat_scene(&limit(1400), &tower(5, request, downwards)));
    }
    // What an archive stands for is known if those that it reads come before it.
    studio.render(&flat_scene(&limit(0), &tower(5, read, false)));
}

#[test]
fn the_scene_may_set_the_limit_on_a_shaders_steps() {
    let studio = Studio::new();
    studio.write("long.sl", "surface long() { float i = 0; while (i < 3e6) i += 1; Ci = i; }");
    let world = format!("ShadingRate 1e4 Surface \"long\" {SQUARE}");
    studio.attempt(&flat_scene("", &world)).expect_error(&["limit of 10000000 steps", "shadersteps"]);
    studio.flat(r#"Option "limits" "shadersteps" 2e7"#, &world).expect([9, 9], &[3e6, 3e6, 3e6, 1.0]);

    studio.write("nested.sl", &format!("surface nested() {{ {} Ci += 1; }}", "illuminance(P) ".repeat(60)));
    let world = format!(r#"LightSource "distantlight" 1 LightSource "distantlight" 2 Surface "nested" {SQUARE}"#);
    studio.attempt(&flat_scene(r#"Option "limits" "shadersteps" 1e4"#, &world)).expect_error(&["10000 steps"]);
}

#[test]
fn a_colour_given_as_strings_is_not_taken_for_one() {
    let world = format!(r#"Color 0 1 0 {SQUARE} "constant string[3] Cs" ["a" "b" "c"]"#);
    let studio = Studio::new();
    studio.attempt(&flat_scene("", &world)).expect_warning(&["\"Cs\" is not 3 number(s)"]);
    studio.read("out.tif").expect([9, 9], &[0.0, 1.0, 0.0, 1.0]);
}
