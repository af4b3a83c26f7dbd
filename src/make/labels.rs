//! The names and the metadata that a new texture gets.

use super::prepare::Prepared;
use super::{MakeKind, MakeOptions, TextureFormat};
use crate::image::ImageSpec;
use crate::image::exr::is_alpha;
use crate::image::labels::{COLOR_SPACE_NAME, SRGB, set_metadata};
use crate::{Alpha, ColorSpace};

/// OpenEXR's attribute for the colour space.
const COLOR_INTEROP_ID: &str = "colorInteropID";
const LINEAR: &str = "linear";

/// Gives a warning if some of the names have no channel.
pub(super) fn settle_names(spec: &mut ImageSpec, names: &[String]) -> Option<String> {
    if !names.is_empty() {
        let given = |channel: usize| names.get(channel).filter(|name| !name.is_empty()).cloned();
        let name = |channel| given(channel).unwrap_or_else(|| spec.channel_name(channel));
        spec.channel_names = (0..spec.channels).map(name).collect();
    }
    if let (Alpha::None, Some(channel)) = (spec.alpha, names.iter().take(spec.channels).position(|name| is_alpha(name)))
    {
        spec.alpha = Alpha::Premultiplied(channel);
    }
    let unused = names.get(spec.channels..).filter(|unused| !unused.is_empty())?;
    Some(format!("there are only {} channels, so none is named {}", spec.channels, unused.join(" or ")))
}

/// `spec` has its colour space already.
pub(super) fn settle_metadata(spec: &mut ImageSpec, source: &Prepared, format: TextureFormat, options: &MakeOptions) {
    spec.drop_derived_metadata();
    let value = |wanted: &str| spec.metadata.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.clone());
    let inherited = value(COLOR_SPACE_NAME).or(value(COLOR_INTEROP_ID));
    let name = match options.color_conversion {
        // The writers label what lookups decode.
        _ if spec.texture.color_space != ColorSpace::Linear => None,
        _ if source.kind == MakeKind::Shadow || options.bump_slopes.is_some() => None,
        Some([_, ColorSpace::Srgb]) => Some(SRGB.into()),
        Some([ColorSpace::Srgb, _]) => Some(LINEAR.into()),
        _ if source.color_space != ColorSpace::Linear => Some(LINEAR.into()),
        _ if inherited.is_some() => inherited.clone(),
        // Programs that read these formats choose a curve by the label, and maketx passes on what it assumed.
        None if format != TextureFormat::Tod && options.color_space.is_none() => {
            source.assumed_color_space.map(String::from)
        }
        _ => None,
    };
    let is_relabelled = name != inherited || options.metadata.iter().any(|(given, _)| given == COLOR_SPACE_NAME);
    spec.metadata.retain(|(name, _)| name != COLOR_SPACE_NAME && !(is_relabelled && name == COLOR_INTEROP_ID));
    spec.metadata.extend(name.map(|name| (COLOR_SPACE_NAME.into(), name)));
    for (name, value) in &options.metadata {
        spec.metadata.retain(|(other, _)| other != name);
        set_metadata(spec, [(name.clone(), value.clone())]);
    }
}
