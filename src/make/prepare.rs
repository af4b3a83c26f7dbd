//! The steps between a source and the prefilter, in the order that maketx takes them.

use std::sync::Arc;

use parking_lot::Mutex;

use super::encoding::Encoding;
use super::repair::Repair;
use super::{
    MakeKind, MakeOptions, Source, SourceAlpha, TextureFormat, bump, channels, cube, light, probe, resize, windows,
};
use crate::image::ImageSpec;
use crate::image::labels::PIXEL_ASPECT;
use crate::image::reader::Reader;
use crate::{Alpha, ColorSpace, Error, Kind, Result, TexelType};

/// A source that is ready to be the finest member.
pub(super) struct Prepared<'a> {
    pub reader: Reader<'a>,
    pub kind: MakeKind,
    /// How to store it unless the options say otherwise. The steps give floats, whatever the source had.
    pub texel_type: TexelType,
    pub color_space: ColorSpace,
    /// What OpenImageIO takes the file's colour space to be, for want of a label.
    pub assumed_color_space: Option<&'static str>,
    /// Whether its colours only pass for premultiplied, so that there is no multiplication to undo.
    ignores_straight_alpha: bool,
    /// What was replaced before a step that mixes pixels.
    pub repair: Arc<Mutex<Repair>>,
}

pub(super) fn prepare<'a>(source: &'a Source, format: TextureFormat, options: &MakeOptions) -> Result<Prepared<'a>> {
    let mut prepared = arrange(source, options)?;
    let (mut reader, kind) = (prepared.reader, prepared.kind);
    let selection = channels::choose(&reader.spec, kind, options, || Ok(arrange(source, options)?.reader))?;
    if options.premultiply && matches!(reader.spec.alpha, Alpha::Straight(alpha) if !selection.contains(&alpha)) {
        reader = light::of(reader, options);
    }
    reader = channels::select(reader, selection);
    if let Some([from, to]) = options.color_conversion.filter(|[from, to]| from != to) {
        reader = light::convert(reader, [from, to], options.unpremultiply && !prepared.ignores_straight_alpha);
    }

    windows::settle(&mut reader.spec, kind, options)?;
    // OpenImageIO takes each smaller level of a crop to span the whole display window.
    if kind == MakeKind::Plain && (format != TextureFormat::Tod || options.resize) {
        reader = windows::fill_display_window(reader)?;
    }
    if options.keep_aspect {
        let [width, height] = reader.spec.display_window.unwrap_or(reader.spec.data_window()).size;
        reader.spec.metadata.retain(|(name, _)| name != PIXEL_ASPECT);
        let aspect = width as f32 / height as f32;
        reader.spec.metadata.push((PIXEL_ASPECT.into(), aspect.to_string()));
    }
    if options.resize && kind != MakeKind::Shadow {
        reader = resize::to_powers_of_two(reader, kind, options)?;
    }
    prepared.reader = reader;
    Ok(prepared)
}

/// Opens the source with the options' word on what its values mean, and with its pixels laid out as its kind has them.
fn arrange<'a>(source: &'a Source, options: &MakeOptions) -> Result<Prepared<'a>> {
    let mut reader = source.open(options.kind == Some(MakeKind::Volume))?;
    let assumed_color_space = reader.assumed_color_space;
    let ignores_straight_alpha = options.ignore_straight_alpha && matches!(reader.spec.alpha, Alpha::Straight(_));
    override_meaning(&mut reader.spec, options);
    let kind = kind(&reader.spec, options).map_err(|error| reader.blame(error))?;
    if options.kind == Some(MakeKind::Cube) {
        reader = cube::of_image(reader)?;
    }
    let Encoding { mut texel_type, mut color_space, .. } = Encoding::of(&reader.spec);

    let repair = Arc::new(Mutex::new(Repair::new(options.non_finite, false)));
    if options.light_probe || options.bump_slopes.is_some() || (options.resize && kind != MakeKind::Shadow) {
        reader = Repair::ahead_of(reader, Arc::clone(&repair));
    }
    if options.light_probe {
        reader = probe::to_lat_long(light::of(reader, options))?;
    }
    if let Some(slopes) = &options.bump_slopes {
        reader = bump::slopes(light::of(reader, options), slopes)?;
        (texel_type, color_space) = (TexelType::Float, ColorSpace::Linear);
    }
    Ok(Prepared { reader, kind, texel_type, color_space, assumed_color_space, ignores_straight_alpha, repair })
}

fn kind(spec: &ImageSpec, options: &MakeOptions) -> Result<MakeKind> {
    let implied = match (options.light_probe, &options.bump_slopes) {
        (true, Some(_)) => return Err(Error::invalid("a light probe has no bump slopes")),
        (true, None) => Some(MakeKind::LatLong),
        (false, slopes) => slopes.as_ref().map(|_| MakeKind::Plain),
    };
    let kind = options.kind.or(implied).unwrap_or(match spec.texture.kind {
        _ if spec.size[2] > 1 => MakeKind::Volume,
        None | Some(Kind::Plain) => MakeKind::Plain,
        Some(Kind::LatLong) => MakeKind::LatLong,
        Some(Kind::Cube { .. }) => MakeKind::Cube,
        Some(Kind::Shadow) => MakeKind::Shadow,
        Some(Kind::Volume) => MakeKind::Volume,
    });
    let source = match implied {
        _ if spec.size[2] > 1 && kind != MakeKind::Volume => "a volume",
        Some(MakeKind::LatLong) if kind != MakeKind::LatLong => "a light probe",
        Some(MakeKind::Plain) if kind != MakeKind::Plain => "bump slopes",
        _ => return Ok(kind),
    };
    Err(Error::invalid(format_args!("{source} cannot make a {kind} texture")))
}

pub(super) fn override_meaning(spec: &mut ImageSpec, options: &MakeOptions) {
    let channel = spec.alpha.channel().or(ImageSpec::new([1, 1], spec.channels, spec.texel_type).alpha.channel());
    spec.alpha = match (options.alpha, spec.alpha) {
        (None, Alpha::Straight(channel)) if options.ignore_straight_alpha => Alpha::Premultiplied(channel),
        (None, own) => own,
        (Some(SourceAlpha::Straight), _) => channel.map_or(Alpha::None, Alpha::Straight),
        (Some(SourceAlpha::Premultiplied), _) => channel.map_or(Alpha::None, Alpha::Premultiplied),
        (Some(SourceAlpha::None), _) => Alpha::None,
    };
    spec.texture.color_space = match options.color_conversion {
        Some(_) => ColorSpace::Linear,
        None => options.color_space.unwrap_or(spec.texture.color_space),
    };
}
