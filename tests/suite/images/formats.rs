//! The formats other than TIFF, and the writers.

use exr::prelude::{self as openexr, AnyChannel, AnyChannels, FlatSamples, WritableImage};
use texod::image::{Image, ImageFormat, ImageSpec};
use texod::{Alpha, TexelType, Window};

use super::build::{jpeg, jpeg_frame, jpeg_scan, jpeg_stream, jpeg_tables, png};
use super::{Folder, assert_near, image, noise, noise_image};

fn read(file: &[u8]) -> Image {
    Image::read(Folder::new().file(file)).unwrap()
}

fn round_trip(image: &Image, format: ImageFormat) -> Image {
    let folder = Folder::new();
    image.write_as(folder.path("image"), format).unwrap();
    Image::read(folder.path("image")).unwrap()
}

#[test]
fn png_palettes_and_sixteen_bits() {
    let extra: [(&[u8], &[u8]); 2] = [(b"PLTE", &[1, 2, 3, 4, 5, 6]), (b"tRNS", &[9])];
    let palette = read(&png([2, 1], [1, 3, 0], &extra, &[0, 0b1000_0000]));
    assert_eq!((palette.bytes(), palette.spec().alpha), (&[4, 5, 6, 255, 1, 2, 3, 9][..], Alpha::Straight(3)));
    assert_eq!(read(&png([1, 1], [16, 0, 0], &[], &[0, 0x12, 0x34])).bytes(), 0x1234_u16.to_ne_bytes());
}

#[test]
fn interlaced_png_of_any_size() {
    const PASS_OF: [&[u8; 8]; 8] =
        [b"16462646", b"77777777", b"56565656", b"77777777", b"36463646", b"77777777", b"56565656", b"77777777"];
    for (width, height) in [(1, 1), (2, 1), (1, 3), (5, 4), (19, 13)] {
        let mut rows = Vec::new();
        for (pass, y) in (b'1'..=b'7').flat_map(|pass| (0..height).map(move |y| (pass, y))) {
            let row =
                Vec::from_iter((0..width).filter(|x| PASS_OF[y % 8][x % 8] == pass).map(|x| (y * width + x) as u8));
            rows.extend((!row.is_empty()).then_some(0).into_iter().chain(row));
        }
        let image = read(&png([width as u32, height as u32], [8, 0, 1], &[], &rows));
        assert_eq!(image.bytes(), Vec::from_iter(0..(width * height) as u8));
    }
}

#[test]
fn jpeg_in_grey_and_colour() {
    let grey = read(&jpeg_stream(&jpeg(&[&[30], &[200]]).concat()));
    assert_eq!(grey.bytes(), [[30; 8], [200; 8]].concat().repeat(8));
    let red = read(&jpeg_stream(&jpeg(&[&[76, 85, 255]]).concat()));
    assert_near(&red.to_floats(), &[1.0, 0.0, 0.0].repeat(64), 2.0 / 255.0);
}

#[test]
fn a_subsampled_jpeg_may_have_a_scan_for_each_component() {
    let scan =
        |component: u8, level, blocks| jpeg_scan(component..component + 1, vec![(component.into(), level); blocks]);
    let segments =
        [jpeg_tables(), jpeg_frame([48, 48], &[0x22, 0x11, 0x11]), scan(0, 76, 36), scan(1, 85, 9), scan(2, 255, 9)];
    assert_near(&read(&jpeg_stream(&segments.concat())).to_floats(), &[1.0, 0.0, 0.0].repeat(48 * 48), 2.0 / 255.0);
}

#[test]
fn the_scale_of_a_pfm_multiplies_its_values() {
    assert_eq!(read(&[&b"Pf\n1 1\n-4.0\n"[..], &0.5f32.to_le_bytes()].concat()).to_floats(), [2.0]);
}

#[test]
fn pfm_is_stored_from_the_bottom_in_either_byte_order() {
    let little = [&b"Pf\n1 2\n-1.0\n"[..], &1f32.to_le_bytes(), &2f32.to_le_bytes()].concat();
    let big = [&b"Pf\r\n# note\n1 2\r\n1.0\r\n"[..], &1f32.to_be_bytes(), &2f32.to_be_bytes()].concat();
    assert_eq!([little, big].map(|file| read(&file).to_floats()), [[2.0, 1.0]; 2]);
}

