//! maketx's `--colorconvert`, as far as it goes without a colour configuration.

use std::path::Path;

use texod::ColorSpace;

use crate::WrongUse;

/// The names in OpenImageIO's own configurations and in those of ACES.
const LINEAR_NAMES: [&str; 9] = [
    "linear",
    "scene_linear",
    "lin_srgb",
    "lin_rec709",
    "lin_rec709_scene",
    "lin_rec709_srgb",
    "Linear Rec.709 (sRGB)",
    "Utility - Linear - sRGB",
    "Utility - Linear - Rec.709",
];
const SRGB_NAMES: [&str; 7] = [
    "sRGB",
    "srgb_tx",
    "srgb_texture",
    "srgb_rec709_scene",
    "sRGB - Texture",
    "Utility - sRGB - Texture",
    "sRGB Encoded Rec.709 (sRGB)",
];
/// Nothing is converted to or from data.
const DATA_NAMES: [&str; 4] = ["raw", "none", "data", "Utility - Raw"];

/// The curves to undo and to apply. Both are linear where the values are to stay as they are.
pub fn conversion(from: &str, to: &str, config: Option<&Path>) -> Result<[ColorSpace; 2], WrongUse> {
    let is_among = |names: &[&str], name: &str| names.iter().any(|known| known.eq_ignore_ascii_case(name));
    let curve = |name| match () {
        () if is_among(&SRGB_NAMES, name) => Some(ColorSpace::Srgb),
        () => is_among(&LINEAR_NAMES, name).then_some(ColorSpace::Linear),
    };
    let is_same = from.eq_ignore_ascii_case(to);
    match (curve(from), curve(to)) {
        (Some(from_curve), Some(to_curve)) => {
            if let Some(config) = config.filter(|_| !is_same) {
                let name = config.display();
                log::warn!("{name} is not read: {from} and {to} are taken to have the primaries of sRGB");
            }
            Ok([from_curve, to_curve])
        }
        _ if is_same || is_among(&DATA_NAMES, from) || is_among(&DATA_NAMES, to) => Ok([ColorSpace::Linear; 2]),
        _ => Err(WrongUse(format!(
            "--colorconvert: texod converts only between sRGB and linear, not from {from} to {to}"
        ))),
    }
}
