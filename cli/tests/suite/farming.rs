//! `texod farm` with local processes, against `texod render`.

use std::fs;
use std::path::PathBuf;

use texod::image::Image;

use crate::Shell;
use crate::serving::{serve, studio};

const SHADERS: &str = r#"
surface numbered(string stem = ""; float number = 0) {
    Ci = Cs * color texture(format("%s%d.tex", stem, number));
    Oi = 1;
}
imager vignette() { Ci *= 1 - 0.5 * u * v + 0.1 * Du(comp(Ci, 0)) * du; }
"#;

/// A frame that paints a picture, and makes a texture of it.
fn painting(frame: i32, name: &str, red: f32) -> String {
    format!(
        r#"FrameBegin {frame} Format 32 32 1 Display "{name}.tif" "file" "rgb" Translate 0 0 3
        WorldBegin Color {red} 1 0.5 Sphere 1 -1 1 360 WorldEnd
        MakeTexture "{name}.tif" "{name}.tex" "clamp" "clamp" "box" 1 1 FrameEnd
        "#
    )
}

/// A frame that shows a card with this surface.
fn card(frame: i32, surface: &str) -> String {
    format!(
        r#"FrameBegin {frame} Format 40 30 1 Display "out/{frame}.tif" "file" "rgba" Translate 0 0 3
        WorldBegin LightSource "ambientlight" 1 {surface} Rotate {frame} 0 0 1
        Patch "bilinear" "P" [-1 1 0 1 1 0 -1 -1 0 1 -1 0] WorldEnd FrameEnd
        "#
    )
}

