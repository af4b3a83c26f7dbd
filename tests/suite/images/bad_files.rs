//! Files that are damaged, that lie, or that we do not read.

use texod::image::{Image, ImageFormat};
use texod::inspect::StoredTexture;
use texod::make::{self, MakeOptions, TextureFormat};
use texod::{Error, ErrorKind, TexelType, TextureSystem};

use super::bitmaps::bmp;
use super::build::{Page, exr_header, jpeg, jpeg_frame, jpeg_stream, png, tiff, zlib};
use super::{Folder, noise, noise_image};

/// The converter's error, which a lookup must give too, and which names the file.
#[track_caller]
fn refusal(file: &[u8]) -> Error {
    let folder = Folder::new();
    let (path, output) = (folder.file(file), folder.fresh());
    let error = make::texture(&path, &output, &MakeOptions::default()).unwrap_err();
    assert_eq!(error.file(), Some(&*path), "{error}");
    assert!(!output.exists());
    let looked_up = TextureSystem::new(folder.settings()).open(&path).map(drop).unwrap_err();
    assert_eq!(looked_up.cause(), error.cause());
    error
}

fn channels(count: usize) -> Vec<(String, i32)> {
    (0..count).map(|channel| (format!("c{channel:05}"), 1)).collect()
}

#[test]
fn what_we_cannot_read_is_refused_by_name() {
    let page = Page::new([1, 1], 3, 8).chunks([vec![0; 16]]);
    let mut arithmetic = jpeg(&[&[0]]);
    arithmetic[1][1] = 0xc9;
    let cases = [
        (b"GIF89a and so on".to_vec(), "GIF"),
        (b"8BPS\0\x01".to_vec(), "Photoshop"),
        (b"DDS \x7c\0\0\0".to_vec(), "DDS"),
        (b"version https://git-lfs.github.com/spec/v1".to_vec(), "Git LFS"),
        (b"some words that are no picture".to_vec(), "not an image"),
        (b"#?RADIANCE\n\n+X 1 -Y 1\n\0\0\0\0".to_vec(), "turned"),
        (tiff(page.clone().short(259, &[4])), "CCITT"),
        (tiff(page.clone().short(259, &[34925])), "LZMA"),
        (tiff(page.clone().short(262, &[8])), "L*a*b*"),
        (tiff(page.clone().bytes(50706, &[1, 4, 0, 0])), "DNG"),
        (tiff(page.short(258, &[5, 6, 5])), "differ in bit depth"),
        (jpeg_stream(&arithmetic.concat()), "arithmetic"),
        (jpeg_stream(&jpeg_frame([24, 8], &[0x31, 0x11, 0x11])), "sampled 3 x 1, 1 x 1, 1 x 1"),
        (jpeg_stream(&jpeg_frame([8, 32], &[0x14, 0x12, 0x11])), "sampled 1 x 4, 1 x 2, 1 x 1"),
        (png([1, 1], [8, 0, 0], &[(b"NEWS", &[])], &[0; 2]), "critical chunk NEWS"),
        (b"P7 WIDTH 1 HEIGHT 1 DEPTH 4 MAXVAL 9 TUPLTYPE CMYK ENDHDR ....".to_vec(), "CMYK"),
        (jpeg_stream(&jpeg_frame([8, 0], &[0x11])), "DNL"),
        (jpeg_stream(&jpeg(&[&[0, 0]]).concat()), "2 components"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\x04CgBI........".to_vec(), "Apple"),
        (exr_header([2, 2], &channels(1), 0, true), "deep"),
        (exr_header([2, 2], &[("BY".into(), 2), ("Y".into(), 1)], 0, false), "subsampled"),
        (exr_header([2, 2], &channels(1), 10, false), "HTJ2K"),
    ];
    for (file, name) in cases {
        let error = refusal(&file);
        assert!(error.kind() == ErrorKind::Unsupported && error.cause().contains(name), "{name}: {error}");
    }
}

#[test]
fn a_tiny_file_that_claims_a_billion_tiles_or_ten_thousand_channels_is_refused_at_once() {
    let chunk = [zlib(&[0; 256])];
    let huge = Page::new([512_000, 512_000], 1, 8).short(259, &[8]).chunks(chunk.clone());
    let mut vast_jpeg = jpeg(&[&[0]]);
    vast_jpeg[1][5..9].fill(0xf0);
    let cases = [
        (tiff(huge.clone().tiles([16, 16])), "1024000000 tiles"),
        (tiff(huge.clone().tiles([512_000, 512_000])), "the limit is"),
        (tiff(huge), "cannot hold"),
        (tiff(Page::new([16, 16], 10_000, 8).tiles([16, 16]).chunks(chunk.clone())), "10000 channels"),
        (tiff(Page::new([1 << 31, 1], 1, 8).chunks(chunk.clone())), "the limit is"),
        (tiff(Page::new([16, 16], 1, 8).tiles([0, 16]).chunks(chunk)), "the tiles are 0 x 16"),
        (exr_header([1, 1], &channels(10_000), 0, false), "10000 channels"),
        (exr_header([1000, 16_000_000], &channels(1), 0, false), "16000000 blocks"),
        (png([1_000_000, 1_000_000], [8, 0, 0], &[], &[0; 99]), "cannot hold"),
        (jpeg_stream(&vast_jpeg.concat()), "cannot hold"),
        (b"PF 1000000 1000000 -1 ....".to_vec(), "truncated"),
        (b"P5 60000 60000 255 ....".to_vec(), "cannot hold"),
        (b"#?RGBE\n\n-Y 1000000 +X 1000000\n....".to_vec(), "cannot hold"),
        (vec![0, 0, 10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 99, 0, 99, 24, 0, 1, 2], "cannot hold"),
        (Vec::new(), "empty"),
    ];
    for (file, cause) in cases {
        let error = refusal(&file);
        assert!(error.cause().contains(cause), "{cause}: {error}");
    }
}

#[test]
fn a_png_with_too_much_text_is_refused_before_the_text_is_read() {
    let start = &png([1, 1], [8, 0, 0], &[], &[0; 2])[..33];
    let one_long = b"\x7f\0\0\0tEXt".to_vec();
    let many_short = b"\0\0\0\x02tEXta\0....".repeat(1 << 17);
    for chunks in [one_long, many_short] {
        let error = refusal(&[start, &chunks].concat());
        assert!(error.kind() == ErrorKind::Limit && error.cause().contains("16777216"), "{error}");
    }
}

#[test]
fn an_exr_with_too_many_attributes_is_refused_before_they_are_held() {
    let start = &exr_header([1, 1], &channels(1), 0, false)[..8];
    let one_long = b"a\0string\0\0\0\0\x7f".to_vec();
    for attributes in [one_long, b"a\0b\0\0\0\0\0".repeat(1 << 15)] {
        let error = refusal(&[start, &attributes].concat());
        assert!(error.kind() == ErrorKind::Limit && error.cause().contains("16777216"), "{error}");
    }
}

#[test]
fn a_tod_file_whose_line_ends_were_changed_is_called_damaged() {
    let folder = Folder::new();
    let mut file = std::fs::read(folder.make(&noise_image([4, 4], 1, TexelType::U8), |_| {})).unwrap();
    file.retain(|&byte| byte != b'\r');
    assert!(refusal(&file).cause().contains("took it for text"));
}

#[test]
fn tiff_directories_that_form_a_loop_are_refused() {
    let mut file = tiff(Page::new([1, 1], 1, 8).tiles([16, 16]).text(33302, "Plain Texture").chunks([vec![0; 256]]));
    let link = file.len() - 4;
    file.copy_within(4..8, link);
    assert!(StoredTexture::open(Folder::new().file(&file)).unwrap_err().cause().contains("loop"));
}

/// A small file of each format that has a parser of ours, or a decoder that could panic.
fn samples(folder: &Folder) -> Vec<Vec<u8>> {
    let image = noise_image([20, 18], 3, TexelType::U8);
    let plain = [ImageFormat::Tiff, ImageFormat::Png, ImageFormat::Exr].map(|format| {
        let path = folder.fresh();
        image.write_as(&path, format).unwrap();
        path
    });
    let tiled = [TextureFormat::Tiff, TextureFormat::Exr].map(|format| {
        folder.make(&image, |options| (options.format, options.tile_size) = (Some(format), Some([16; 3])))
    });
    let mut files: Vec<_> = plain.iter().chain(&tiled).map(|path| std::fs::read(path).unwrap()).collect();
    files.push(jpeg_stream(
        &jpeg(&[&[10, 99, 200], &[250, 7, 128]].repeat(8).iter().map(|block| &block[..]).collect::<Vec<_>>()).concat(),
    ));
    files.push([&b"#?RGBE\n\n-Y 2 +X 8\n"[..], &[2, 2, 0, 8, 136, 1, 136, 2, 136, 3, 136, 130].repeat(2)].concat());
    files.push([&[0, 0, 10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 5, 0, 3, 0, 32, 8][..], &[0x84, 1, 2, 3, 4].repeat(3)].concat());
    files.push(bmp(40, [5, 3], [4, 2], &[1, 2, 3], &[2, 0x12, 0, 3, 0x21, 0, 0, 0].repeat(3)));
    files.push(bmp(56, [3, 2], [16, 3], &[0xf00, 0xf0, 0xf, 0xf000], &[7; 16]));
    files.push(b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 2\nMAXVAL 300\nENDHDR\n\0\x01\0\x02\x01\0\0\x04".to_vec());
    files
}

/// Reads all that there is to read, as an image and tile by tile.
fn read_all(folder: &Folder, file: &[u8]) -> Result<Image, Error> {
    let path = folder.path("damaged");
    std::fs::write(&path, file).unwrap();
    // A file of this age is opened without waiting for the clock to tick.
    let old = std::time::SystemTime::now() - std::time::Duration::from_secs(60);
    std::fs::File::options().write(true).open(&path).unwrap().set_modified(old).unwrap();
    let texture = StoredTexture::open_if_tiled(&path)?;
    match texture.and_then(|texture| texture.verify(|_| {}).faults.into_iter().next()) {
        Some(fault) => Err(fault),
        None => Image::read(path),
    }
}

#[test]
fn a_truncated_file_gives_an_error_or_all_its_pixels() {
    let folder = Folder::new();
    for file in samples(&folder) {
        let whole = read_all(&folder, &file).unwrap();
        for len in (0..file.len()).rev().step_by(1 + file.len() / 150) {
            match read_all(&folder, &file[..len]) {
                Ok(image) => {
                    assert!(image.bytes() == whole.bytes(), "{len} of {} bytes of {:?}", file.len(), &file[..4])
                }
                Err(error) => assert_eq!(error.file(), Some(&*folder.path("damaged"))),
            }
        }
    }
}

#[test]
fn changed_bytes_never_make_a_reader_panic() {
    let folder = Folder::new();
    for file in samples(&folder) {
        let mut refused = 0;
        for &[place, value] in noise(600).as_chunks().0 {
            let mut damaged = file.clone();
            damaged[(place * file.len() as f32) as usize] = (value * 256.0) as u8;
            refused += usize::from(read_all(&folder, &damaged).is_err());
        }
        assert!(refused > 0);
    }
}
