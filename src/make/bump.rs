//! Bump slopes: a height, its two slopes and their products. Filtered, the products tell a shader how rough the bumps
//! within a footprint are.

use super::source::generate;
use crate::image::reader::Reader;
use crate::image::{Image, ImageSpec};
use crate::named::named_values;
use crate::{Alpha, Error, Result, TexelType};

/// The names that RenderMan's and OpenImageIO's shaders expect.
const CHANNEL_NAMES: [&str; 6] = ["b0_h", "b1_dhds", "b2_dhdt", "b3_dhds2", "b4_dhdt2", "b5_dh2dsdt"];

/// How to make the six channels of maketx's `--bumpslopes` from a height map or a normal map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BumpSlopes {
    /// What the image is. Otherwise it is a normal map if it has three channels that are not all equal.
    pub format: Option<BumpFormat>,
    /// Whether a normal map's values run from -1 to 1, and not from 0. Otherwise a negative value shows it.
    pub centered: Option<bool>,
    /// Takes a height map's slopes from central differences, and not from the Sobel filter.
    pub central_differences: bool,
    /// Factors on the slopes along s and t.
    pub scale: [f32; 2],
    /// Takes a height map's slopes per unit of s and t, and not per texel, and divides them by this.
    pub uv_scale: Option<f32>,
}

impl Default for BumpSlopes {
    fn default() -> Self {
        Self { format: None, centered: None, central_differences: false, scale: [1.0; 2], uv_scale: None }
    }
}

/// What the source of [`BumpSlopes`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BumpFormat {
    /// Heights, in its first channel.
    Height,
    /// Normals, in its first three channels. The height is then -1.
    Normal,
}

named_values!(BumpFormat, "bump format", { Height => "height", Normal => "normal" });

/// `source` gives floats.
pub(super) fn slopes<'a>(source: Reader<'a>, options: &BumpSlopes) -> Result<Reader<'a>> {
    let ([width, height, _], channels, path) = (source.spec.size, source.spec.channels, source.path.clone());
    if options.format == Some(BumpFormat::Normal) && channels < 3 {
        return Err(source.blame(Error::invalid(format_args!("a normal map has three channels, not {channels}"))));
    }
    if options.uv_scale.is_some_and(|scale| scale <= 0.0 || scale.is_nan()) {
        return Err(Error::invalid("the scale of slopes in s and t must be above 0"));
    }
    let image = Image::from_reader(source)?;
    let values = || image.bytes().as_chunks::<4>().0;
    let is_colored = || values().chunks_exact(channels).any(|pixel| pixel[0] != pixel[1] || pixel[0] != pixel[2]);
    let has_normals = options.format.map_or_else(|| channels >= 3 && is_colored(), |given| given == BumpFormat::Normal);
    let is_centered = options.centered.unwrap_or_else(|| values().iter().any(|&value| f32::from_ne_bytes(value) < 0.0));
    let per_unit = |side: u32| options.uv_scale.filter(|_| !has_normals).map_or(1.0, |scale| side as f32 / scale);
    let scale = [options.scale[0] * per_unit(width), options.scale[1] * per_unit(height)];
    // The weights of the three differences that lie side by side.
    let weights = if options.central_differences { [0.0, 0.5, 0.0] } else { [0.125, 0.25, 0.125] };

    let channel_names = CHANNEL_NAMES.map(String::from).into();
    let spec = ImageSpec { channels: 6, channel_names, alpha: Alpha::None, ..image.spec().clone() };
    let reader = generate(spec, move |y, _, row| {
        for (x, texel) in (0..).zip(row.as_chunks_mut().0) {
            let at = |right: i32, down: i32, channel: usize| {
                let x = u32::saturating_add_signed(x, right).min(width - 1) as usize;
                let y = y.saturating_add_signed(down).min(height - 1) as usize;
                TexelType::Float.value(&image.bytes()[4 * ((y * width as usize + x) * channels + channel)..])
            };
            let weighed = |difference: &dyn Fn(i32) -> f32| (-1..).zip(weights).map(|(i, w)| w * difference(i)).sum();
            let [bump, along_s, along_t] = match has_normals {
                true => {
                    let [x, y, z] = [0, 1, 2].map(|axis| at(0, 0, axis) - if is_centered { 0.0 } else { 0.5 });
                    [-1.0, -x / z, -y / z]
                }
                false => {
                    [at(0, 0, 0), weighed(&|i| at(1, i, 0) - at(-1, i, 0)), weighed(&|i| at(i, 1, 0) - at(i, -1, 0))]
                }
            };
            let (s, t) = (along_s * scale[0], along_t * scale[1]);
            *texel = [bump, s, t, s * s, t * t, s * t];
        }
    });
    Ok(reader?.named(path))
}
