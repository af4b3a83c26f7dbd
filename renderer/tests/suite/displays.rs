//! The files that a picture becomes, and the textures that a scene makes.

use texod::TexelType;
use texod::image::{Image, ImageSpec};

use crate::studio::{FLAT, SQUARE, Studio, assert_near, flat_scene};

#[test]
fn exposure_comes_before_quantisation() {
    let studio = Studio::new();
    let grey = format!("Color 0.125 0 2 {SQUARE}");
    studio.flat("Exposure 2 2", &grey).expect([9, 9], &[0.5, 0.0, 2.0, 1.0]);
    let picture = studio.flat("Exposure 2 2 Quantize \"rgba\" 200 10 250 0", &grey);
    assert_eq!(picture.image.bytes()[..4], [100, 10, 250, 200]);
    assert_eq!(studio.flat("Quantize \"rgba\" 65535 0 65535 0", &grey).image.spec().texel_type, TexelType::U16);
}

#[test]
fn dither_keeps_the_mean_and_leaves_black_and_white_alone() {
    let picture =
        Studio::new().flat("Quantize \"rgba\" 255 0 255 0.5", &format!("Color {} 0 1 {SQUARE}", 100.25 / 255.0));
    assert_near(picture.channel(0).sum::<f32>() / 1600.0 * 255.0, 100.25, 0.04);
    assert!(picture.channel(1).all(|green| green == 0.0) && picture.channel(2).all(|blue| blue == 1.0));
}

#[test]
fn an_imager_changes_every_pixel() {
    let picture = Studio::new()
        .flat("Imager \"background\" \"background\" [0 0 1]", "Opacity .5 .5 .5 Color 1 0 0 Disk 0 0.5 360");
    picture.expect([0, 0], &[0.0, 0.0, 1.0, 1.0]);
    picture.expect([22, 22], &[0.5, 0.0, 0.5, 1.0]);
}

#[test]
fn depth_and_variables_have_displays_of_their_own() {
    let studio = Studio::new();
    studio.write("tagged.sl", "surface tagged(output varying float tag = 0) { tag = 7; Oi = Os; Ci = Os; }");
    let displays = r#"Display "+@/z.tif" "file" "z" Display "+@/n.exr" "file" "N" Display "+@/t.tif" "file" "varying float tag"
        Display "+@/all.exr" "file" "rgba,z,float tag" Display "+@/new/c.png" "file" "rgb" "quantize" [0 255 0 255]"#;
    studio.flat(displays, "Surface \"tagged\" Disk 1 0.5 360");
    studio.read("z.tif").expect([22, 22], &[6.0]);
    assert!(studio.read("z.tif").at(0, 0)[0] > 1e30);
    studio.read("n.exr").expect([22, 22], &[0.0, 0.0, 1.0]);
    studio.read("t.tif").expect([22, 22], &[7.0]);
    studio.read("new/c.png").expect([22, 22], &[1.0; 3]);
    let all = studio.read("all.exr");
    let value =
        |name: &str| all.at(22, 22)[(0..6).find(|&channel| all.image.spec().channel_name(channel) == name).unwrap()];
    assert_eq!(["A", "Z", "tag"].map(value), [1.0, 6.0, 7.0]);
}

#[test]
fn depth_filters_choose_among_surfaces_and_samples() {
    let studio = Studio::new();
    // Over pixel 20, the slope runs from depth 5 to 6.
    let world = format!("Patch \"bilinear\" \"P\" [0 -1 0  0.1 -1 2  0 1 0  0.1 1 2] Translate 0 0 4 {SQUARE}");
    for (filter, want) in [("min", 5.06), ("max", 5.94), ("average", 5.5), ("midpoint", 7.03)] {
        studio.flat(
            &format!("Display \"+@/z.tif\" \"file\" \"z\" Hider \"hidden\" \"depthfilter\" \"{filter}\""),
            &world,
        );
        assert_near(studio.read("z.tif").at(20, 9)[0], want, 0.07);
    }
}