fn painted(texture: &str) -> String {
    format!(r#"Surface "paintedplastic" "texturename" "{texture}""#)
}

/// A frame with a shadow map, whose files have the same names in every frame.
fn shadowed(frame: i32, height: f32) -> String {
    let world = format!(
        r#"WorldBegin LightSource "shadowspot" 1 "intensity" 20 "from" [0 0 -5] "coneangle" 0.6 "shadowname" "map.z"
        Surface "matte" Disk 1 2 360 Translate 0 {height} -1 Sphere 0.4 -0.4 0.4 360 WorldEnd"#
    );
    format!(
        r#"FrameBegin {frame} Format 20 20 1 Projection "perspective" "fov" 70 Display "map.z" "zfile" "z"
        TransformBegin Translate 0 0 5 {world} TransformEnd
        MakeShadow "map.z" "map.z"
        Format 48 36 1 Display "out/{frame}.tif" "file" "rgb" Translate 0 0 5 Rotate 40 0 1 0 {world} FrameEnd
        "#
    )
}

fn with_scene(scene: &str) -> Shell {
    let shell = Shell::new();
    fs::write(shell.path("scene.rib"), scene).unwrap();
    fs::write(shell.path("shaders.sl"), SHADERS).unwrap();
    shell
}

/// The farm's folder has just the files that `texod render` writes for its scene, with the same bytes.
#[track_caller]
fn assert_as_rendered(farm: &Shell, flags: &str) {
    let alone = Shell::new();
    let names = farm.files("");
    for source in names.iter().filter(|name| name.extension().is_some_and(|kind| kind == "rib" || kind == "sl")) {
        fs::copy(farm.path("").join(source), alone.path("").join(source)).unwrap();
    }
    alone.succeed(&format!("render scene.rib {flags}"));
    assert_eq!(alone.files(""), names);
    for name in names {
        let [one, other] = [farm, &alone].map(|shell| shell.path("").join(&name));
        // A texture notes the time of its picture.
        let has_same_texels = || Image::read(&one).unwrap().bytes() == Image::read(&other).unwrap().bytes();
        let is_texture = name.extension().is_some_and(|kind| kind == "tex" || kind == "z");
        assert!(fs::read(&one).unwrap() == fs::read(&other).unwrap() || is_texture && has_same_texels(), "{name:?}");
    }
}

#[track_caller]
fn missing(shell: &Shell, flags: &str) -> Vec<String> {
    shell.succeed(&format!("farm scene.rib --dry-run {flags}")).stdout.lines().map(String::from).collect()
}

/// Plans a job without starting it, and gives the command that runs one of its tasks.
fn planned(shell: &Shell, flags: &str) -> impl Fn(usize) -> String + use<> {
    shell.succeed(&format!("farm scene.rib --openjd scene.farm/job.json {flags}"));
    let template: serde_json::Value =
        serde_json::from_slice(&fs::read(shell.path("scene.farm/job.json")).unwrap()).unwrap();
    let plan = PathBuf::from(template["parameterDefinitions"][1]["default"].as_str().unwrap());
    move |task| format!("farm-task scene.farm/plans/{} {task}", plan.file_name().unwrap().display())
}

fn edit(shell: &Shell, file: &str, old: &str, new: &str) {
    let text = fs::read_to_string(shell.path(file)).unwrap();
    assert!(text.contains(old));
    fs::write(shell.path(file), text.replace(old, new)).unwrap();
}

#[test]
fn regions_merge_to_the_same_file_for_every_kind_of_display() {
    let scene = r#"Format 101 67 1 CropWindow 0.07 0.93 0.1 1 PixelSamples 2 2 PixelFilter "sinc" 6 5
        Exposure 1.2 2.2 Imager "vignette" DepthOfField 2 0.3 2.5 Projection "perspective" "fov" 50
        Display "a.png" "file" "rgba" Display "+b.exr" "file" "rgbaz" "exrpixeltype" "half"
        Display "+c.tif" "file" "rgb" "quantize" [0 65535 0 65535] "dither" 40 Display "+d" "file" "N"
        Display "+e.z" "zfile" "z" Translate 0 0 3
        WorldBegin Opacity 0.6 0.7 0.8 Rotate 50 1 1 0 Torus 0.9 0.4 0 360 360 WorldEnd"#;
    let without_depth_map = scene.replace(r#"Display "+e.z" "zfile" "z""#, "");
    for (scene, regions, flags) in
        [(scene, 6, ""), (scene, 1, ""), (scene, 5, "--hider raytrace"), (&without_depth_map, 4, "--region 20,9,50,31")]
    {
        let shell = with_scene(scene);
        shell.succeed(&format!("farm scene.rib --regions {regions} {flags}"));
        assert_as_rendered(&shell, flags);
    }
}

#[test]
fn frames_that_reuse_a_shadow_maps_name_run_side_by_side() {
    let shell = with_scene(&[shadowed(1, -0.8), shadowed(2, 0.0), shadowed(3, 0.8)].concat());
    let stage = |number, task: &str| {
        [1, 2, 3].map(|frame| format!("stage {number}: {} (frame {frame})", task.replace('#', &frame.to_string())))
    };
    assert_eq!(
        missing(&shell, ""),
        [stage(1, "render map.z"), stage(2, "make map.z"), stage(3, "render out/#.tif")].concat()
    );
    shell.succeed("farm scene.rib --regions 2 -j 3");
    assert_as_rendered(&shell, "");
}

#[test]
fn the_output_flag_and_the_choice_of_frames_mean_what_they_do_to_render() {
    let scene = [painting(1, "paint", 1.0), card(2, &painted("paint.tex")), card(3, ""), card(4, "")].concat();
    for flags in ["-o last.exr", "--frames 1-2,4 -o last.png", "--frames 3- -o shot/###.png"] {
        let shell = with_scene(&scene);
        shell.succeed(&format!("farm scene.rib --regions 2 {flags}"));
        assert_as_rendered(&shell, flags);
    }
}

#[test]
fn further_displays_and_numbered_names_are_as_render_has_them() {
    let layered = |frame, surface| {
        card(frame, surface)
            .replace("Translate", r#"Display "+n.exr" "exr" "N" "compression" "piz" "filterwidth" 5 Translate"#)
    };
    let scene = [painting(1, "paint", 1.0), layered(2, &painted("paint.tex")), layered(3, &painted("n.exr"))].concat();
    for (scene, flags) in
        [(&scene, "-o v2/b.##.png"), (&scene, "-o v2/b.png"), (&scene.replace("n.exr", "n.##.exr"), "")]
    {
        let shell = with_scene(scene);
        shell.succeed(&format!("farm scene.rib --regions 2 {flags}"));
        assert_as_rendered(&shell, flags);
    }
}

#[test]
fn strictly_a_tasks_warning_is_a_failure_even_after_a_lenient_run() {
    let holed = card(3, &(painted("set.<UDIM>.tex") + " TextureCoordinates 0 0 2 0 0 1 2 1"));
    let shell = with_scene(&[painting(1, "set.1001", 1.0), card(2, ""), holed].concat());
    shell.fail("farm scene.rib --regions 2 --strict", 1, "not done: out/3.tif (frame 3)\n");
    assert!(!shell.path("out/3.tif").exists());
    assert_eq!(shell.succeed("farm scene.rib --regions 2").stderr.matches("set.1002.tex does not exist").count(), 1);
    assert_eq!(missing(&shell, "--strict"), ["stage 1: render out/3.tif (frame 3)"]);
    shell.fail("farm scene.rib --strict", 1, "set.1002.tex does not exist");
}

#[test]
fn the_converters_warning_comes_from_its_task() {
    let shell = with_scene(r#"MakeTexture "odd.pfm" "odd.tex" "clamp" "clamp" "box" 1 1"#);
    fs::write(shell.path("odd.pfm"), [b"Pf 1 1 -1\n".as_slice(), &f32::NAN.to_le_bytes()].concat()).unwrap();
    for _ in 0..2 {
        shell.fail("farm scene.rib --strict", 1, "--strict makes this warning an error");
    }
    assert!(shell.succeed("farm scene.rib").stderr.contains("warning: "));
}

#[test]
fn a_name_that_only_a_shader_knows_is_still_made_first() {
    let computed = |number| format!(r#"Surface "numbered" "stem" "paint" "number" {number}"#);
    let feedback = card(3, &computed(1))
        .replace("FrameEnd", r#"MakeTexture "out/3.tif" "paint3.tex" "black" "black" "box" 1 1 FrameEnd"#);
    let shell =
        with_scene(&[painting(1, "paint1", 0.2), card(2, &computed(1)), feedback, card(4, &computed(3))].concat());
    // Frame 3 is planned beside the picture that it needs. Run alone, it makes what it lacks.
    assert_eq!(missing(&shell, "")[1], "stage 1: render out/3.tif (frame 3)");
    assert_eq!(shell.succeed(&planned(&shell, "")(1)).stderr, "");
    assert!(shell.path("paint1.tex").exists());
    shell.succeed("farm scene.rib");
    assert_as_rendered(&shell, "");
}

#[test]
fn regions_share_one_texture_budget() {
    let shell = with_scene(
        &(painting(1, "paint", 1.0).replace("32 32", "512 512")
            + &card(2, &painted("paint.tex")).replace("40 30", "300 200")),
    );
    shell.succeed("farm scene.rib");
    let unlimited = fs::read(shell.path("out/2.tif")).unwrap();
    shell.succeed("farm scene.rib --regions 4 --texture-budget 40k");
    assert!(fs::read(shell.path("out/2.tif")).unwrap() != unlimited);
    assert_as_rendered(&shell, "--texture-budget 40k");
}

#[test]
fn a_repeated_request_makes_its_texture_once() {
    let request = r#"MakeTexture "paint.tif" "again.tex" "black" "black" "box" 1 1 WorldBegin"#;
    let frames = [2, 3].map(|frame| card(frame, &painted("again.tex")).replace("WorldBegin", request));
    let shell = with_scene(&(painting(1, "paint", 1.0) + &frames.concat()));
    assert_eq!(missing(&shell, "").iter().filter(|task| task.contains("make again.tex")).count(), 1);
    shell.succeed("farm scene.rib");
    assert_as_rendered(&shell, "");
}

#[test]
fn a_file_is_not_replaced_before_an_earlier_frame_has_read_it() {
    let shell = with_scene(&painting(1, "paint", 0.0));
    shell.succeed("render scene.rib");
    fs::write(
        shell.path("scene.rib"),
        card(1, &painted("paint.tex")) + &painting(2, "paint", 1.0).replace("paint.tif", "new.tif"),
    )
    .unwrap();
    edit(&shell, "scene.rib", "Format 40 30", "Format 400 400");
    let tasks = missing(&shell, "");
    assert_eq!(tasks[tasks.len() - 2..], ["stage 2: merge out/1.tif (frame 1)", "stage 3: make paint.tex (frame 2)"]);
}

#[test]
fn the_tiles_of_a_udim_set_are_made_before_it_is_used() {
    let surface = painted("set.<UDIM>.tex") + " TextureCoordinates 0 0 2 0 0 1 2 1";
    let shell = with_scene(&[painting(1, "set.1001", 0.0), painting(2, "set.1002", 1.0), card(3, &surface)].concat());
    shell.succeed("farm scene.rib");
    assert!(missing(&shell, "").is_empty());
    edit(&shell, "scene.rib", "Color 1 1", "Color 0.5 1");
    shell.succeed("farm scene.rib");
    assert_as_rendered(&shell, "");
}

#[test]
fn a_frame_gets_what_earlier_frames_define_and_changes_with_them() {
    let lender = card(1, r#"ReadArchive "things.rib""#);
    let user = card(3, r#"Illuminate "key" 1 Surface "matte" ObjectInstance 7"#);
    let shell = with_scene(&[lender, card(2, ""), user].concat());
    let things = r#"LightSource "distantlight" "key" "intensity" 0.9 ObjectBegin 7 Sphere 0.5 -1 1 360 ObjectEnd"#;
    fs::write(shell.path("things.rib"), things).unwrap();
    shell.succeed("farm scene.rib");
    edit(&shell, "things.rib", "0.9", "0.3");
    assert_eq!(missing(&shell, ""), ["stage 1: render out/1.tif (frame 1)", "stage 1: render out/3.tif (frame 3)"]);
    shell.succeed("farm scene.rib");
    assert_as_rendered(&shell, "");
}

#[test]
fn a_second_submission_does_only_what_is_lost_or_has_changed() {
    let delayed = r#"Procedural "DelayedReadArchive" ["ball.rib"] [-1 1 -1 1 -1 1]"#;
    let numbered = r#"Surface "numbered" "stem" "paint" "number" 1"#;
    let frames = [painting(1, "paint1", 1.0), card(2, &painted("paint1.tex")), card(3, delayed), card(4, numbered)];
    let shell = with_scene(&frames.concat());
    fs::write(shell.path("ball.rib"), "Sphere 0.5 -1 1 360").unwrap();
    let redo = |expected: &[&str]| {
        let tasks = missing(&shell, "");
        assert_eq!(tasks.iter().map(|task| task.split(' ').nth(3).unwrap()).collect::<Vec<_>>(), expected);
        shell.succeed("farm scene.rib");
        assert!(missing(&shell, "").is_empty());
    };
    shell.succeed("farm scene.rib");
    assert_eq!(shell.succeed("farm scene.rib --regions 3").stderr, "nothing is missing\n");

    edit(&shell, "scene.rib", "FrameBegin 2", "# A comment\nFrameBegin   2");
    redo(&[]);
    fs::remove_file(shell.path("paint1.tex")).unwrap();
    fs::write(shell.path("out/3.tif"), "spoilt").unwrap();
    redo(&["paint1.tex", "out/3.tif"]);
    edit(&shell, "scene.rib", "Rotate 2 ", "Rotate 20 ");
    redo(&["out/2.tif"]);
    edit(&shell, "ball.rib", "0.5", "0.75");
    redo(&["out/3.tif"]);
    edit(&shell, "shaders.sl", "Cs *", "0.5 *");
    redo(&["out/4.tif"]);
    edit(&shell, "scene.rib", "Color 1 1", "Color 0 1");
    redo(&["paint1.tif", "paint1.tex", "out/2.tif", "out/4.tif"]);
    assert_as_rendered(&shell, "");
    assert_eq!(missing(&shell, "--hider raytrace").len(), 5);
}

#[test]
fn a_task_can_run_twice_and_a_damaged_region_is_rendered_again() {
    let shell = with_scene(&card(1, ""));
    let task = planned(&shell, "--regions 3");
    shell.fail(&task(3), 1, "the region 0,0,13,30 is not done");
    let twice = |number| {
        let runs = [0, 1].map(|_| shell.command(&task(number)).spawn().unwrap());
        assert!(runs.map(|mut run| run.wait().unwrap().success()) == [true; 2]);
    };
    (0..3).for_each(twice);
    assert_eq!(missing(&shell, "--regions 3"), ["stage 1: merge out/1.tif (frame 1)"]);

    let is_part = |file: &PathBuf| file.ends_with("part-13,0,13,30");
    let part = shell.path("").join(shell.files("scene.farm").into_iter().find(is_part).unwrap());
    let mut bytes = fs::read(&part).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&part, bytes).unwrap();
    shell.fail(&task(3), 1, "it is damaged");
    assert!(!shell.path("out/1.tif").exists());
    assert_eq!(missing(&shell, "--regions 3")[0], "stage 1: render 13,0,13,30 of out/1.tif (frame 1)");
    [1, 3, 0].into_iter().for_each(twice);
    assert!(!part.exists());
    assert_as_rendered(&shell, "");
}

#[test]
fn a_change_under_a_running_job_never_gives_a_mixed_picture() {
    let shell = with_scene(&card(1, r#"Procedural "DelayedReadArchive" ["ball.rib"] [-9 9 -9 9 -1 1]"#));
    fs::write(shell.path("ball.rib"), "Sphere 0.5 -1 1 360").unwrap();
    let task = planned(&shell, "--regions 2");
    shell.succeed(&task(0));
    edit(&shell, "ball.rib", "0.5", "0.75");
    shell.succeed(&task(1));
    shell.fail(&task(2), 1, "ball.rib changed while the regions were rendered");

    let task = planned(&shell, "--regions 2");
    edit(&shell, "scene.rib", "Rotate 1 ", "Rotate 9 ");
    shell.fail(&task(0), 1, "has changed since the work was planned");
    assert!(!shell.path("out/1.tif").exists());
}

#[test]
fn a_failed_frame_stops_only_those_that_need_it() {
    let broken = painting(1, "paint", 1.0).replace("Sphere", &(painted("absent.tod") + " Sphere"));
    let shell = with_scene(&[broken, card(2, &painted("paint.tex")), card(3, "")].concat());
    let outcome = shell.run("farm scene.rib --regions 2");
    assert_eq!((outcome.status, outcome.stderr.matches("cannot use a texture").count()), (Some(1), 1));
    assert!(outcome.stderr.contains("not done: paint.tif (frame 1), paint.tex (frame 1), out/2.tif (frame 2)\n"));
    assert_eq!(shell.files(""), ["out/3.tif", "scene.rib", "shaders.sl"].map(PathBuf::from));
}

#[test]
fn what_cannot_be_split_is_refused_before_any_task() {
    for (scene, flags, message) in [
        (card(1, r#"Surface "absent""#), "", "scene.rib has errors, so no task is started"),
        (card(1, r#"System "true""#), "--allow-programs", "cannot be split into tasks"),
        (card(1, ""), "--frames 5", "nothing to render among the chosen frames"),
        (card(1, "").replace("40 30", "256 256").repeat(16), "--regions 65535", "the limit is 1000000"),
        (card(1, ""), "-", "it must be a file"),
    ] {
        let shell = with_scene(&scene);
        shell.fail(&format!("farm scene.rib {flags}"), 1, message);
        assert!(!shell.path("scene.farm").exists());
    }
    with_scene("{}").fail("farm-task scene.rib 0", 1, "not a plan of texod farm");
    with_scene(r#"{"version": "0.0.1"}"#).fail("farm-task scene.rib 0", 1, "it is a plan of texod 0.0.1, and this is");
}

#[test]
fn nodes_get_their_textures_from_a_server_and_notice_a_change_there() {
    let (studio, node) = (studio(), crate::serving::node());
    let server = serve(&studio, "");
    let flags = format!("-o out.tif --regions 4 --server {}", server.address);
    for changed in ["wall.1002.tx", "wood.tod"] {
        node.succeed(&format!("farm scene.rib {flags}"));
        assert!(fs::read(studio.path("local.tif")).unwrap() == fs::read(node.path("out.tif")).unwrap());
        assert!(missing(&node, &flags).is_empty());
        studio.succeed(&format!("make local.tif -o {changed}"));
        studio.succeed("render scene.rib -o local.tif");
        assert_eq!(missing(&node, &flags).len(), 5);
    }
    drop(server);
    node.fail(&format!("farm scene.rib {flags}"), 1, "no tile server answers");
}
