//! Whatever a scene asks for and does not get has one warning, at its place.

use texod_render::Scene;

use crate::studio::{SQUARE, Studio, flat_scene};

const SHADERS: &str = r#"
surface typed(float Kd = 0.5; color tint = 1; float knots[3] = {1, 1, 1}; vector axis = 0; string label = "") { Ci = Kd; }
surface layered(float gain = 1; output varying color aov_albedo = 0; output varying float mask = 0) { aov_albedo = Cs; }
surface mapped(string map = "") { Oi = 1; Ci = color texture(map); }
"#;

fn studio() -> Studio {
    let studio = Studio::new();
    studio.write("shaders.sl", SHADERS);
    studio
}

/// Puts each request twice on the second line of a scene, before its world or inside it.
#[track_caller]
fn assert_each_warns(is_in_world: bool, cases: &[(&str, &str)]) {
    let studio = studio();
    for (request, cause) in cases {
        let line = format!("\n{request} {request}\n");
        let scene = if is_in_world { flat_scene("", &(line + SQUARE)) } else { flat_scene(&line, SQUARE) };
        studio.attempt(&scene).expect_warning(&["scene.rib:2", cause]);
    }
}

#[test]
fn an_option_that_is_not_honoured() {
    assert_each_warns(
        false,
        &[
            (r#"Integrator "PxrPathTracer" "paths" "int maxPathLength" 4"#, r#"Integrator "PxrPathTracer" is not"#),
            (r#"DisplayFilter "PxrGrade" "grade""#, "DisplayFilter is not supported"),
            ("PixelVariance 0.01", "PixelVariance is ignored"),
            (r#"ErrorHandler "abort""#, "the render goes on"),
            ("PixelSamples 2.5 0", "rounded to 3 x 1"),
            (r#"PixelFilter "bessel" 2 2"#, r#""gaussian" is used"#),
            (r#"PixelFilter "box" 0.5 0.5"#, "widened to 1 pixel"),
            (r#"Hider "zbuffer""#, r#""hidden" is used"#),
            (r#"Hider "hidden" "depthfilter" "median""#, r#""depthfilter" of Hider"#),
            ("Format 40.5 40 1", "40 x 40 is used"),
            ("FrameAspectRatio 0", "not positive"),
            ("Shutter 1 0", "closes before it opens"),
            ("DepthOfField -2 1 1", "nothing is blurred"),
            (r#"Projection "orthographic" "fov" 30"#, r#""fov" is ignored"#),
            (r#"Quantize "rbga" 255 0 255 0"#, r#"Quantize "rbga" is ignored"#),
            (r#"DisplayChannel "color glow" "string source" "lpe:CO""#, r#""source" of DisplayChannel"#),
            (r#"Option "trace" "maxdepth" 100"#, "limit of 32"),
            (r#"Option "trace" "maxdepth" "4""#, "it takes a number"),
            (r#"Option "trace" "maxdepth" [2 3]"#, "takes one value"),
            (r#"Option "trace" "maxdeth" 2"#, r#"the nearest name is "maxdepth""#),
            (r#"Option "limits" "texturememory" -1"#, "cannot be less than 1"),
            (r#"Option "statistics" "endofframe" 1"#, "it takes only 0"),
            (r#"Option "searchpath" "texture" "$NO_SUCH_VARIABLE/maps""#, "a variable that is not set"),
        ],
    );
    let scene = flat_scene("DepthOfField 2 1 1\n", SQUARE);
    studio().attempt(&scene).expect_warning(&["scene.rib:2", "DepthOfField is ignored"]);
}

#[test]
fn a_request_or_an_attribute_that_is_not_honoured() {
    assert_each_warns(
        true,
        &[
            (r#"Bxdf "PxrDiffuse" "clay" "color diffuseColor" [1 0 0]"#, r#"Bxdf "PxrDiffuse" is not supported"#),
            (r#"Light "PxrRectLight" "key""#, "it gives no light"),
            ("Format 9 9 1", "ignored inside a world block"),
            ("Translate 0 0 0 1", "more arguments than it takes"),
            ("MotionBegin [0 1] Scale 1 1 1 Scale 1 1 1 1 MotionEnd", "more arguments than it takes"),
            ("Rotate 30 0 0 0", "axis has no length"),
            (r#"CoordinateSystem "world""#, "the renderer's own space"),
            ("Color [1 0 0 0.5]", "a colour has 3 components"),
            ("Sides 3", "takes 1 or 2"),
            ("Matte 2", "takes 0 or 1"),
            (r#"GeometricApproximation "flatness" 0.1"#, r#""flatness" is not supported"#),
            (r#"Attribute "visibility" "camera" "off""#, "it takes 0 or 1"),
            (r#"Attribute "light" "shadows" "yes""#, r#"0, 1, "on""#),
            (r#"Attribute "trimcurve" "sense" "out""#, r#"one of "inside", "outside""#),
            (r#"Attribute "trace" "bias" -1"#, "limit of 0"),
            (
                r#"Resource "a" "attributes" "operation" "save" Resource "a" "attributes" "operation" "restore" "subset" "hiding""#,
                "restores all the attributes",
            ),
            (r#"ArchiveBegin "a" ArchiveEnd ReadArchive "a" "float lod" 1"#, r#""lod" of ReadArchive"#),
            (
                r#"ArchiveBegin "a" PixelSamples 1 1 ArchiveEnd Procedural "DelayedReadArchive" ["a"] [-1 1 -1 1 -1 1]"#,
                "PixelSamples is ignored inside a procedural",
            ),
            (
                r#"ArchiveBegin "a" Option "trace" "maxdepth" 1 ArchiveEnd Procedural "DelayedReadArchive" ["a"] [-1 1 -1 1 -1 1]"#,
                "inside a procedural has no effect",
            ),
        ],
    );
    let studio = studio();
    studio.write("lift.sl", "displacement lift() { P += 0.01 * N; }");
    let bound = r#"Attribute "displacementbound" "sphere" 0.1 "coordinatesystem" "wrld""#;
    let scene = flat_scene("", &format!("\n{bound}\nDisplacement \"lift\" {SQUARE}"));
    studio.attempt(&scene).expect_warning(&["scene.rib:2", r#"no coordinate system "wrld""#]);
}

#[test]
fn a_shaders_parameter_that_is_not_taken_as_given() {
    assert_each_warns(
        true,
        &[
            (r#"Surface "typed" "color Kd" [1 0 0]"#, "is a float, so only 1 of its 3 values are used"),
            (r#"Surface "typed" "tint" [1 0 0 1]"#, "only 3 of its 4 values"),
            (r#"Surface "typed" "label" ["a" "b"]"#, "only 1 of its 2 values"),
            (r#"Surface "typed" "knots" [1 2]"#, "is a float[3], but has 2 values"),
            (r#"Surface "typed" "tint" [1 0]"#, "is ignored"),
            (r#"Surface "typed" "Kd" "half""#, "is ignored"),
            (r#"Surface "typed" "color axis" [1 0 0]"#, "declared as a color, but is taken as the shader's vector"),
            (r#"Surface "typed" "flaot Kd" 1"#, "is not a declaration"),
            (r#"Surface "typed" "kd" 1"#, r#"the nearest name is "Kd""#),
            (r#"Surface "typed" "Kd" 1 "float Kd" 0"#, "given more than once"),
            (r#"LightSource "pointlight" 1 "string __category" "key""#, r#""__category" of the shader"#),
        ],
    );
    let fitting = r#"Surface "typed" "int Kd" 1 "tint" 0.5 "float[3] knots" [1 2 3] "string __handleid" "a""#;
    studio().flat("", &format!("{fitting} {SQUARE}")).expect([9, 9], &[1.0; 4]);
}

#[test]
fn a_primitives_values_that_are_not_used() {
    assert_each_warns(
        true,
        &[
            (r#"Disk 0 1 360 "constant color Cs" [1 0 0 0 1 0]"#, "it has 6, and its class takes 3"),
            (r#"Patch "bilinear" "P" [0 0 0 1 0 0 0 1 0 1 1 0 2 2 2]"#, r#""P" has more values than this Patch takes"#),
            (r#"Patch "bilinear" "Pz" [0 0 0 0] "P" [0 0 0 1 0 0 0 1 0 1 1 0]"#, "only one is used"),
            (r#"Disk 0 1 360 "constant float st" 1"#, r#""st" is not 2 number(s)"#),
            (r#"Disk 0 1 360 "constant float u" 1"#, "the surface's own parameter"),
            (
                r#"SubdivisionMesh "catmull-clark" [3] [0 1 2] ["stitch"] [0 0] [] [] "P" [0 0 0 1 0 0 0 1 0]"#,
                r#"the tag "stitch""#,
            ),
        ],
    );
}

#[test]
fn a_display_that_is_not_as_asked() {
    let studio = studio();
    for (display, cause) in [
        (r#"a.tif" "file" "rgb" "filter" "zmin""#, r#"filter "zmin" is not supported"#),
        (r#"a.tif" "file" "z" "filter" "box""#, "filter is ignored for z"),
        (r#"a.exr" "exr" "rgb" "compression" "htj2k""#, r#"compression "htj2k" is not supported"#),
        (r#"a.tif" "tiff" "rgb" "compression" "jpeg""#, r#"compression "jpeg" is not supported"#),
        (r#"a.exr" "exr" "rgb" "compression" "piz" "compressionlevel" 9"#, "only DWA has one"),
        (r#"a.tif" "file" "rgb" "quality" 50"#, r#""quality" of Display"#),
        (r#"a.tif" "file" "rgb" "origin" [4 4]"#, r#""origin" of Display"#),
        (r#"a.exr" "exr" "rgb" "exrpixeltype" "uint""#, r#""exrpixeltype" of Display"#),
        (r#"a.tif" "file" "rgb" "type" "half""#, r#"pixel type "half" is ignored"#),
        (r#"a.png" "file" "z""#, "holds no floats"),
        (r#"a.jpg" "file" "rgb""#, ".jpg files cannot be written"),
        (r#"a.exr" "tiff" "rgb""#, "its name makes it"),
        (r#"a.tif" "framebuffer" "rgb""#, "opens no window"),
        (r#"a.tx" "texture" "rgb""#, r#"type "texture" is not supported"#),
        (r#"a.z" "zfile" "rgbz""#, "holds only z"),
        (r#"a.z" "zfile" "rgb""#, r#"needs the mode "z""#),
        (r#"out.tif" "file" "z""#, "this one is left out"),
        (r#"a.exr" "exr" "varying color aov_albdo""#, r#"the nearest name is "aov_albedo""#),
        (r#"a.exr" "exr" "float gain""#, "not as an `output`"),
        (r#"a.exr" "exr" "color mask""#, "displayed as 3 number(s), but a shader or primitive gives 1"),
    ] {
        let scene = flat_scene(&format!("\nDisplay \"+@/{display}\n"), &format!("Surface \"layered\" {SQUARE}"));
        studio.attempt(&scene).expect_warning(&["scene.rib:2", cause]);
        let checked = studio.run(|renderer| renderer.check(Scene::File(&studio.path("scene.rib"))));
        checked.expect_warning(&["scene.rib:2", cause]);
    }
}

#[test]
fn a_variable_that_only_a_procedural_or_a_primitive_has_gives_no_warning() {
    let mut studio = studio();
    studio.write("part.rib", r#"Surface "layered" Translate 0.5 0 0 Disk 0 0.2 360"#);
    let world =
        r#"Procedural "DelayedReadArchive" ["part.rib"] [0.3 0.7 -0.2 0.2 0 0] Disk 1 1 360 "constant float id" 7"#;
    let scene = flat_scene(r#"Display "+@/a.exr" "exr" "color aov_albedo,float id""#, world);
    studio.render(&scene);
    // The procedural lies outside these pixels.
    studio.settings.region = Some(texod::Window { origin: [0, 0], size: [4, 4] });
    assert_eq!(studio.render(&scene).counts.procedurals_read, 0);
}

#[test]
fn a_region_that_a_shadow_map_overrules() {
    let mut studio = studio();
    studio.settings.region = Some(texod::Window { origin: [0, 0], size: [4, 4] });
    let scene = flat_scene("\nDisplay \"+@/a.z\" \"zfile\" \"z\"", SQUARE);
    studio.attempt(&scene).expect_warning(&["scene.rib:2", "the region is ignored"]);
}

#[test]
fn what_rays_do_not_see() {
    let studio = studio();
    studio.write("rays.sl", "displacement lift() { P += 0.01 * N; } surface swift() { Ci = length(dPdtime); }");
    let moving = "MotionBegin [0 1] Scale 1 1 1 Scale 2 2 2 MotionEnd";
    for (world, cause) in [
        (r#"Displacement "lift" Points "P" [0 0 0]"#.to_owned(), "without their displacement"),
        (format!(r#"Surface "swift" {moving} {SQUARE}"#), "dPdtime is 0"),
    ] {
        studio.attempt(&flat_scene(r#"Shutter 0 1 Hider "raytrace""#, &world)).expect_warning(&[cause]);
    }
}

#[test]
fn what_a_shader_asks_for_in_vain() {
    let studio = studio();
    studio.paint("a.tod", [1.0; 3]);
    for (statement, cause) in [
        (r#"Ci = texture("a.tod", "filter", "lagrangian");"#, r#"the filter "lagrangian" is not supported"#),
        (r#"Ci = texture("a.tod", "bias", 1);"#, r#"ignores the option "bias""#),
        (r#"Ci = color "lab" (1, 0, 0);"#, r#"no colour space "lab""#),
        (r#"Ci = ctransform(word, Cs);"#, r#"no colour space "odd""#),
        (r#"Ci = filterstep(0.5, s, "filter", word);"#, r#"no filter "odd""#),
        (r#"Ci = occlusion(P, N, 1, "distribution", "even");"#, r#"no distribution "even""#),
        (r#"gather("props", P, N, 0, 1) Ci = 1;"#, r#"no category "props""#),
        (r#"Ci = trace(P, N, "samples", 1e5);"#, "limit of 16384"),
        ("#warning unfinished", "#warning unfinished"),
    ] {
        studio.write("vain.sl", &format!("surface vain(string word = \"odd\") {{\n{statement}\n}}"));
        studio.attempt(&flat_scene("", &format!("Surface \"vain\" {SQUARE}"))).expect_warning(&["vain.sl:2", cause]);
    }
    studio.write("vain.sl", "\nsurface vain(float large = 1e30) { Ci = large * large * (u - u); }");
    studio
        .attempt(&flat_scene("", &format!("Surface \"vain\" {SQUARE}")))
        .expect_warning(&["vain.sl:2", "not numbers"]);
}

#[test]
fn a_filter_that_a_made_texture_does_not_get() {
    let studio = studio();
    studio.paint("a.tod", [1.0; 3]);
    let making = |filter| format!(r#"MakeTexture "a.tod" "@/b.tod" "clamp" "clamp" {filter}"#);
    studio.attempt(&making(r#""sinc" 6 6"#)).expect_warning(&[r#"the filter "sinc" 6 6 of MakeTexture"#]);
    studio.attempt(&making(r#""box" 1 1 "string resize" "up""#)).expect_warning(&[r#""resize" of MakeTexture"#]);
    studio.render(&making(r#""gaussian" 2 2"#));
}

#[test]
fn an_absent_udim_tile_is_named_but_the_edge_of_a_present_one_is_no_hole() {
    let mut studio = studio();
    studio.paint("set.1001.tod", [0.0, 1.0, 0.0]);
    let world = |right| {
        format!(r#"Surface "mapped" "map" "set.<UDIM>.tod" TextureCoordinates 0 0 {right} 0 0 1 {right} 1 {SQUARE}"#)
    };
    for hider in ["reyes", "raytrace"] {
        studio.settings.hider = hider.parse().ok();
        assert!(studio.flat("", &world(1.0)).channel(0).all(|red| red == 0.0), "{hider}");
        studio.attempt(&flat_scene("", &world(1.9))).expect_warning(&["shaders.sl:4", "set.1002.tod does not exist"]);
        studio.read("out.tif").expect([35, 9], &[1.0, 0.0, 1.0, 1.0]);
        studio.attempt(&flat_scene("", &world(-0.9))).expect_warning(&["no tile for s from -1 to 0"]);
    }
}

#[test]
fn strictly_a_warning_fails_every_scene_that_has_it() {
    let mut studio = studio();
    studio.settings.strict = true;
    studio.flat("", SQUARE);
    studio.attempt(&flat_scene("", &format!("Sides 3 {SQUARE}"))).expect_error(&["takes 1 or 2", "--strict"]);
    studio.read("out.tif").expect([9, 9], &[1.0; 4]);
    let twice = studio.run(|renderer| {
        let mut render = || renderer.render(Scene::File(&studio.path("scene.rib")), &());
        assert!(!render().succeeded());
        render()
    });
    assert!(!twice.report.succeeded());
}
