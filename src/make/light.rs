//! Steps that change each pixel on its own, and give floats with premultiplied alpha.

use rayon::prelude::*;

use super::MakeOptions;
use super::encoding::Encoding;
use crate::image::reader::{Reader, batch_rows};
use crate::image::{ImageSpec, sample};
use crate::{Alpha, ColorSpace, TexelType};

/// The pixels that a thread takes at a time.
const PIXELS_AT_ONCE: usize = 4096;

/// The linear light that a source stands for.
pub(super) fn of<'a>(source: Reader<'a>, options: &MakeOptions) -> Reader<'a> {
    let encoding = Encoding::of_source(&source.spec, options);
    map_pixels(source, move |pixels| encoding.to_light(pixels))
}

/// Applies or undoes the sRGB curve as maketx does: on colours that are multiplied by alpha, unless `unpremultiply`.
pub(super) fn convert(source: Reader, [from, to]: [ColorSpace; 2], unpremultiply: bool) -> Reader {
    let given = Encoding { color_space: from, ..Encoding::of(&source.spec) };
    let wanted = Encoding { color_space: to, texel_type: TexelType::Float, ..given };
    map_pixels(source, move |pixels| {
        let mut values = sample::to_floats(pixels, given.texel_type);
        let are_codes = match (given.alpha, unpremultiply) {
            (Alpha::Straight(alpha), false) => {
                sample::premultiply(&mut values, given.channels, alpha);
                false
            }
            (Alpha::Premultiplied(alpha), true) => {
                sample::unpremultiply(&mut values, given.channels, alpha);
                false
            }
            _ => true,
        };
        given.undo_curve(&mut values, are_codes);
        wanted.apply_curve(&mut values);
        if let Some(alpha) = given.alpha.channel().filter(|_| unpremultiply) {
            sample::premultiply(&mut values, given.channels, alpha);
        }
        values
    })
}

fn map_pixels<'a>(mut source: Reader<'a>, change: impl Fn(&[u8]) -> Vec<f32> + Send + Sync + 'a) -> Reader<'a> {
    let alpha = source.spec.alpha.channel().map_or(Alpha::None, Alpha::Premultiplied);
    let mut spec = ImageSpec { texel_type: TexelType::Float, alpha, ..source.spec.clone() };
    spec.texture.color_space = ColorSpace::Linear;
    let (path, batch, mut left) = (source.path.clone(), batch_rows(spec.row_bytes()) as u64, spec.rows());
    let reader = Reader::new(spec, move || {
        let count = left.min(batch);
        left -= count;
        let rows = source.rows(count as usize)?;
        let parts: Vec<_> = rows.par_chunks(PIXELS_AT_ONCE * source.spec.pixel_bytes()).map(&change).collect();
        Ok(Vec::from_iter(parts.iter().map(|part| bytemuck::cast_slice(part))).concat())
    });
    reader.named(path)
}
