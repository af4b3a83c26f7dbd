//! The many ways in which a TIFF can store its pixels.

use texod::image::Image;
use texod::{Alpha, TexelType};
use weezl::BitOrder;
use weezl::encode::Encoder;

use super::build::{Flavour, Page, jpeg, jpeg_stream, pack_bits, tiff, zlib};
use super::{Folder, assert_near, noise};

fn read(file: &[u8]) -> Image {
    Image::read(Folder::new().file(file)).unwrap()
}

fn flavours() -> impl Iterator<Item = Flavour> + Clone {
    [(false, false), (true, false), (false, true), (true, true)]
        .into_iter()
        .map(|(big_endian, big_tiff)| Flavour { big_endian, big_tiff })
}

type Compress = fn(&[u8]) -> Vec<u8>;

const CODECS: [(u64, Compress); 6] = [
    (1, <[u8]>::to_vec),
    (5, |bytes| Encoder::with_tiff_size_switch(BitOrder::Msb, 8).encode(bytes).unwrap()),
    (5, |bytes| Encoder::new(BitOrder::Lsb, 8).encode(bytes).unwrap()),
    (8, zlib),
    (32773, |bytes| bytes.chunks(100).flat_map(|run| [&[128, run.len() as u8 - 1], run].concat()).collect()),
    (50000, |bytes| zstd::encode_all(bytes, 1).unwrap()),
];

fn noise_bytes(count: usize) -> Vec<u8> {
    noise(count).into_iter().map(|value| (value * 16.0) as u8).collect()
}

#[test]
fn every_codec_reads_in_strips_and_tiles_and_planes() {
    let (width, height) = (37, 21);
    let pixels = noise_bytes(width * height * 3);
    let sample =
        |x: usize, y: usize, channel| if x < width && y < height { pixels[(y * width + x) * 3 + channel] } else { 0 };
    for ((code, compress), flavour) in CODECS.into_iter().zip(flavours().cycle()) {
        for (tiled, planar) in [(false, false), (false, true), (true, false), (true, true)] {
            let (across, down) = if tiled { (16, 16) } else { (width, 8) };
            let mut chunks = Vec::new();
            for plane in if planar { vec![0..1, 1..2, 2..3] } else { Vec::from_iter(Some(0..3)) } {
                for top in (0..height).step_by(down) {
                    for left in (0..width).step_by(across) {
                        let rows = top..if tiled { top + down } else { height.min(top + down) };
                        let places = rows.flat_map(|y| (left..left + across).map(move |x| (x, y)));
                        let samples = places.flat_map(|(x, y)| plane.clone().map(move |channel| sample(x, y, channel)));
                        chunks.push(compress(&samples.collect::<Vec<_>>()));
                    }
                }
            }
            let page =
                Page::new([37, 21], 3, 8).short(259, &[code]).short(284, &[1 + u64::from(planar)]).chunks(chunks);
            let page = if tiled { page.tiles([16, 16]) } else { page.long(278, 8) };
            assert_eq!(read(&flavour.tiff(&[page])).bytes(), pixels, "codec {code}, tiled {tiled}, planar {planar}");
        }
    }
}

#[test]
fn a_strip_too_large_to_hold_is_streamed() {
    let pixels: Vec<_> = noise_bytes(4999).into_iter().cycle().take(2100 * 2100).collect();
    for (code, compress) in CODECS {
        let page = Page::new([2100, 2100], 1, 8).short(259, &[code]).chunks([compress(&pixels)]);
        assert!(read(&tiff(page)).bytes() == pixels, "codec {code}");
    }
}

#[test]
fn packbits_repeats() {
    let page = Page::new([5, 1], 1, 8).short(259, &[32773]).chunks([vec![0xfd, 7, 0, 9]]);
    assert_eq!(read(&tiff(page)).bytes(), [7, 7, 7, 7, 9]);
}

#[test]
fn unsigned_samples_of_every_width_span_zero_to_one() {
    for bits in 1..=32 {
        let max = (1u64 << bits) - 1;
        let row = [0, max, max / 3];
        let packed = pack_bits(row.map(|value| (value, bits)), 1);
        let page = Page::new([3, 2], 1, bits.into()).chunks([packed.repeat(2)]);
        let image = read(&Flavour { big_endian: true, big_tiff: false }.tiff(&[page]));
        let step = if bits <= 8 { 0.5 / 255.0 } else { 1e-5 };
        assert_near(&image.to_floats(), &row.map(|value| (value as f64 / max as f64) as f32).repeat(2), step);
    }
}

#[test]
fn signed_samples_keep_their_sign() {
    for (flavour, size) in flavours().flat_map(|flavour| [1, 2, 3, 4].map(|size| (flavour, size))) {
        let max = (1i64 << (8 * size - 1)) - 1;
        let strip = [max, 0, -max, -max - 1].map(|value| flavour.integer(value as u64, size)).concat();
        let page = Page::new([4, 1], 1, 8 * size as u64).short(339, &[2]).chunks([strip]);
        assert_eq!(read(&flavour.tiff(&[page])).to_floats(), [1.0, 0.0, -1.0, -1.0]);
    }
}

#[test]
fn the_horizontal_predictor_works_on_whole_samples_in_either_byte_order() {
    for flavour in flavours() {
        let differences = [0x01ff, 7, 0x0001, 0xfffe].map(|value| flavour.integer(value, 2)).concat();
        let page = Page::new([2, 1], 2, 16).short(259, &[8]).short(317, &[2]).chunks([zlib(&differences)]);
        assert_eq!(read(&flavour.tiff(&[page])).bytes(), bytemuck::cast_slice::<_, u8>(&[0x01ff_u16, 7, 0x0200, 5]));
    }
}

