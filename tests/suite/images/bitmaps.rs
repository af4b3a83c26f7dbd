//! The variants of TGA and BMP, and what their spare bits mean.

use texod::image::Image;
use texod::{Alpha, ErrorKind, Footprint};

use super::{Folder, assert_near};

fn read(file: &[u8]) -> Image {
    Image::read(Folder::new().file(file)).unwrap()
}

/// Of a picture that is one colour, and large enough that its black surroundings do not show.
fn look_up(file: &[u8]) -> [f32; 4] {
    let folder = Folder::new();
    folder.look_up(&folder.file(file), Footprint::point(0.5, 0.5))
}

fn tga([image_type, bits, descriptor]: [u8; 3], [width, height]: [u8; 2], pixels: &[u8]) -> Vec<u8> {
    [&[0, 0, image_type, 0, 0, 0, 0, 0, 0, 0, 0, 0, width, 0, height, 0, bits, descriptor], pixels].concat()
}

fn with_attributes_type(file: Vec<u8>, attributes_type: u8) -> Vec<u8> {
    let extension = [&495u16.to_le_bytes()[..], &[0; 492], &[attributes_type]].concat();
    [&file[..], &extension, &(file.len() as u64).to_le_bytes(), b"TRUEVISION-XFILE.\0"].concat()
}

/// `rest` is what follows the first 40 bytes of the header: more of it, masks or the palette.
pub fn bmp(
    header_bytes: u32,
    [width, height]: [i32; 2],
    [bits, compression]: [u32; 2],
    rest: &[u32],
    pixels: &[u8],
) -> Vec<u8> {
    let start = 54 + 4 * rest.len() as u32;
    let head = [0, 0, start, header_bytes, width as u32, height as u32, bits << 16 | 1, compression, 0, 0, 0, 0, 0];
    [b"BM", bytemuck::cast_slice(&head), bytemuck::cast_slice(rest), pixels].concat()
}

#[test]
fn a_version_1_tga_whose_alpha_is_all_zero_keeps_its_colours() {
    let file = tga([2, 32, 8], [8, 8], &[51, 102, 204, 0].repeat(64));
    assert_near(&look_up(&file), &[0.8, 0.4, 0.2, 0.0], 1e-4);
    for (attributes_type, want) in [(0, [0.8, 0.4, 0.2, 1.0]), (2, [0.8, 0.4, 0.2, 0.0]), (3, [0.0; 4])] {
        assert_near(&look_up(&with_attributes_type(file.clone(), attributes_type)), &want, 1e-4);
    }
}

#[test]
fn a_tga_says_whether_it_is_premultiplied() {
    let file = tga([2, 32, 8], [8, 8], &[0, 0, 100, 128].repeat(64));
    for (attributes_type, red) in [(3, 0.197), (4, 0.392)] {
        assert_near(&look_up(&with_attributes_type(file.clone(), attributes_type)), &[red, 0.0, 0.0, 0.502], 5e-4);
    }
}

#[test]
fn a_tga_starts_at_any_corner_and_its_runs_cross_rows() {
    for (descriptor, want) in [(0, [7, 9, 7, 7]), (0x10, [9, 7, 7, 7]), (0x20, [7, 7, 7, 9]), (0x30, [7, 7, 9, 7])] {
        assert_eq!(read(&tga([11, 8, descriptor], [2, 2], &[0x82, 7, 0, 9])).bytes(), want);
    }
}

#[test]
fn tga_pixels_of_sixteen_bits() {
    let red_and_blue = tga([2, 16, 1], [2, 1], &[0x00, 0xfc, 0x10, 0x00]);
    assert_eq!(read(&red_and_blue).bytes(), [255, 0, 0, 0, 0, 132]);
    assert_eq!(read(&with_attributes_type(red_and_blue, 3)).bytes(), [255, 0, 0, 255, 0, 0, 132, 0]);
    let grey = read(&tga([3, 16, 8], [1, 1], &[10, 20]));
    assert_eq!((grey.bytes(), grey.spec().alpha), (&[10, 20][..], Alpha::Straight(1)));
    assert_eq!(read(&tga([3, 16, 0], [1, 1], &[0x34, 0x12])).bytes(), 0x1234_u16.to_ne_bytes());
}

