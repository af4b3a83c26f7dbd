//! The steps that maketx offers ahead of the prefilter, and its choices of storage.

use std::path::Path;

use texod::image::{Image, ImageSpec};
use texod::inspect::StoredTexture;
use texod::make::{self, BumpSlopes, Compression, MakeOptions, Prefilter, TextureFormat, TiffType};
use texod::{Alpha, ColorSpace, Footprint, Kind, TexelType, TextureInfo, Window};

use super::build::png;
use super::{Folder, assert_near, image, member, members, noise_image, options};

const CENTRE: Footprint = Footprint::point(0.5, 0.5);
const FORMATS: [TextureFormat; 3] = [TextureFormat::Tod, TextureFormat::Tiff, TextureFormat::Exr];

fn info(texture: &Path) -> TextureInfo {
    StoredTexture::open(texture).unwrap().info().clone()
}

/// Eight pixels square, so that the black around it does not show at its centre.
fn flat_png(pixel: &[u8]) -> Vec<u8> {
    let color = [0, 4, 2, 6][pixel.len() - 1];
    png([8, 8], [8, color, 0], &[], &[&[0], &pixel.repeat(8)[..]].concat().repeat(8))
}

/// The attribute of the XMP packet, which is where OpenImageIO finds it in a TIFF.
fn tells_openimageio(texture: &Path, attribute: &str) -> bool {
    let text = String::from_utf8_lossy(&std::fs::read(texture).unwrap()).into_owned();
    text.split_once("<rdf:Description")
        .and_then(|(_, rest)| rest.split_once('>'))
        .is_some_and(|(tag, _)| tag.contains(attribute))
}

#[test]
fn a_colour_conversion_acts_on_premultiplied_colours_unless_told_otherwise() {
    let folder = Folder::new();
    let source = folder.file(&flat_png(&[128; 4]));
    for (format, (unpremultiply, want)) in FORMATS.into_iter().flat_map(|f| [(f, (false, 0.051)), (f, (true, 0.108))]) {
        let texture = folder.make(&source, |options| {
            (options.format, options.unpremultiply) = (Some(format), unpremultiply);
            options.color_conversion = Some([ColorSpace::Srgb, ColorSpace::Linear]);
        });
        assert_near(&folder.look_up::<4>(&texture, CENTRE), &[want, want, want, 0.502], 2.5e-3);
    }
}

#[test]
fn straight_colours_whose_alpha_is_ignored_are_not_divided_by_it_for_a_conversion() {
    let folder = Folder::new();
    let texture = folder.make(folder.file(&flat_png(&[128; 4])), |options| {
        (options.ignore_straight_alpha, options.unpremultiply) = (true, true);
        options.color_conversion = Some([ColorSpace::Srgb, ColorSpace::Linear]);
    });
    assert_eq!(Image::read(texture).unwrap().bytes()[..4], [55, 55, 55, 128]);
}