#[test]
fn floats_of_three_widths_read_with_and_without_their_predictor() {
    let values = [1.5f32, -0.25, 1024.0];
    let widths = [
        (2, values.map(|value| half::f16::from_f32(value).to_bits().into())),
        (4, values.map(|value| value.to_bits().into())),
        (8, values.map(|value| f64::from(value).to_bits())),
    ];
    for (flavour, (size, words)) in flavours().flat_map(|flavour| widths.map(|width| (flavour, width))) {
        let page = Page::new([3, 1], 1, 8 * size as u64).short(339, &[3]);
        let plain = page.clone().chunks([words.map(|word| flavour.integer(word, size)).concat()]);
        let ranked: Vec<_> = (0..size).rev().flat_map(|rank| words.map(|word| (word >> (8 * rank)) as u8)).collect();
        let differences: Vec<_> =
            ranked.iter().zip([0].iter().chain(&ranked)).map(|(a, b)| a.wrapping_sub(*b)).collect();
        let predicted = page.short(259, &[8]).short(317, &[3]).chunks([zlib(&differences)]);
        for page in [plain, predicted] {
            assert_eq!(read(&flavour.tiff(&[page])).to_floats(), values);
        }
    }
}

#[test]
fn colour_models_become_grey_or_rgb() {
    let negative = Page::new([2, 1], 1, 8).short(262, &[0]).chunks([vec![0, 200]]);
    assert_eq!(read(&tiff(negative)).bytes(), [255, 55]);

    let map = [[0, 0, 65535, 0], [0, 2570, 0, 0], [65535, 0, 0, 0]].concat();
    let palette = Page::new([3, 1], 1, 2).short(262, &[3]).short(320, &map).chunks([vec![0b0001_1000]]);
    assert_eq!(read(&tiff(palette)).bytes(), [0, 0, 255, 0, 10, 0, 255, 0, 0]);

    let cmyk = Page::new([2, 1], 4, 8).short(262, &[5]).chunks([vec![255, 0, 0, 0, 0, 0, 255, 155]]);
    assert_eq!(read(&tiff(cmyk)).bytes(), [0, 255, 255, 100, 100, 0]);

    let units = vec![10, 20, 128, 128, 76, 76, 85, 255];
    let ycbcr = Page::new([3, 1], 3, 8).short(262, &[6]).short(530, &[2, 1]).chunks([units]);
    assert_eq!(read(&tiff(ycbcr)).bytes(), [10, 10, 10, 20, 20, 20, 254, 0, 0]);
}

#[test]
fn jpeg_strips_share_their_tables() {
    let [tables, red] = jpeg(&[&[76, 85, 255]]);
    let [_, grey] = jpeg(&[&[90, 128, 128]]);
    let page = Page::new([5, 10], 3, 8).short(259, &[7]).short(262, &[6]).long(278, 8);
    let image = read(&tiff(page.bytes(347, &jpeg_stream(&tables)).chunks([jpeg_stream(&red), jpeg_stream(&grey)])));
    assert_near(&image.to_floats(), &[[1.0, 0.0, 0.0].repeat(40), [90.0 / 255.0].repeat(30)].concat(), 2.0 / 255.0);
}

#[test]
fn a_jpeg_strip_may_be_grey_and_alpha_and_ignores_the_fill_order() {
    for fill_order in [1, 2] {
        let page = Page::new([8, 8], 2, 8).short(259, &[7]).short(266, &[fill_order]).short(338, &[1]);
        let image = read(&tiff(page.chunks([jpeg_stream(&jpeg(&[&[60, 200]]).concat())])));
        assert_eq!((image.bytes(), image.spec().alpha), (&[60, 200].repeat(64)[..], Alpha::Premultiplied(1)));
    }
}

#[test]
fn bits_can_be_filled_from_the_low_end() {
    let page = Page::new([3, 1], 1, 1).short(266, &[2]).chunks([vec![0b110]]);
    assert_eq!(read(&tiff(page)).bytes(), [0, 255, 255]);
}

#[test]
fn extra_samples_say_which_channel_is_alpha() {
    let cases: [(&[u64], _); 4] = [
        (&[], Alpha::Premultiplied(3)),
        (&[0, 0], Alpha::None),
        (&[2, 0], Alpha::Straight(3)),
        (&[0, 1], Alpha::Premultiplied(4)),
    ];
    for (extras, alpha) in cases {
        let image = read(&tiff(Page::new([1, 1], 5, 8).short(338, extras).chunks([vec![1, 2, 3, 4, 5]])));
        assert_eq!(
            (image.spec().alpha, image.spec().texel_type, image.bytes()),
            (alpha, TexelType::U8, &[1, 2, 3, 4, 5][..])
        );
    }
}

#[test]
fn a_volume_can_be_stored_in_thick_tiles() {
    let tile = |first: u8| (0..2).flat_map(|z| [first + z; 256]).collect();
    let page = Page::new([3, 2], 1, 8).tiles([16, 16]).long(32997, 3).long(32998, 2).chunks([tile(10), tile(12)]);
    let image = read(&tiff(page));
    assert_eq!((image.spec().size, image.bytes()), ([3, 2, 3], &[[10; 6], [11; 6], [12; 6]].concat()[..]));
}
