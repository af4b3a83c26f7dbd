//! The converter.

use std::ffi::{c_char, c_int};

use texod::Result;
use texod::make::{self, MakeKind, MakeOptions, Source};

use crate::arguments::{input, optional_text, path};
use crate::status::{bad_argument, status};

fn parse(list: &str) -> Result<MakeOptions> {
    let mut options = MakeOptions::default();
    for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
        let (name, value) = item.split_once('=').unwrap_or((item, "1"));
        let bad = || bad_argument(format_args!("option {name}: {value:?} makes no sense"));
        let switch = || ["0", "1"].iter().position(|known| *known == value).map(|on| on == 1).ok_or_else(bad);
        match name {
            "kind" => options.kind = Some(value.parse()?),
            "format" => options.format = Some(value.parse()?),
            "pattern" => options.pattern = Some(value.parse()?),
            "tile" => options.tile_size = Some([value.parse().map_err(|_| bad())?; 3]),
            "wrap" => options.wrap = [Some(value.parse()?); 3],
            "swrap" => options.wrap[0] = Some(value.parse()?),
            "twrap" => options.wrap[1] = Some(value.parse()?),
            "filter" => options.prefilter = value.parse()?,
            "type" => options.texel_type = Some(value.parse()?),
            "codec" => options.codec = value.parse()?,
            "psnr" => options.psnr = Some(value.parse().map_err(|_| bad())?),
            "colorspace" => options.color_space = Some(value.parse()?),
            "alpha" => options.alpha = Some(value.parse()?),
            "premultiply" => options.premultiply = switch()?,
            "fixnan" => options.non_finite = value.parse()?,
            "channels" => options.channels = Some(value.parse().map_err(|_| bad())?),
            "fov" => options.cube_fov = Some(value.parse().map_err(|_| bad())?),
            "fullpixels" => options.full_pixels = switch()?,
            "update" => options.update = switch()?,
            _ => return Err(bad_argument(format_args!("unknown option {name:?}"))),
        }
    }
    Ok(options)
}

/// Makes one texture from `count` image files: one, the six faces of a cube (+x -x +y -y +z -z), or a volume's slices.
///
/// `options` is NULL or a list such as "wrap=periodic,colorspace=srgb,update". Its names are those of `texod make`:
/// kind, format, pattern, tile, wrap, swrap, twrap, filter, type, codec, psnr, colorspace, alpha, premultiply, fixnan,
/// channels, fov, fullpixels and update. A failure leaves an earlier output whole.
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
        let options = parse(options)?;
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
        make::texture(source, output, &options).map(drop)
    })
}
