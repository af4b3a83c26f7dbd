//! From a source and the options to the description of the texture, with every default settled.

use super::encoding::Encoding;
use super::{MakeKind, MakeOptions, Source, SourceAlpha, TextureFormat, channels, cube};
use crate::image::exr::ExrWriter;
use crate::image::reader::Reader;
use crate::image::{ImageSpec, labels};
use crate::rset::Rounding;
use crate::{
    Alpha, ColorSpace, CubeLayout, Error, ErrorKind, Kind, Pattern, RSet, Result, TexelType, TextureInfo, UpAxis, Wrap,
    limits,
};

pub(super) struct Plan {
    pub format: TextureFormat,
    pub info: TextureInfo,
    pub source: Encoding,
    pub stored: Encoding,
}

/// Opens the source with its faces arranged, its channels chosen and the options' word on what its values mean.
pub(super) fn open<'a>(source: &'a Source, options: &MakeOptions) -> Result<(Reader<'a>, MakeKind)> {
    let open = || {
        let mut reader = source.open(options.kind == Some(MakeKind::Volume))?;
        override_alpha(&mut reader.spec, options.alpha);
        if options.kind == Some(MakeKind::Cube) { cube::of_image(reader) } else { Ok(reader) }
    };
    let reader = open()?;
    let kind = options.kind.unwrap_or(match reader.spec.texture.kind {
        _ if reader.spec.size[2] > 1 => MakeKind::Volume,
        None | Some(Kind::Plain) => MakeKind::Plain,
        Some(Kind::LatLong) => MakeKind::LatLong,
        Some(Kind::Cube { .. }) => MakeKind::Cube,
        Some(Kind::Shadow) => MakeKind::Shadow,
        Some(Kind::Volume) => MakeKind::Volume,
    });
    if reader.spec.size[2] > 1 && kind != MakeKind::Volume {
        return Err(reader.blame(Error::invalid(format_args!("a volume cannot make a {kind} texture"))));
    }
    let selection = channels::choose(&reader.spec, kind, options, open)?;
    let mut reader = channels::select(reader, selection);
    let color_space = &mut reader.spec.texture.color_space;
    *color_space = options.color_space.unwrap_or(*color_space);
    Ok((reader, kind))
}

fn override_alpha(spec: &mut ImageSpec, alpha: Option<SourceAlpha>) {
    let channel = spec.alpha.channel().or(ImageSpec::new([1, 1], spec.channels, spec.texel_type).alpha.channel());
    spec.alpha = match (alpha, channel) {
        (None, _) => spec.alpha,
        (Some(SourceAlpha::Straight), Some(channel)) => Alpha::Straight(channel),
        (Some(SourceAlpha::Premultiplied), Some(channel)) => Alpha::Premultiplied(channel),
        _ => Alpha::None,
    };
}

impl Plan {
    pub fn new(source: &ImageSpec, kind: MakeKind, format: TextureFormat, options: &MakeOptions) -> Result<Self> {
        let mut spec = source.clone();
        settle_values(&mut spec, kind, format, options);
        settle_placement(&mut spec, kind, format, options)?;
        settle_labels(&mut spec, options)?;
        let stored = Encoding::of(&spec);
        let info = spec.into_texture(rset(source.size, kind, format, options)?);
        info.validate().map_err(|error| match error.kind() {
            ErrorKind::Limit => error,
            _ => Error::invalid(error.cause()),
        })?;
        if format != TextureFormat::Tod {
            // Their tiles count in full, however small the image.
            let [width, height, _] = info.rset.members()[0].tile_size().map(u64::from);
            limits::check_tile(width * height * info.texel_bytes() as u64)?;
        }

        let mut source = Encoding::of(source);
        source.multiplied_after_curve = options.unpremultiply
            && source.color_space == ColorSpace::Srgb
            && matches!(source.alpha, Alpha::Premultiplied(_));
        Ok(Self { format, info, source, stored })
    }

    /// Why the texture may not serve as the user expects.
    pub fn caveat(&self) -> Option<&'static str> {
        let info = &self.info;
        if info.kind == Kind::Shadow && (info.world_to_camera.is_none() || info.world_to_screen.is_none()) {
            return Some("the matrices of the light's view are missing, and shadow lookups need them");
        }
        let is_ripmap = self.format == TextureFormat::Exr && info.rset.pattern() == Some(Pattern::Complete);
        is_ripmap.then_some("OpenImageIO misreads the smaller levels of a ripmap; use the diagonal pattern for it")
    }
}

fn settle_values(spec: &mut ImageSpec, kind: MakeKind, format: TextureFormat, options: &MakeOptions) {
    let wanted =
        options.texel_type.unwrap_or(if kind == MakeKind::Shadow { TexelType::Float } else { spec.texel_type });
    spec.texel_type = if format == TextureFormat::Exr { ExrWriter::texel_type(wanted) } else { wanted };
    let floating = matches!(spec.texel_type, TexelType::Half | TexelType::Float);
    let usual = if floating { ColorSpace::Linear } else { spec.texture.color_space };
    spec.texture.color_space = options.stored_color_space.unwrap_or(usual);
    spec.texture.prefilter_variance = Some(options.prefilter.variance());
    spec.alpha = match spec.alpha {
        _ if kind == MakeKind::Shadow => Alpha::None,
        Alpha::Straight(alpha) if options.premultiply || format != TextureFormat::Tod => Alpha::Premultiplied(alpha),
        other => other,
    };
}

