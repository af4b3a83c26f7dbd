//! The words with which TIFF and EXR files say what kind of texture they are.
//!
//! The kind and the wrap modes have conventional attributes. What has none goes under names that start `texod:`.

use super::ImageSpec;
use crate::{ColorSpace, CubeLayout, Kind, UpAxis, Wrap};

/// OpenImageIO's name for the colour space of the values that a lookup returns. Neither library acts on it.
pub const COLOR_SPACE_NAME: &str = "oiio:ColorSpace";
pub const PIXEL_ASPECT: &str = "PixelAspectRatio";
pub const FOV_COTANGENT: &str = "fovcot";
pub const SRGB: &str = "sRGB";
const COLOR_SPACE: &str = "texod:colorspace";
const PREFILTER_VARIANCE: &str = "texod:prefilter";
pub const UP: &str = "oiio:updirection";
const UP_AXES: [(&str, UpAxis); 2] = [("y", UpAxis::Y), ("z", UpAxis::Z)];

pub fn texture_format(kind: Kind) -> &'static str {
    match kind {
        Kind::Plain => "Plain Texture",
        Kind::LatLong => "LatLong Environment",
        Kind::Cube { .. } => "CubeFace Environment",
        Kind::Shadow => "Shadow",
        Kind::Volume => "Volume Texture",
    }
}

/// `fov_cotangent` is that of half a cube face's angle. Other programs put the image's aspect ratio there.
pub fn kind(texture_format: &str, [width, height, depth]: [u32; 3], fov_cotangent: Option<f64>) -> Kind {
    let is = |kind| texture_format.eq_ignore_ascii_case(self::texture_format(kind));
    let layout = if 2 * width == 3 * height { CubeLayout::RenderMan } else { CubeLayout::OpenExr };
    let is_aspect = |value: f64| (value - f64::from(width) / f64::from(height)).abs() < 1e-4;
    let fov = fov_cotangent.filter(|&value| !is_aspect(value)).map(|value| (2.0 * value.recip().atan()).to_degrees());
    let cube =
        Kind::Cube { layout, fov: fov.map(|fov| fov as f32).filter(|fov| (90.0..180.0).contains(fov)).unwrap_or(90.0) };
    match () {
        () if depth > 1 => Kind::Volume,
        () if is(Kind::LatLong) => Kind::LatLong,
        () if is(Kind::Shadow) => Kind::Shadow,
        () if is(cube) && (2 * width == 3 * height || 6 * width == height) => cube,
        () => Kind::Plain,
    }
}

pub fn fov_cotangent(spec: &ImageSpec) -> f32 {
    match spec.texture.kind {
        Some(Kind::Cube { fov, .. }) => (f64::from(fov) / 2.0).to_radians().tan().recip() as f32,
        _ => number(spec, FOV_COTANGENT).unwrap_or(spec.size[0] as f32 / spec.size[1] as f32),
    }
}

/// The value of a metadata entry, if it is a positive number.
pub fn number(spec: &ImageSpec, name: &str) -> Option<f32> {
    let (_, value) = spec.metadata.iter().find(|(other, _)| other == name)?;
    value.parse().ok().filter(|number: &f32| number.is_normal() && *number > 0.0)
}

/// Tells other programs of a curve that we would undo, unless the metadata names the colour space already.
pub fn name_color_space(metadata: &mut Vec<(String, String)>, color_space: ColorSpace) {
    if color_space == ColorSpace::Srgb && metadata.iter().all(|(name, _)| name != COLOR_SPACE_NAME) {
        metadata.push((COLOR_SPACE_NAME.into(), SRGB.into()));
    }
}

pub fn wrap_modes([s, t, _]: [Wrap; 3]) -> String {
    format!("{s},{t}")
}

/// One mode stands for both axes, and one that we do not know for black.
pub fn wrap(modes: &str) -> [Wrap; 3] {
    let (s, t) = modes.split_once(',').unwrap_or((modes, modes));
    [s, t, s]
        .map(|mode| mode.parse().unwrap_or(if mode.starts_with("periodic") { Wrap::Periodic } else { Wrap::Black }))
}

/// The metadata to write: the image's own, and what has no other place.
pub fn metadata(spec: &ImageSpec) -> Vec<(String, String)> {
    let mut metadata = spec.metadata.clone();
    name_color_space(&mut metadata, spec.texture.color_space);
    if spec.texture.color_space != ColorSpace::Linear {
        metadata.push((COLOR_SPACE.into(), spec.texture.color_space.to_string()));
    }
    metadata.extend(spec.texture.prefilter_variance.map(|variance| (PREFILTER_VARIANCE.into(), variance.to_string())));
    let up = UP_AXES.into_iter().find(|&(_, axis)| spec.texture.up == Some(axis));
    metadata.extend(up.map(|(name, _)| (UP.into(), name.into())));
    metadata
}

/// The inverse of [`metadata`].
pub fn set_metadata(spec: &mut ImageSpec, metadata: impl IntoIterator<Item = (String, String)>) {
    for (name, value) in metadata {
        match name.as_str() {
            COLOR_SPACE => spec.texture.color_space = value.parse().unwrap_or_default(),
            PREFILTER_VARIANCE => spec.texture.prefilter_variance = value.parse().ok(),
            UP => spec.texture.up = UP_AXES.into_iter().find(|(name, _)| *name == value).map(|(_, axis)| axis),
            _ => spec.metadata.push((name, value)),
        }
    }
}

/// The same for all that a file holds. A host that found the name of a curve which lookups undo would undo it again.
pub fn set_file_metadata(spec: &mut ImageSpec, metadata: impl IntoIterator<Item = (String, String)>) {
    set_metadata(spec, metadata);
    if spec.texture.color_space != ColorSpace::Linear {
        spec.metadata.retain(|(name, _)| name != COLOR_SPACE_NAME);
    }
}