#[test]
fn a_tga_palette_may_start_at_any_index_and_go_unused() {
    let with_palette = |layout, pixels: &[u8]| {
        let mut file = tga(layout, [2, 1], &[&[1, 2, 3, 4, 5, 6, 7, 8], pixels].concat());
        file[1] = 1;
        file[3..8].copy_from_slice(&[44, 1, 2, 0, 32]);
        file
    };
    assert_eq!(read(&with_palette([1, 16, 0], &[45, 1, 44, 1])).bytes(), [7, 6, 5, 3, 2, 1]);
    assert_eq!(read(&with_palette([1, 16, 8], &[45, 1, 44, 1])).bytes(), [7, 6, 5, 8, 3, 2, 1, 4]);
    assert_eq!(read(&with_palette([2, 24, 0], &[9; 6])).bytes(), [9; 6]);
    let error = Image::read(Folder::new().file(&with_palette([1, 16, 0], &[46, 1, 44, 1]))).unwrap_err();
    assert_eq!(error.cause(), "the palette has no colour 302");
}

#[test]
fn the_colours_of_a_bmp_are_not_multiplied_by_its_alpha() {
    let (pixels, masks) = ([64, 64, 64, 128].repeat(64), [0xff_0000, 0xff00, 0xff, 0xff00_0000]);
    for file in [bmp(40, [8, 8], [32, 0], &[], &pixels), bmp(56, [8, 8], [32, 3], &masks, &pixels)] {
        assert_near(&look_up(&file), &[0.251, 0.251, 0.251, 0.502], 1e-4);
    }
}

#[test]
fn bmp_masks_can_lie_anywhere() {
    assert_eq!(read(&bmp(40, [1, 1], [16, 3], &[0xf800, 0x07e0, 0x1f], &[0xf0, 0x07])).bytes(), [0, 255, 132]);
    assert_eq!(
        read(&bmp(40, [1, 1], [32, 6], &[0xff00_0000, 0xff_0000, 0xff00, 0xff], &[1, 2, 3, 4])).bytes(),
        [4, 3, 2, 1]
    );
    let deep = read(&bmp(52, [1, 1], [32, 3], &[0x3ff0_0000, 0xf_fc00, 0x3ff], &0x3ff0_0200_u32.to_le_bytes()));
    assert_near(&deep.to_floats(), &[1.0, 0.0, 512.0 / 1023.0], 2e-5);
}

#[test]
fn bmp_palettes_of_every_depth_and_header() {
    let (palette, want) = ([0x01_0203, 0x04_0506], [4, 5, 6, 1, 2, 3, 4, 5, 6]);
    for (bits, row) in [(1, [0b1010_0000, 0, 0]), (2, [0b0100_0100, 0, 0]), (4, [0x10, 0x10, 0]), (8, [1, 0, 1])] {
        assert_eq!(read(&bmp(40, [3, -1], [bits, 0], &palette, &row)).bytes(), want, "{bits} bits");
    }
    let os2 =
        [&b"BM"[..], &[0; 8], &[32, 0, 0, 0, 12, 0, 0, 0, 3, 0, 1, 0, 1, 0, 1, 0, 3, 2, 1, 6, 5, 4, 0xa0, 0, 0, 0]];
    assert_eq!(read(&os2.concat()).bytes(), want);
    assert_eq!(read(&bmp(40, [2, 1], [8, 0], &[0x09_0909, 0x05_0505], &[1, 0])).bytes(), [5, 9]);
}

#[test]
fn a_run_length_bmp_of_odd_width_may_code_its_padding() {
    let reds = |file: Vec<u8>| Vec::from_iter(read(&file).bytes().iter().copied().step_by(3));
    let palette = [0, 0x01_0000, 0x02_0000, 0x03_0000];
    let four_bit = [4, 0x12, 0, 0, 0, 4, 0x32, 0x10, 0, 0, 0, 2, 1, 0, 1, 0x30, 0, 1];
    assert_eq!(reds(bmp(40, [3, 3], [4, 2], &palette, &four_bit)), [0, 3, 0, 3, 2, 1, 1, 2, 1]);
    let eight_bit = [4, 2, 0, 0, 0, 3, 3, 2, 1, 0];
    assert_eq!(reds(bmp(40, [3, 2], [8, 1], &palette, &eight_bit)), [3, 2, 1, 2, 2, 2]);
}

#[test]
fn the_other_variants_are_refused_by_name() {
    let cases = [
        (tga([2, 24, 0x40], [1, 1], &[0; 3]), "interleaved"),
        (tga([3, 1, 0], [8, 1], &[0]), "1 bits a colour"),
        (bmp(40, [1, 1], [0, 4], &[], &[0; 9]), "holds a JPEG"),
        (bmp(40, [1, 1], [0, 5], &[], &[0; 9]), "holds a PNG"),
        (bmp(40, [1, 1], [64, 0], &[], &[0; 8]), "64-bit"),
        (bmp(64, [1, 1], [1, 3], &[0; 8], &[0; 4]), "Huffman"),
    ];
    for (file, name) in cases {
        let error = Image::read(Folder::new().file(&file)).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.cause().contains(name), "{name}: {error}");
    }
}
