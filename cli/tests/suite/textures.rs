//! make, info, extract and verify.

use std::fs;

use serde_json::{Value, json};
use texod::TexelType;
use texod::image::{Image, ImageSpec};

use super::Shell;

fn save(shell: &Shell, name: &str, size: [u32; 2]) -> Image {
    let bytes = (0..size[0] * size[1] * 3).map(|index| (index.wrapping_mul(index) >> 5) as u8).collect();
    let image = Image::from_bytes(ImageSpec::new(size, 3, TexelType::U8), bytes).unwrap();
    image.write(shell.path(name)).unwrap();
    image
}

#[track_caller]
fn assert_info(shell: &Shell, name: &str, want: Value) {
    let info: Value = serde_json::from_str(&shell.succeed(&format!("info {name} --json")).stdout).unwrap();
    want.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&info[key], value, "{key}"));
}

#[test]
fn an_image_goes_through_all_four_commands() {
    let shell = Shell::new();
    let image = save(&shell, "wood.png", [100, 40]);
    assert_eq!(shell.succeed("make wood.png --wrap periodic,clamp").stderr, "");
    let want =
        json!({ "format": "tod", "width": 100, "type": "u8", "pattern": "complete", "wrap": ["periodic", "clamp"] });
    assert_info(&shell, "wood.tod", want);
    assert!(shell.succeed("info wood.tod wood.png").stdout.matches("100 x 40").count() == 2);
    assert!(shell.succeed("verify wood.tod").stdout.starts_with("wood.tod: ok"));

    shell.succeed("extract wood.tod -o back.tif");
    assert_eq!(Image::read(shell.path("back.tif")).unwrap().bytes(), image.bytes());
    shell.succeed("extract wood.tod -o small.exr --member 2,1");
    assert_info(&shell, "small.exr", json!({ "width": 25, "height": 20, "type": "half" }));
    shell.fail("extract wood.tod -o none.tif --member 9,0", 1, "wood.tod: the texture has no member 9,0");
}

#[test]
fn the_command_lines_of_maketx_work() {
    let shell = Shell::new();
    save(&shell, "a.png", [64, 32]);
    shell.succeed("make -v -u --oiio --checknan --fixnan box3 --filter lanczos3 -d uint16 --tile 32 16 a.png -o a.tx --swrap mirror");
    assert_info(
        &shell,
        "a.tx",
        json!({ "format": "tiff", "type": "u16", "tile_size": [32, 16], "wrap": ["mirror", "black"] }),
    );

    shell.succeed(
        "make a.png --envlatl --format exr --colorconvert sRGB linear --nomipmap --sattrib shot -x- --threads 1",
    );
    assert_info(&shell, "a.tx", json!({ "format": "exr", "kind": "latlong", "pattern": "single", "type": "half" }));
    assert!(shell.succeed("info a.tx").stdout.contains("-x-"));

    let matrix = "-1 0 0 0 0 1 0 0 0 0 1 0 0 0 -2.5 1";
    shell.succeed(&format!("make --shadow --Mcamera {matrix} --Mscreen {matrix} a.png -o a.shd"));
    let numbers = Vec::from_iter(matrix.split(' ').map(|number| number.parse::<f64>().unwrap()));
    assert_info(&shell, "a.shd", json!({ "kind": "shadow", "channels": 1, "world_to_camera": numbers }));
}

