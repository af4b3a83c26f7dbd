//! From a source and the options to the description of the texture, with every default settled.

use super::encoding::Encoding;
use super::prepare::Prepared;
use super::{MakeKind, MakeOptions, TextureFormat, labels, storage};
use crate::image::ImageSpec;
use crate::image::exr::screen_of_ndc;
use crate::image::storage::Storage;
use crate::rset::Rounding;
use crate::{
    Alpha, ColorSpace, CubeLayout, Error, ErrorKind, Kind, Level, Pattern, RSet, Result, TexelType, TextureInfo,
    UpAxis, Wrap, limits,
};

const MOST_SHARPENING: f32 = 16.0;

pub(super) struct Plan {
    pub format: TextureFormat,
    pub storage: Storage,
    pub info: TextureInfo,
    pub source: Encoding,
    pub stored: Encoding,
    /// Why the texture may not serve as the user expects.
    pub warnings: Vec<String>,
}

/// The members that are made from one image, as if they were a texture of their own.
pub(super) struct Part {
    pub info: TextureInfo,
    pub source: Encoding,
    pub stored: Encoding,
    /// The place of the first of them in the whole.
    pub first_member: usize,
}

impl Plan {
    pub fn new(source: &Prepared, format: TextureFormat, options: &MakeOptions) -> Result<Self> {
        if !(0.0..=MOST_SHARPENING).contains(&options.sharpen) {
            return Err(Error::invalid(format_args!(
                "sharpening is from 0 to {MOST_SHARPENING}, not {}",
                options.sharpen
            )));
        }
        let (mut spec, kind, mut warnings) = (source.reader.spec.clone(), source.kind, Vec::new());
        let usual_type = if kind == MakeKind::Shadow { TexelType::Float } else { source.texel_type };
        let wanted_type = options.texel_type.unwrap_or(usual_type);
        let (storage, texel_type) = storage::settle(wanted_type, format, options, &mut warnings);
        let tile = match options.tile_size {
            Some(tile) => tile,
            None if spec.size[2] > 1 => [16; 3],
            None if options.renderman => storage::renderman_tile(&storage, texel_type),
            None => [64, 64, 1],
        };
        let rset = rset(spec.size, tile, kind, format, options)?;

        warnings.extend(labels::settle_names(&mut spec, &options.channel_names));
        let source_encoding = Encoding::of_source(&spec, options);
        spec.texel_type = texel_type;
        settle_values(&mut spec, source, format, options);
        settle_placement(&mut spec, kind, format, options);
        labels::settle_metadata(&mut spec, source, format, options);
        let stored = Encoding::of(&spec);
        let info = spec.into_texture(rset);
        info.validate().map_err(|error| match error.kind() {
            ErrorKind::Limit => error,
            _ => Error::invalid(error.cause()),
        })?;
        if format != TextureFormat::Tod {
            // Their tiles count in full, however small the image.
            limits::check_tile(u64::from(tile[0]) * u64::from(tile[1]) * info.texel_bytes() as u64)?;
        }

        if info.kind == Kind::Shadow && (info.world_to_camera.is_none() || info.world_to_screen.is_none()) {
            warnings.push("the matrices of the light's view are missing, and shadow lookups need them".into());
        }
        if format == TextureFormat::Exr && info.rset.pattern() == Some(Pattern::Complete) {
            warnings
                .push("OpenImageIO misreads the smaller levels of a ripmap; use the diagonal pattern for it".into());
        }
        Ok(Self { format, storage, info, source: source_encoding, stored, warnings })
    }

    /// The members from `first` to `end`, of which the first is an image with the encoding `source`.
    pub fn part(&self, first: usize, end: usize, source: Encoding) -> Result<Part> {
        let members = &self.info.rset.members()[first..end];
        let base = members[0].level();
        let own =
            members.iter().map(|member| ([0, 1, 2].map(|axis| member.level()[axis] - base[axis]), member.tile_size()));
        let rset = RSet::with_members(members[0].size(), Rounding::Down, own.collect())?;
        Ok(Part { info: TextureInfo { rset, ..self.info.clone() }, source, stored: self.stored, first_member: first })
    }
}

fn settle_values(spec: &mut ImageSpec, source: &Prepared, format: TextureFormat, options: &MakeOptions) {
    let floating = matches!(spec.texel_type, TexelType::Half | TexelType::Float);
    let usual = if floating { ColorSpace::Linear } else { source.color_space };
    spec.texture.color_space = options.stored_color_space.unwrap_or(usual);
    spec.texture.prefilter_variance = Some(options.prefilter.variance(options.sharpen));
    spec.alpha = match spec.alpha {
        _ if source.kind == MakeKind::Shadow => Alpha::None,
        Alpha::Straight(alpha) if options.premultiply || format != TextureFormat::Tod => Alpha::Premultiplied(alpha),
        other => other,
    };
}

/// Settles how the texels lie in s and t, or among directions.
fn settle_placement(spec: &mut ImageSpec, kind: MakeKind, format: TextureFormat, options: &MakeOptions) {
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
    spec.world_to_camera = options.world_to_camera.or(spec.world_to_camera);
    spec.world_to_screen = options.world_to_screen.or(options.world_to_ndc.map(screen_of_ndc)).or(spec.world_to_screen);
}

fn rset(size: [u32; 3], tile: [u32; 3], kind: MakeKind, format: TextureFormat, options: &MakeOptions) -> Result<RSet> {
    let has_member_images = !options.member_images.is_empty();
    let pattern = options.pattern.unwrap_or(match kind {
        _ if has_member_images => Pattern::Diagonal,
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

    if has_member_images && (pattern != Pattern::Diagonal || kind == MakeKind::Volume) {
        return Err(Error::invalid("only the diagonal pattern of a flat texture takes images for its members"));
    }

    match format {
        TextureFormat::Tod => RSet::new(size, pattern, tile),
        TextureFormat::Tiff if tile[..2].iter().any(|&side| side == 0 || side % 16 != 0) => {
            Err(Error::invalid("a TIFF's tiles are at least 16 x 16, and multiples of that"))
        }
        _ if tile[..2].iter().any(|side| !(1..=limits::TILE_SIDE).contains(side)) => {
            Err(Error::invalid(format_args!("a tile's sides are from 1 to {}", limits::TILE_SIDE)))
        }
        // These formats have one size of tile for all levels.
        _ => {
            let members = pattern_levels(size, pattern)?.into_iter().map(|level| (level, [tile[0], tile[1], 1]));
            RSet::with_members(size, Rounding::Down, members.collect())
        }
    }
}

fn pattern_levels(size: [u32; 3], pattern: Pattern) -> Result<Vec<Level>> {
    Ok(RSet::new(size, pattern, [4096, 4096, 1])?.members().iter().map(|member| member.level()).collect())
}
