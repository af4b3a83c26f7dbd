//! A TIFF file, as an image and as a texture.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| texod_fuzz::run(input, read));

fn read(input: &[u8]) {
    if input.starts_with(b"II") || input.starts_with(b"MM") {
        let path = texod_fuzz::write("input.tif", input);
        texod::image::Image::read(&path).ok();
        texod_fuzz::textures::use_file(&path);
    }
}