/// Settles how the texels lie in s and t, or among directions.
fn settle_placement(spec: &mut ImageSpec, kind: MakeKind, format: TextureFormat, options: &MakeOptions) -> Result<()> {
    let source_kind = spec.texture.kind;
    let kind = match (kind, source_kind) {
        (MakeKind::Cube, Some(Kind::Cube { layout, fov })) => {
            Kind::Cube { layout, fov: options.cube_fov.unwrap_or(fov) }
        }
        (MakeKind::Plain | MakeKind::Cube, _) => Kind::Plain,
        (MakeKind::LatLong, _) => Kind::LatLong,
        (MakeKind::Shadow, _) => Kind::Shadow,
        (MakeKind::Volume, _) => Kind::Volume,
    };
    spec.texture.kind = Some(kind);
    let environment = matches!(kind, Kind::LatLong | Kind::Cube { .. });
    // Other readers take the convention from the format, whatever the source's was.
    spec.texture.border_samples = match format {
        TextureFormat::Tod => environment && spec.texture.border_samples,
        TextureFormat::Tiff => false,
        TextureFormat::Exr => matches!(kind, Kind::LatLong | Kind::Cube { layout: CubeLayout::OpenExr, fov: 90.0 }),
    };
    if format == TextureFormat::Exr && kind == Kind::LatLong {
        spec.texture.up.get_or_insert(UpAxis::Y);
    }
    spec.texture.wrap = match kind {
        Kind::LatLong => [Wrap::Periodic, Wrap::Clamp, Wrap::Clamp],
        Kind::Cube { .. } => [Wrap::Clamp; 3],
        _ => [0, 1, 2].map(|axis| options.wrap[axis].unwrap_or(spec.texture.wrap[axis])),
    };

    let display_window = options.display_window.or(spec.display_window);
    spec.data_origin = options.data_origin.unwrap_or(spec.data_origin);
    if environment || options.full_pixels {
        (spec.data_origin, spec.display_window) = ([0, 0], None);
    } else if let Some(window) = display_window {
        if window.size.contains(&0) {
            return Err(Error::invalid("the display window is empty"));
        }
        spec.set_display_window(window);
    }
    spec.world_to_camera = options.world_to_camera.or(spec.world_to_camera);
    spec.world_to_screen = options.world_to_screen.or(spec.world_to_screen);
    Ok(())
}

fn settle_labels(spec: &mut ImageSpec, options: &MakeOptions) -> Result<()> {
    if options.channel_names.len() > spec.channels {
        let names = options.channel_names.len();
        return Err(Error::invalid(format_args!("{names} channel names for {} channels", spec.channels)));
    }
    if !options.channel_names.is_empty() {
        let given = |channel: usize| options.channel_names.get(channel).filter(|name| !name.is_empty()).cloned();
        let name = |channel| given(channel).unwrap_or_else(|| spec.channel_name(channel));
        spec.channel_names = (0..spec.channels).map(name).collect();
    }
    spec.drop_derived_metadata();
    spec.metadata.retain(|(name, _)| options.metadata.iter().all(|(given, _)| given != name));
    labels::set_metadata(spec, options.metadata.iter().cloned());
    Ok(())
}

fn rset(size: [u32; 3], kind: MakeKind, format: TextureFormat, options: &MakeOptions) -> Result<RSet> {
    let pattern = options.pattern.unwrap_or(match kind {
        MakeKind::Shadow => Pattern::Single,
        MakeKind::Plain | MakeKind::LatLong if format == TextureFormat::Tod => Pattern::Complete,
        _ => Pattern::Diagonal,
    });
    let holder = match (pattern, kind, format) {
        (_, MakeKind::Volume, TextureFormat::Tiff | TextureFormat::Exr) => {
            return Err(Error::invalid("only a .tod file can hold a volume texture"));
        }
        (Pattern::Diagonal | Pattern::Single, ..) => None,
        (_, MakeKind::Cube, _) => Some("a cube map"),
        (_, MakeKind::Volume, _) => Some("a volume"),
        (_, _, TextureFormat::Tod) | (Pattern::Complete, _, TextureFormat::Exr) => None,
        (_, _, TextureFormat::Tiff) => Some("a TIFF"),
        (_, _, TextureFormat::Exr) => Some("an EXR"),
    };
    if let Some(holder) = holder {
        return Err(Error::invalid(format_args!("{holder} cannot hold the {pattern} pattern; use the diagonal")));
    }

    let tile = options.tile_size.unwrap_or(if size[2] > 1 { [16; 3] } else { [64, 64, 1] });
    let fitted = RSet::new(size, pattern, tile)?;
    match format {
        TextureFormat::Tod => Ok(fitted),
        TextureFormat::Tiff if tile[0] < 16 || tile[1] < 16 => {
            Err(Error::invalid("a TIFF's tiles are at least 16 x 16"))
        }
        // These formats have one size of tile for all levels.
        _ => {
            let members = fitted.members().iter().map(|member| (member.level(), [tile[0], tile[1], 1]));
            RSet::with_members(size, Rounding::Down, members.collect())
        }
    }
}