#[test]
fn every_flag_and_value_of_maketx_is_taken_with_one_dash_or_two() {
    let shell = Shell::new();
    save(&shell, "a.png", [24, 16]);
    save(&shell, "b.png", [12, 8]);
    let each = |flag: &str, values: &str| Vec::from_iter(values.split(' ').map(|value| format!("{flag} {value}")));
    let filters = "box triangle gaussian sharp-gaussian catmull-rom blackman-harris sinc lanczos3 radial-lanczos3 \
        nuke-lanczos6 mitchell bspline disk cubic keys simon rifman post-box unsharp-gaussian";
    let others = "v,u,threads 1,nchannels -1,nchannels 4,tile 48 16,separate,fovcot 2,resize,noresize,keepaspect,hicomp,\
        sharpen 0.5,nomipmap,checknan,fullpixels,prman-metadata,attrib a -1,sattrib note -oiio,sansattrib,history,\
        no-history,constant-color-detect,monochrome-detect,opaque-detect,no-compute-average,ignore-unassoc,runstats,\
        stats,mipimage b.png,cdfsigma 0.2,cdfbits 8,shadow,envlatl,lightprobe,bumpslopes,uvslopes_scale 2,\
        bumpformat height,bumpscale -2,bumpinverts,bumpinvertt,slopefilter centraldiff,bumprange centered,handed left,\
        colorconfig absent.ocio,colorconvert ACEScg ACEScg,colorconvert srgb_tx lin_rec709,unpremult,prman,oiio,\
        MNDC 1 0 0 0 0 1 0 0 0 0 1 0 0 0 -1 1,tile:any=1 16 16";
    let flags = [
        each("filter", filters),
        each("compression", "none zip zip:9 zips lzw packbits jpeg:90 rle piz pxr24 b44 b44a dwaa dwab:80 htj2k256"),
        each("d", "uint8 sint8 int8 uint16 sint16 int16 half float double"),
        each("wrap", "default black clamp periodic mirror periodic_pow2 periodic_sharedborder"),
        each("format", "tiff tif tx env exr openexr"),
        each("fixnan", "none black box3"),
        each("chnames", "r,,b r,g,b,a,z"),
        others.split(',').map(String::from).collect(),
    ];
    for flag in flags.concat() {
        shell.succeed(&format!("make -{flag} a.png --o a.tx"));
        shell.succeed(&format!("make a.png --{flag} -o a.exr"));
    }
    assert!(shell.succeed("make -version").stdout.contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn the_flags_of_maketx_reach_the_file_or_are_refused_by_name() {
    let shell = Shell::new();
    save(&shell, "a.png", [24, 16]);
    let said =
        shell.succeed("-v make a.png -sattrib note -oiio -prman -d uint16 -runstats -colorconvert ACEScg ACEScg");
    assert!(said.stdout.starts_with("a.tx: 24 x 16, 5 members"), "{}", said.stdout);
    assert_info(&shell, "a.tx", json!({ "format": "tiff", "type": "float", "tile_size": [64, 32] }));
    let text = shell.succeed("info a.tx").stdout;
    assert!(text.contains("-oiio") && text.contains("ACEScg"), "{text}");

    shell.fail("make a.png -o a.tx --compression dwaa", 0, "warning: a.png: the tiff format has no dwaa compression");
    shell.fail("make a.png -o a.tx --compression jpeg", 0, "warning: texod does not write jpeg compression");
    shell.fail("make a.png --cdf 1", 2, "--cdf: texod does not write");
    shell.fail("make a.png --colorconvert sRGB ACEScg", 2, "not from sRGB to ACEScg");
    shell.fail("make a.png --format iff", 2, "iff");
}

#[cfg(unix)]
#[test]
fn a_link_named_maketx_has_its_defaults() {
    let shell = Shell::new();
    let image = save(&shell, "a.png", [2, 2]);
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_texod"), shell.path("maketx")).unwrap();
    let status =
        std::process::Command::new(shell.path("maketx")).args(["-oiio", "a.png"]).current_dir(shell.path("")).status();
    assert!(status.unwrap().success());
    assert_info(&shell, "a.tx", json!({ "format": "tiff", "pattern": "diagonal" }));
    assert_eq!(Image::read(shell.path("a.tx")).unwrap().bytes(), image.bytes());
}

#[test]
fn many_images_are_made_past_a_bad_one_and_skipped_when_current() {
    let shell = Shell::new();
    save(&shell, "a.png", [4, 4]);
    save(&shell, "c.tif", [4, 4]);
    fs::write(shell.path("b.png"), "GIF89a").unwrap();
    shell.fail("make a.png b.png c.tif -o out/", 1, "error: b.png: texod cannot read a GIF image");
    let again = shell.succeed("make a.png c.tif -o out --update").stderr;
    assert_eq!(again.matches("up to date").count(), 2, "{again}");
}

#[test]
fn six_images_make_a_cube_and_a_list_makes_a_volume() {
    let shell = Shell::new();
    save(&shell, "f.png", [8, 8]);
    shell.succeed("make f.png f.png f.png f.png f.png f.png --cube --fov 95 -o cube.tod");
    assert_info(&shell, "cube.tod", json!({ "kind": "cube", "cube_fov": 95.0, "width": 24, "height": 16 }));
    shell.succeed("make f.png f.png f.png --volume -o solid.tod");
    assert_info(&shell, "solid.tod", json!({ "kind": "volume", "depth": 3 }));
    shell.fail("make f.png f.png --cube -o cube.tod", 2, "six images or one");
}

#[test]
fn nothing_is_written_over_an_input_or_another_output() {
    let shell = Shell::new();
    save(&shell, "a.png", [4, 4]);
    save(&shell, "a.tif", [4, 4]);
    shell.fail("make a.tif -o ./a.tif", 1, "would replace its own input");
    shell.fail("make a.png a.tif", 1, "would both become a.tod");
    shell.fail("make a.png a.tif -o one.tod", 2, "need a folder");
    assert_eq!(fs::read_dir(shell.path("")).unwrap().count(), 2);
}

#[test]
fn faults_name_the_file_and_set_the_status() {
    let shell = Shell::new();
    shell.fail("make gone.png", 1, "error: gone.png: no such file");
    shell.fail("make a.png --wrap around", 2, "black, clamp, periodic, mirror");
    save(&shell, "a.png", [200, 200]);
    shell.fail("verify a.png", 1, "a.png: an image without tiles");

    shell.succeed("make a.png");
    let mut bytes = fs::read(shell.path("a.tod")).unwrap();
    fs::write(shell.path("short.tod"), &bytes[..bytes.len() / 2]).unwrap();
    shell.fail("info short.tod", 1, "short.tod: the file is truncated");
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(shell.path("a.tod"), bytes).unwrap();
    shell.fail("verify a.tod", 1, "tiles cannot be read");
    shell.fail("extract a.tod -o back.tif", 1, "a.tod: tile");
    assert!(!shell.path("back.tif").exists());
}

#[test]
fn text_from_a_file_cannot_steer_the_terminal() {
    let shell = Shell::new();
    save(&shell, "a.png", [4, 4]);
    shell.succeed("make a.png --attrib note \x1b[2Jgone");
    assert!(shell.succeed("info a.tod").stdout.contains("\u{fffd}[2Jgone"));
    shell.succeed("make a.png --attrib note \u{9b}2Jgone");
    assert!(shell.succeed("info a.tod --json").stdout.contains(r#""note": "\u009b2Jgone""#));
}

#[test]
fn a_lossy_texture_reports_its_size_and_its_psnr() {
    let shell = Shell::new();
    let grain = (0..100 * 40 * 3).map(|at: u32| (at / 300 * 4 + at.pow(2) % 1009 % 23) as u8).collect();
    let image = Image::from_bytes(ImageSpec::new([100, 40], 3, TexelType::U8), grain).unwrap();
    image.write(shell.path("wood.png")).unwrap();
    let source = image.to_floats();
    for codec in ["jpeg", "jpeg-luma", "bc1"] {
        let report = shell.succeed(&format!("make wood.png --codec {codec}")).stdout;
        shell.succeed("verify wood.tod");
        shell.succeed("extract wood.tod -o back.png");
        let back = Image::read(shell.path("back.png")).unwrap().to_floats();
        let error = back.iter().zip(&source).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>() / back.len() as f64;
        assert!(
            report.contains(" KB, ") && report.ends_with(&format!("PSNR {:.1} dB\n", -10.0 * error.log10())),
            "{report}"
        );
        assert_info(&shell, "wood.tod", json!({ "codec": codec }));
    }
    shell.fail("make wood.png --codec jpeg --type half", 1, "wood.tod: the jpeg codec takes u8 texels, not half");
    shell.fail("make wood.png --codec zip", 2, "lossless, jpeg, jpeg-luma, bc1");
}