#[test]
fn radiance_rows_in_both_codings() {
    let header = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 8\n";
    let planes = [2, 2, 0, 8, 136, 128, 136, 64, 2, 32, 0, 134, 0, 136, 130];
    let pixels = [128, 0, 0, 129, 1, 1, 1, 6, 9, 9, 9, 0];
    let first = [vec![2.0, 1.0, 0.5], [2.0, 1.0, 0.0].repeat(7)].concat();
    let second = [[1.0, 0.0, 0.0].repeat(7), vec![0.0; 3]].concat();
    assert_eq!(read(&[&header[..], &planes, &pixels].concat()).to_floats(), [first, second].concat());
}

#[test]
fn the_fourth_byte_of_tga_and_bmp_is_alpha_unless_it_is_all_zero() {
    let tga = [0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 2, 0, 32, 0].to_vec();
    let words = [62u32, 0, 54, 40, 1, 2, 0x20_0001, 0, 0, 0, 0, 0, 0];
    let bmp: Vec<_> = b"BM".iter().copied().chain(words.into_iter().flat_map(u32::to_le_bytes)).collect();
    for header in [tga, bmp] {
        assert_eq!(read(&[&header[..], &[1, 2, 3, 0, 4, 5, 6, 7]].concat()).bytes(), [6, 5, 4, 7, 3, 2, 1, 0]);
        assert_eq!(read(&[&header[..], &[1, 2, 3, 0, 4, 5, 6, 0]].concat()).bytes(), [6, 5, 4, 255, 3, 2, 1, 255]);
    }
}

#[test]
fn webp_and_pnm() {
    let pixels = [1, 2, 3, 250, 251, 252];
    let mut webp = Vec::new();
    let encoder = ::image::codecs::webp::WebPEncoder::new_lossless(&mut webp);
    encoder.encode(&pixels, 2, 1, ::image::ExtendedColorType::Rgb8).unwrap();
    assert_eq!(read(&webp).bytes(), pixels);
    assert_eq!(read(&[&b"P6 2 1 255\n"[..], &pixels].concat()).bytes(), pixels);
}