#[test]
fn a_tx_returns_its_stored_values_unless_it_was_made_to_be_decoded() {
    let folder = Folder::new();
    let source = folder.file(&flat_png(&[128]));
    type Choose = fn(&mut MakeOptions);
    let cases: [(Choose, _, _); 4] = [
        (|_| {}, 0.502, Some("sRGB")),
        (|options| options.color_conversion = Some([ColorSpace::Srgb; 2]), 0.502, Some("sRGB")),
        (|options| options.color_conversion = Some([ColorSpace::Linear, ColorSpace::Srgb]), 0.737, Some("sRGB")),
        (|options| options.color_space = Some(ColorSpace::Srgb), 0.216, None),
    ];
    for (choose, want, label) in cases {
        let texture = folder.make(&source, |options| {
            choose(options);
            options.format = Some(TextureFormat::Tiff);
        });
        assert_near(&folder.look_up::<1>(&texture, CENTRE), &[want], 1e-3);
        assert_eq!(info(&texture).attribute("oiio:ColorSpace"), label);
        assert!(tells_openimageio(&texture, r#"oiio:ColorSpace="sRGB""#));
    }
}

#[test]
fn a_colour_space_is_written_where_openimageio_looks_and_is_passed_on() {
    let folder = Folder::new();
    let texture = folder.make(&noise_image([4, 4], 3, TexelType::U8), |options| {
        options.format = Some(TextureFormat::Tiff);
        options.metadata = [("oiio:ColorSpace", "ACEScg"), ("note", "\"<a>\""), ("two words", "b")]
            .map(|(n, v)| (n.into(), v.into()))
            .into();
    });
    assert!(tells_openimageio(&texture, r#"note="&#34;&#60;a&#62;&#34;" oiio:ColorSpace="ACEScg""#));
    assert!(!tells_openimageio(&texture, "two words") && info(&texture).attribute("two words") == Some("b"));
    for format in FORMATS {
        let again = folder.make(&texture, |options| options.format = Some(format));
        assert_eq!(info(&again).attribute("oiio:ColorSpace"), Some("ACEScg"), "{format}");
    }
}

#[test]
fn alpha_can_be_multiplied_in_before_it_is_dropped() {
    let folder = Folder::new();
    let source = folder.file(&flat_png(&[200, 200, 200, 51]));
    for (premultiply, want) in [(false, 200), (true, 40)] {
        let texture = folder.make(&source, |options| (options.channels, options.premultiply) = (Some(3), premultiply));
        assert_eq!(Image::read(texture).unwrap().bytes()[..3], [want; 3]);
    }
}

#[test]
fn ignoring_straight_alpha_makes_no_other_channel_alpha() {
    let folder = Folder::new();
    let mut spec = ImageSpec::new([1, 1], 2, TexelType::U8);
    for (own, want) in [(Alpha::None, Alpha::None), (Alpha::Straight(1), Alpha::Premultiplied(1))] {
        spec.alpha = own;
        let source = Image::from_bytes(spec.clone(), vec![9, 9]).unwrap();
        assert_eq!(info(&folder.make(&source, |options| options.ignore_straight_alpha = true)).alpha, want);
    }
}

#[test]
fn every_compression_of_a_format_gives_its_values_back_and_the_others_a_warning() {
    use Compression::{B44, B44a, Dwaa, Dwab, Lzw, PackBits, Piz, Pxr24, Rle, Zip, Zips, Zstd};
    let ramp = Vec::from_iter((0..70 * 40 * 3).map(|index| (index / 3 % 70 / 2) as f32 / 64.0));
    let (folder, source) = (Folder::new(), image([70, 40], TexelType::Half, &ramp));
    let offers = [
        (TextureFormat::Tiff, &[Zip, Zips, Lzw, PackBits, Zstd][..]),
        (TextureFormat::Exr, &[Zip, Zips, Rle, Piz, Pxr24, B44, B44a, Dwaa, Dwab]),
    ];
    for (format, offered) in offers {
        let make = |compression| {
            let path = folder.fresh();
            let options = options(|options| (options.format, options.compression) = (Some(format), compression));
            let warnings = make::texture(&source, &path, &options).unwrap().warnings;
            let is_lossy = offered.contains(&compression) && matches!(compression, B44 | B44a | Dwaa | Dwab);
            assert_near(&member(&path, [0; 3]), &ramp, if is_lossy { 0.03 } else { 0.0 });
            (path.metadata().unwrap().len(), warnings)
        };
        let (plain_bytes, _) = make(Compression::None);
        for compression in [Zip, Zips, Lzw, PackBits, Zstd, Rle, Piz, Pxr24, B44, B44a, Dwaa, Dwab] {
            let (bytes, warnings) = make(compression);
            assert!(bytes < plain_bytes, "{format} {compression}");
            assert_eq!(warnings.concat().contains(compression.name()), !offered.contains(&compression));
        }
    }
}

#[test]
fn a_tiff_can_hold_signed_samples_in_planes_and_in_odd_tiles() {
    let values = Vec::from_iter((0..50 * 20 * 3).map(|index| (index % 101) as f32 / 50.0 - 1.0));
    let (folder, source) = (Folder::new(), image([50, 20], TexelType::Float, &values));
    for (tiff_type, step) in [(TiffType::I8, 1.0 / 127.0), (TiffType::I16, 1.0 / 32767.0)] {
        for separate_planes in [false, true] {
            let texture = folder.make(&source, |options| {
                (options.format, options.tile_size) = (Some(TextureFormat::Tiff), Some([48, 16, 1]));
                (options.tiff_type, options.separate_planes) = (Some(tiff_type), separate_planes);
            });
            assert_near(&member(&texture, [0; 3]), &values, 0.51 * step);
            assert_eq!(members(&texture).len(), 6);
        }
    }
}

#[test]
fn a_crop_is_filled_out_for_openimageio() {
    let mut spec = ImageSpec::new([2, 1], 1, TexelType::Float);
    (spec.data_origin, spec.display_window) = ([1, 1], Some(Window { origin: [0, 0], size: [4, 2] }));
    let (folder, source) = (Folder::new(), Image::from_floats(spec, &[1.0, 2.0]).unwrap());
    for format in [TextureFormat::Tiff, TextureFormat::Exr] {
        let texture = folder.make(&source, |options| options.format = Some(format));
        assert_eq!(member(&texture, [0; 3]), [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 2.0, 0.0]);
        assert_eq!(info(&texture).display_window, None);
    }
}

#[test]
fn resizing_keeps_a_ramp_in_place_over_many_batches_and_spreads_no_nan() {
    let (width, height) = (300, 1100);
    let ramps = |x: u32, y: u32, [width, height]: [u32; 2]| {
        [(x as f32 + 0.5) / width as f32, (y as f32 + 0.5) / height as f32, 1.0]
    };
    let mut values = Vec::from_iter((0..width * height).flat_map(|at| ramps(at % width, at / width, [width, height])));
    values[3 * 3020 + 2] = f32::NAN;
    let (folder, source) = (Folder::new(), image([width, height], TexelType::Float, &values));
    for prefilter in [Prefilter::Box, Prefilter::CatmullRom] {
        let options = options(|options| {
            (options.resize, options.prefilter, options.pattern) = (true, prefilter, "single".parse().ok())
        });
        let made = make::texture(&source, folder.path("resized"), &options).unwrap();
        assert!(made.info.size() == [512, 2048, 1] && made.warnings.concat().contains("NaN at (20, 10)"));
        let want = Vec::from_iter((0..512 * 2048).flat_map(|at| ramps(at % 512, at / 512, [512, 2048])));
        assert_near(&member(&folder.path("resized"), [0; 3]), &want, 7e-4);
    }
}

#[test]
fn sharpening_raises_the_contrast_of_fine_detail_and_keeps_the_mean() {
    let wave = Vec::from_iter((0..64).map(|x| 0.5 + 0.25 * ((x as f32 - 0.5) * std::f32::consts::TAU / 8.0).cos()));
    let (folder, source) = (Folder::new(), image([64, 1], TexelType::Float, &wave));
    let [plain, sharp] =
        [0.0, 1.0].map(|sharpen| member(&folder.make(&source, |options| options.sharpen = sharpen), [1, 0, 0]));
    // The mask's blur passes 0.868 of a wave of eight texels.
    assert_near(&[(sharp[8] - 0.5) / (plain[8] - 0.5), sharp[8..12].iter().sum()], &[1.132, 2.0], 1e-3);
}

#[test]
fn images_can_stand_for_the_next_members() {
    let folder = Folder::new();
    let flat = |size: [u32; 2], value| {
        let path = folder.fresh();
        image(size, TexelType::Float, &vec![value; (size[0] * size[1]) as usize]).write(&path).unwrap();
        path
    };
    for format in FORMATS {
        let texture = folder.make(flat([17, 4], 0.25), |options| {
            (options.format, options.member_images) = (Some(format), vec![flat([8, 2], 0.5), flat([4, 1], 0.75)]);
        });
        assert_eq!(
            Vec::from_iter(members(&texture).iter().map(|(_, values)| values[0])),
            [0.25, 0.5, 0.75, 0.75, 0.75]
        );
    }
    let misfit = options(|options| options.member_images = vec![flat([9, 2], 0.5)]);
    let error = make::texture(flat([17, 4], 0.25), folder.fresh(), &misfit).unwrap_err();
    assert_eq!(
        (error.file(), error.cause()),
        (Some(&*misfit.member_images[0]), "member 1 is 8 x 2, and this image is 9 x 2")
    );
}

#[test]
fn a_light_probe_becomes_a_lat_long_map() {
    let places = (0..64 * 64).flat_map(|at| [at % 64, at / 64].map(|pixel| (pixel as f32 + 0.5) / 64.0));
    let folder = Folder::new();
    let texture =
        folder.make(&image([64, 64], TexelType::Float, &Vec::from_iter(places)), |options| options.light_probe = true);
    assert_eq!((info(&texture).kind, info(&texture).size()), (Kind::LatLong, [64, 32, 1]));
    // Straight ahead is the probe's centre, and a quarter of a turn is halfway to its rim.
    for ([s, t], want) in [([0.5, 0.5], [0.5, 0.5]), ([0.25, 0.5], [0.75, 0.5]), ([0.5, 0.25], [0.5, 0.375])] {
        assert_near(&folder.look_up::<2>(&texture, Footprint::point(s, t)), &want, 2e-3);
    }
}

#[test]
fn bump_slopes_come_from_heights_or_from_normals() {
    let folder = Folder::new();
    let centre = |source: &Image, choose: fn(&mut BumpSlopes)| {
        let texture = folder.make(source, |options| choose(options.bump_slopes.insert(BumpSlopes::default())));
        member(&texture, [0; 3])[4 * 6..5 * 6].to_vec()
    };
    let heights = image([3, 3], TexelType::Float, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 16.0]);
    assert_eq!(centre(&heights, |_| {}), [4.0, 2.0, 4.0, 4.0, 16.0, 8.0]);
    assert_eq!(
        centre(&heights, |slopes| (slopes.central_differences, slopes.scale) = (true, [-2.0, 1.0])),
        [4.0, -2.0, 3.0, 4.0, 9.0, -6.0]
    );
    let normals = image([3, 3], TexelType::Float, &[0.75, 0.5, 1.0].repeat(9));
    assert_eq!(centre(&normals, |_| {}), [-1.0, -0.5, 0.0, 0.25, 0.0, 0.0]);
}
