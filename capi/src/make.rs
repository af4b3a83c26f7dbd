//! The converter.

use std::ffi::{c_char, c_int};

use texod::Result;
use texod::make::{self, MakeKind, MakeOptions, Source};

use crate::arguments::{input, optional_text, path};
use crate::status::{bad_argument, status};

/// Makes one texture from `count` image files: one, the six faces of a cube (+x -x +y -y +z -z), or a volume's slices.
///
/// `options` is NULL or a list such as "wrap=periodic,colorspace=srgb,update". Its names are those of `texod make`:
/// kind, format, pattern, tile, wrap, swrap, twrap, filter, type, codec, psnr, colorspace, alpha, premultiply, fixnan,
/// channels, fov, fullpixels, update, compression, resize, sharpen, lightprobe, and world-to-camera and
/// world-to-screen with 16 numbers between spaces. A failure leaves an earlier output whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_make(
    images: *const *const c_char,
    count: usize,
    output: *const c_char,
    options: *const c_char,
) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        let (images, output, options) = unsafe {
            (input(images, count, "images")?, path(output, "the output")?, optional_text(options, "options")?)
        };
        // SAFETY: the header's contract.
        let mut files = images
            .iter()
            .map(|&image| unsafe { path(image, "an image") }.map(Source::file))
            .collect::<Result<Vec<_>>>()?;
        let options: MakeOptions = options.parse()?;
        let source =
            match (files.len(), options.kind) {
                (1, _) => files.remove(0),
                (_, Some(MakeKind::Volume)) => Source::slices(files),
                (_, kind) => {
                    let faces = files.try_into().ok().filter(|_| kind == Some(MakeKind::Cube));
                    Source::cube_faces(faces.ok_or_else(|| {
                        bad_argument("give one image, six with kind=cube, or slices with kind=volume")
                    })?)
                }
            };
        // Rayon's global pool would have no threads in a forked child, and its threads would take SIGXFSZ.
        texod::host::on_own_threads(|| make::texture(source, output, &options).map(drop))
    })
}
