//! From values to the bytes of the screen: the channel, the exposure and the sRGB curve.

use std::sync::LazyLock;

use texod::ColorSpace;

use crate::http::Refusal;
use crate::query::Query;

/// Enough that no byte is skipped where the curve is steepest.
const STEPS: usize = 1 << 14;

static CURVED: LazyLock<[u8; STEPS]> = LazyLock::new(|| table(ColorSpace::Srgb));
static STRAIGHT: LazyLock<[u8; STEPS]> = LazyLock::new(|| table(ColorSpace::Linear));

fn table(space: ColorSpace) -> [u8; STEPS] {
    std::array::from_fn(|step| (space.encode(step as f32 / (STEPS - 1) as f32) * 255.0).round() as u8)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tone {
    /// One to show as grey, or else the colour.
    pub channel: Option<usize>,
    gain: f32,
    is_curved: bool,
}

impl Tone {
    pub fn of(query: &Query) -> Result<Self, Refusal> {
        let stops = query.number("exposure", -40.0..=40.0f32)?.unwrap_or(0.0);
        Ok(Self { channel: query.number("channel", 0..=65535)?, gain: stops.exp2(), is_curved: query.flag("srgb")? })
    }

    /// Writes the red, green and blue of each RGBA pixel from a colour.
    pub fn apply(&self, colors: impl Iterator<Item = [f32; 3]>, pixels: &mut [[u8; 4]]) {
        let (table, scale) = (if self.is_curved { &*CURVED } else { &*STRAIGHT }, self.gain * (STEPS - 1) as f32);
        for (color, pixel) in colors.zip(pixels) {
            let [red, green, blue] = color.map(|value| table[usize::from((value * scale + 0.5) as u16).min(STEPS - 1)]);
            *pixel = [red, green, blue, u8::MAX];
        }
    }
}