#[test]
fn a_shadow_map_from_one_frame_casts_shadows_in_the_next() {
    let studio = Studio::new();
    studio.write("lit.sl", r#"surface lit(string map = "") { Oi = 1; Ci = 1 - shadow(map, P, "bias", 0.1); }"#);
    for (device, step) in
        [("shadow", ""), ("zfile", "MakeShadow \"map.z\" \"@/map.z\""), ("file", "MakeShadow \"map.z\" \"@/map.z\"")]
    {
        let light = format!(
            r#"FrameBegin 1 Display "@/map.z" "{device}" "z" Format 128 64 1 Projection "perspective" "fov" 90 Translate 0 0 2
            WorldBegin Translate 0.3 0.3 0 Disk -1 0.1 360 WorldEnd FrameEnd {step}"#
        );
        let picture = studio
            .picture(&format!("{light} {}", flat_scene("", &format!("Surface \"lit\" \"map\" \"map.z\" {SQUARE}"))));
        picture.expect([32, 8], &[0.0, 0.0, 0.0, 1.0]);
        [[8, 8], [32, 32], [8, 32]].into_iter().for_each(|pixel| picture.expect(pixel, &[1.0; 4]));
    }
}

fn painted(options: &str) -> String {
    let making = r#"Option "searchpath" "texture" "maps:&" MakeTexture "halves.png" "@/maps/halves.tex" "periodic" "clamp" "box" 1 1"#;
    flat_scene(
        &format!("{making} {options}"),
        &format!("Surface \"decal\" TextureCoordinates 0 0 2 0 0 1 2 1 {SQUARE}"),
    )
}

fn painting_studio() -> Studio {
    let studio = Studio::new();
    studio.write("decal.sl", r#"surface decal() { Oi = 1; Ci = float texture("halves.tex"); }"#);
    studio.write("maps/keep", "");
    let halves: Vec<f32> = (0..64 * 64).map(|texel| f32::from(texel % 64 >= 32)).collect();
    Image::from_floats(ImageSpec::new([64, 64], 1, TexelType::U8), &halves)
        .unwrap()
        .write(studio.path("maps/halves.png"))
        .unwrap();
    studio
}

#[test]
fn a_made_texture_is_found_on_the_search_path_and_stays_cached_across_frames() {
    let studio = painting_studio();
    let once = studio.render(&painted("")).textures;
    let picture = studio.read("out.tif");
    assert_eq!([5, 15, 25, 35].map(|x| picture.at(x, 9)[0].round()), [0.0, 1.0, 0.0, 1.0]);
    let twice = studio.render(&format!("FrameBegin 1 {0} FrameEnd FrameBegin 2 {0} FrameEnd", painted(""))).textures;
    assert_eq!((twice.lookups, twice.tile_faults), (2 * once.lookups, once.tile_faults));
}

#[test]
fn the_scene_sets_the_cache_unless_the_caller_does() {
    let (mut studio, scene) = (painting_studio(), painted("Option \"limits\" \"texturememory\" 2048"));
    assert_eq!(studio.render(&scene).textures.cache_budget, 2 << 20);
    (studio.settings.scene_sets_cache, studio.settings.textures.cache_bytes) = (false, 5 << 20);
    assert_eq!(studio.render(&scene).textures.cache_budget, 5 << 20);
}

fn frames() -> String {
    let frame = |n| {
        format!(
            "FrameBegin {n} Display \"@/{n}.tif\" \"file\" \"rgb\" {} FrameEnd ",
            flat_scene("", &format!("Color {n} 0 0 {SQUARE}"))
        )
    };
    (1..=4).map(frame).collect()
}

#[test]
fn frames_can_be_chosen_and_numbered() {
    let mut studio = Studio::new();
    (studio.settings.frames, studio.settings.output) =
        (Some("2-:2".parse().unwrap()), Some(studio.path("shot.###.exr")));
    assert_eq!(studio.render(&frames()).counts.frames, 2);
    studio.read("shot.002.exr").expect([9, 9], &[2.0, 0.0, 0.0]);
    studio.read("shot.004.exr").expect([9, 9], &[4.0, 0.0, 0.0]);
    studio.settings.frames = Some("9".parse().unwrap());
    assert!(studio.attempt(&frames()).messages[0].contains("none of the 4 frames"));
}

#[test]
fn the_callers_file_takes_the_last_picture_and_earlier_ones_keep_their_names() {
    let mut studio = Studio::new();
    studio.settings.output = Some(studio.path("mine.tif"));
    studio.render(&frames());
    studio.read("mine.tif").expect([9, 9], &[4.0, 0.0, 0.0]);
    studio.read("3.tif").expect([9, 9], &[3.0, 0.0, 0.0]);
    assert!(!studio.path("4.tif").exists());
}

#[test]
fn a_framebuffer_is_written_unless_a_file_has_its_name() {
    let studio = Studio::new();
    studio.render(&format!(r#"{FLAT} Display "+@/out.tif" "framebuffer" "rgb" WorldBegin WorldEnd"#));
    let scene = format!(r#"{FLAT} Display "+@/seen" "framebuffer" "rgb" WorldBegin WorldEnd"#);
    studio.attempt(&scene).expect_warning(&["opens no window"]);
    assert_eq!([studio.read("out.tif"), studio.read("seen")].map(|picture| picture.image.spec().channels), [4, 3]);
}

#[test]
fn the_format_of_the_callers_file_has_no_say_in_earlier_pictures() {
    let scene = |options| {
        let world = format!("WorldBegin Color 4 0.001 0.2 Surface \"constant\" {SQUARE} WorldEnd");
        format!(
            r#"{FLAT} {options} Display "@/first.tif" "file" "rgb" {world} Display "@/last.tif" "file" "rgb" {world}"#
        )
    };
    for (output, options, want) in
        [("mine.png", "", [4.0, 0.001, 0.2]), ("mine.exr", r#"Quantize "rgba" 255 0 255 0"#, [1.0, 0.0, 0.2])]
    {
        let mut studio = Studio::new();
        studio.settings.output = Some(studio.path(output));
        studio.render(&scene(options));
        studio.read("first.tif").expect([9, 9], &want);
        assert!(studio.path(output).exists() && !studio.path("last.tif").exists());
    }
}

#[test]
fn a_texture_that_was_out_of_use_is_seen_to_have_changed() {
    let studio = Studio::new();
    studio.write("mapped.sl", r#"surface mapped() { Ci = texture("@/t.tod", 0.5, 0.5); }"#);
    let frame = |file: &str, world: &str| {
        format!(r#"Display "@/{file}" "file" "rgb" WorldBegin Surface "constant" {world} {SQUARE} WorldEnd "#)
    };
    let make = r#"MakeTexture "@/paint.tif" "@/t.tod" "clamp" "clamp" "box" 1 1 "#;
    let round = |color, file| frame("paint.tif", color) + make + &frame(file, r#"Surface "mapped""#);
    studio.render(&format!("{FLAT} {} {}", round("Color 1 0 0", "red.tif"), round("Color 0 0 1", "blue.tif")));
    studio.read("red.tif").expect([9, 9], &[1.0, 0.0, 0.0]);
    studio.read("blue.tif").expect([9, 9], &[0.0, 0.0, 1.0]);
}

#[test]
fn a_displays_own_filter_gives_what_that_pixel_filter_would() {
    let (studio, world) = (Studio::new(), "Color 1 0.5 0 Disk 0 0.6 360");
    let finish = r#"Exposure 2 1 Imager "background" "background" [0 0 1]"#;
    let [sharp, wide, wide_box] = ["box\" 1 1", "mitchell\" 5 3", "box\" 4 4"]
        .map(|filter| studio.flat(&format!("{finish} PixelFilter \"{filter}"), world).image);
    let displays = r#"Display "+@/a.tif" "file" "rgba" "string filter" "mitchell" "float[2] filterwidth" [5 3]
        Display "+@/b.tif" "file" "rgba" "filterwidth" 4"#;
    assert!(studio.flat(&format!("{finish} {displays}"), world).image == sharp && sharp != wide);
    assert!(studio.read("a.tif").image == wide && studio.read("b.tif").image == wide_box);
}

#[test]
fn an_exr_has_the_compression_that_its_display_names() {
    let studio = Studio::new();
    let render = |parameters: &str| {
        let display = format!(r#"CropWindow 0.1 0.9 0.05 1 Display "+@/a.exr" "exr" "rgbaz" {parameters}"#);
        studio.flat(&display, "Color 0.2 0.4 0.8 Disk -4 0.7 360 Disk -3.5 9 360");
        let (file, key) = (std::fs::read(studio.path("a.exr")).unwrap(), b"compression\0compression\0\x01\0\0\0");
        (file[file.windows(key.len()).position(|bytes| bytes == key).unwrap() + key.len()], studio.read("a.exr").image)
    };
    for kind in [r#""exrpixeltype" "half""#, r#""exrpixeltype" "float""#] {
        let (_, usual) = render(kind);
        // In the order of their numbers in a file. The first five lose nothing.
        for (number, name) in (0..).zip(["none", "rle", "zips", "zip", "piz", "pxr24", "b44", "b44a", "dwaa", "dwab"]) {
            let (stored, image) = render(&format!(r#"{kind} "compression" "{name}""#));
            assert_eq!((stored, image.spec()), (number, usual.spec()), "{name}");
            let errors = image.to_floats().into_iter().zip(usual.to_floats()).map(|(got, want)| (got - want).abs());
            assert!(errors.fold(0.0, f32::max) <= if number < 5 { 0.0 } else { 0.03 }, "{name}");
        }
    }
}

#[test]
fn a_tiff_has_the_compression_that_its_display_names() {
    let studio = Studio::new();
    for quantize in ["[0 255 0 255]", "[0 65535 0 65535]", "[0 0 0 0]"] {
        let mut usual = None;
        for (name, code) in [("zip", 8u16), ("none", 1), ("lzw", 5), ("packbits", 32773), ("zstd", 50000)] {
            let display = format!(r#"Display "+@/a.tif" "tiff" "rgba" "quantize" {quantize} "compression" "{name}""#);
            studio.flat(&display, "Color 0.2 0.4 0.8 Disk 0 0.7 360");
            // The directory's entry for the compression: its tag, one short, and the value.
            let entry = [259, 3, 1, 0, code].map(u16::to_le_bytes).concat();
            assert!(std::fs::read(studio.path("a.tif")).unwrap().windows(10).any(|bytes| bytes == entry), "{name}");
            let image = studio.read("a.tif").image;
            assert!(*usual.get_or_insert(image.clone()) == image, "{name} {quantize}");
        }
    }
}