#[test]
fn pnm_in_text_and_in_binary_with_comments_anywhere_and_any_white() {
    let files: [&[u8]; 7] = [
        b"P1 3 1\n10 0",
        b"P2 3 1 7\n0 # a note\n7 7",
        b"P4#a note\n3 1\n\x80",
        b"P5\r3\t1#a note\r1\r\0\x01\x01",
        b"P5\r\n3 1\r\n10\r\n\0\n\n",
        b"P5 3 1 256\n\0\0\x01\0\x01\0",
        b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 3\nMAXVAL 32\nTUPLTYPE two words\nENDHDR\n\0  ",
    ];
    for file in files {
        assert_eq!(read(file).to_floats(), [0.0, 1.0, 1.0], "{}", file.escape_ascii());
    }
    let five = read(b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 5\nMAXVAL 255\nTUPLTYPE BANDS_ALPHA\nENDHDR\nabcde");
    assert_eq!((five.bytes(), five.spec().alpha), (&b"abcde"[..], Alpha::Straight(4)));
}

#[test]
fn exr_channels_come_in_the_usual_order_whatever_their_types_and_compression() {
    let (folder, ramp) = (Folder::new(), Vec::from_iter((0..40 * 40).map(|index| index as f32)));
    let flat = |value| FlatSamples::F16(vec![half::f16::from_f32(value); ramp.len()]);
    let channels = [("Z", FlatSamples::F32(ramp.clone())), ("id", FlatSamples::U32(vec![77; ramp.len()]))];
    let channels =
        channels.into_iter().chain([("A", flat(1.0)), ("B", flat(0.75)), ("G", flat(0.5)), ("R", flat(0.25))]);
    let channels = AnyChannels::sort(channels.map(|(name, samples)| AnyChannel::new(name, samples)).collect());
    let want: Vec<_> = ramp.iter().flat_map(|&z| [0.25, 0.5, 0.75, 1.0, z, 77.0]).collect();

    use openexr::Compression::{PIZ, RLE, Uncompressed, ZIP1, ZIP16};
    for compression in [Uncompressed, RLE, ZIP1, ZIP16, PIZ] {
        let line_order = openexr::LineOrder::Decreasing;
        let encoding = openexr::Encoding { compression, blocks: openexr::Blocks::ScanLines, line_order };
        let path = folder.fresh();
        openexr::Image::from_encoded_channels((40, 40), encoding, channels.clone()).write().to_file(&path).unwrap();
        let image = Image::read(path).unwrap();
        assert_eq!(image.spec().channel_names, ["R", "G", "B", "A", "Z", "id"]);
        assert_eq!((image.spec().alpha, image.to_floats()), (Alpha::Premultiplied(3), want.clone()));
    }
}

#[test]
fn exr_channels_are_ordered_as_in_openimageio() {
    let orders = [
        "R G B X Y Z",
        "x y z A",
        "A Z X.R",
        "Y real imag A Depth Zback",
        "R a Z2",
        "red green blue alpha mask",
        "B N-x.R N.X N.Y N.Z N2.R",
    ];
    for names in orders.map(|order| Vec::from_iter(order.split(' ').map(String::from))) {
        let values = Vec::from_iter((0..names.len()).map(|channel| channel as f32));
        let mut spec = ImageSpec::new([1, 1], names.len(), TexelType::Float);
        spec.channel_names = names.clone();
        let back = round_trip(&Image::from_floats(spec, &values).unwrap(), ImageFormat::Exr);
        assert_eq!((&back.spec().channel_names, back.to_floats()), (&names, values));
    }
}

#[test]
fn written_values_come_back_exactly() {
    use TexelType::{Float, Half, U8, U16, U32};
    let cases: [(_, &[_], &[_]); 3] = [
        (ImageFormat::Tiff, &[U8, U16, U32, Half, Float], &[1, 2, 3, 4, 12]),
        (ImageFormat::Exr, &[U32, Half, Float], &[1, 2, 3, 4, 12]),
        (ImageFormat::Png, &[U8, U16], &[1, 3]),
    ];
    for (format, types, channel_counts) in cases {
        for (&texel_type, &channels) in types.iter().flat_map(|one| channel_counts.iter().map(move |n| (one, n))) {
            let image = noise_image([67, 150], channels, texel_type);
            assert!(round_trip(&image, format).bytes() == image.bytes(), "{format} {texel_type} x {channels}");
        }
    }
}

#[test]
fn tiff_and_exr_keep_names_windows_matrices_and_metadata() {
    let mut spec = ImageSpec::new([3, 2], 2, TexelType::Float);
    spec.alpha = Alpha::None;
    spec.channel_names = vec!["Z".into(), "höhe".into()];
    spec.data_origin = [2, 1];
    spec.display_window = Some(Window { origin: [0, 0], size: [9, 8] });
    spec.world_to_camera = Some(std::array::from_fn(|index| index as f32));
    spec.world_to_screen = Some(std::array::from_fn(|index| -0.5 * index as f32));
    spec.metadata = vec![("Copyright".into(), "nobody".into()), ("shot".into(), "a \"b\"\nc".into())];
    let image = Image::from_floats(spec.clone(), &noise(12)).unwrap();
    for format in [ImageFormat::Tiff, ImageFormat::Exr] {
        let mut back = round_trip(&image, format).spec().clone();
        back.metadata.sort();
        assert_eq!(back, spec, "{format}");
    }
}

#[test]
fn each_format_gets_the_alpha_that_it_demands() {
    let premultiplied = image([1, 1], TexelType::Float, &[0.25, 0.125, 0.0, 0.5]);
    let straight = round_trip(&premultiplied, ImageFormat::Png);
    assert_near(&straight.to_floats(), &[0.5, 0.25, 0.0, 0.5], 1e-4);
    assert_eq!(round_trip(&straight, ImageFormat::Tiff).spec().alpha, Alpha::Straight(3));
    assert_near(&round_trip(&straight, ImageFormat::Exr).to_floats(), &premultiplied.to_floats(), 1e-4);
}

#[test]
fn an_image_that_a_format_cannot_hold_leaves_the_old_file() {
    let folder = Folder::new();
    let path = folder.file(b"earlier");
    let error = noise_image([2, 2], 5, TexelType::U8).write_as(&path, ImageFormat::Png).unwrap_err();
    assert_eq!((error.file(), error.cause()), (Some(&*path), "a PNG cannot hold 5 channels; use TIFF or EXR"));
    assert_eq!(std::fs::read(path).unwrap(), b"earlier");
}
