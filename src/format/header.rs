//! The header: a texture's description, and where its index lies.

use xxhash_rust::xxh3::xxh3_64;

use super::MAGIC;
use super::bytes::{FieldReader, FieldWriter};
use crate::rset::Rounding;
use crate::texture::visible::VisibleErrors;
use crate::{
    Alpha, ColorSpace, CubeLayout, Error, Kind, Lossy, RSet, Result, TexelType, TextureInfo, TileCodec, UpAxis, Window,
    Wrap, limits,
};

const VERSION: u32 = 1;
const CHECKSUM_BYTES: usize = 8;

// A value's code in the file is its place in these lists, so they only ever grow at the end.
const TEXEL_TYPES: [TexelType; 5] = [TexelType::U8, TexelType::U16, TexelType::U32, TexelType::Half, TexelType::Float];
const WRAPS: [Wrap; 4] = [Wrap::Black, Wrap::Clamp, Wrap::Periodic, Wrap::Mirror];
const COLOR_SPACES: [ColorSpace; 2] = [ColorSpace::Linear, ColorSpace::Srgb];
const ROUNDINGS: [Rounding; 2] = [Rounding::Down, Rounding::Up];
const CUBE_LAYOUTS: [CubeLayout; 2] = [CubeLayout::RenderMan, CubeLayout::OpenExr];
const UP_AXES: [UpAxis; 2] = [UpAxis::Y, UpAxis::Z];
const TILE_CODECS: [TileCodec; 4] = [TileCodec::Lossless, TileCodec::Jpeg, TileCodec::JpegLuma, TileCodec::Bc1];

// A section whose tag starts with a capital changes lookups: it is hashed, and a reader must know it.
const IMAGE: [u8; 4] = *b"IMAG";
const MEMBERS: [u8; 4] = *b"RSET";
const WINDOW: [u8; 4] = *b"WIND";
const WORLD_TO_CAMERA: [u8; 4] = *b"WCAM";
const WORLD_TO_SCREEN: [u8; 4] = *b"WSCR";
/// This one is hashed too, but has a small letter, so that readers which do not know it still open the file.
const UP_AXIS: [u8; 4] = *b"axis";
const CHANNEL_NAMES: [u8; 4] = *b"name";
const AVERAGE: [u8; 4] = *b"mean";
const VISIBLE_ERRORS: [u8; 4] = *b"errs";
const LOSS: [u8; 4] = *b"loss";
const METADATA: [u8; 4] = *b"meta";

pub(crate) struct Header {
    pub info: TextureInfo,
    pub content_hash: u128,
    pub index_offset: u64,
    pub file_len: u64,
}

impl Header {
    /// The length of the header that `head` starts with.
    pub(crate) fn len(head: &[u8]) -> Result<usize> {
        let mut fields = FieldReader(head);
        let (magic, version, len) = (fields.get::<[u8; 8]>()?, fields.get::<u32>()?, fields.get::<u32>()?);
        if magic != MAGIC {
            return Err(Error::corrupt("its first bytes are damaged, as by a transfer that took it for text"));
        }
        if version != VERSION {
            return Err(Error::unsupported(format_args!(
                "version {version} of .tod; this texod reads version {VERSION}"
            )));
        }
        if u64::from(len) > limits::HEADER_BYTES {
            return Err(Error::limit(format_args!("a header of {len} bytes; the limit is {}", limits::HEADER_BYTES)));
        }
        Ok(len as usize)
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let checked =
            bytes.split_last_chunk::<CHECKSUM_BYTES>().filter(|(body, sum)| xxh3_64(body).to_le_bytes() == **sum);
        let mut fields = FieldReader(checked.ok_or_else(|| Error::corrupt("the header fails its checksum"))?.0);
        fields.get::<[u8; 16]>()?;
        let (file_len, index_offset, content_hash) = (fields.get()?, fields.get()?, fields.get()?);
        let mut sections = fields.rest(|fields| Ok((fields.get::<[u8; 4]>()?, fields.counted()?)))?.into_iter();
        let (Some((IMAGE, image)), Some((MEMBERS, members))) = (sections.next(), sections.next()) else {
            return Err(Error::corrupt("the header does not start with the image and its members"));
        };
        let mut info = parse_image(FieldReader(image), parse_members(FieldReader(members))?)?;
        for (tag, body) in sections {
            parse_section(tag, FieldReader(body), &mut info)?;
        }
        info.content_hash = Some(content_hash);
        info.validate()?;
        Ok(Self { info, content_hash, index_offset, file_len })
    }

    pub(super) fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut fields = FieldWriter::default();
        fields.put(MAGIC).put(VERSION).put(0u32).put(self.file_len).put(self.index_offset).put(self.content_hash);
        fields.0.extend(lookup_sections(&self.info));
        fields.0.extend(informative_sections(&self.info));
        let len = fields.0.len() + CHECKSUM_BYTES;
        limits::check_header(len)?;
        fields.0[12..16].copy_from_slice(&(len as u32).to_le_bytes());
        fields.put(xxh3_64(&fields.0));
        Ok(fields.0)
    }
}

fn code<T: PartialEq>(list: &[T], value: T) -> u8 {
    list.iter().position(|listed| *listed == value).map_or(u8::MAX, |code| code as u8)
}

fn decoded<T: Copy>(list: &[T], code: u8, what: &str) -> Result<T> {
    list.get(usize::from(code)).copied().ok_or_else(|| needs_newer(format_args!("{what} {code}")))
}

pub(super) fn needs_newer(feature: impl std::fmt::Display) -> Error {
    Error::unsupported(format_args!("{feature} needs a newer texod"))
}

fn section(out: &mut FieldWriter, tag: [u8; 4], write: impl FnOnce(&mut FieldWriter)) {
    let mut body = FieldWriter::default();
    write(&mut body);
    if !body.0.is_empty() {
        out.put(tag).put_counted(body.0);
    }
}

/// The sections that can change a lookup.
pub(super) fn lookup_sections(info: &TextureInfo) -> Vec<u8> {
    let mut out = FieldWriter::default();
    section(&mut out, IMAGE, |body| write_image(info, body));
    section(&mut out, MEMBERS, |body| {
        body.put(info.size().map(u64::from)).put(code(&ROUNDINGS, info.rset.rounding()));
        for member in info.rset.members() {
            body.put(member.level()).put(member.tile_size().map(|side| side.ilog2() as u8));
        }
    });
    section(&mut out, WINDOW, |body| {
        if info.data_origin != [0, 0] || info.display_window.is_some() {
            let display = info.display_window.unwrap_or(Window { origin: [0, 0], size: [0, 0] });
            body.put(info.data_origin.map(i64::from))
                .put(display.origin.map(i64::from))
                .put(display.size.map(u64::from));
        }
    });
    for (tag, matrix) in [(WORLD_TO_CAMERA, info.world_to_camera), (WORLD_TO_SCREEN, info.world_to_screen)] {
        if let Some(matrix) = matrix {
            out.put(tag).put_counted(bytemuck::bytes_of(&matrix));
        }
    }
    section(&mut out, UP_AXIS, |body| body.0.extend(info.up.map(|up| code(&UP_AXES, up))));
    out.0
}

fn informative_sections(info: &TextureInfo) -> Vec<u8> {
    let mut out = FieldWriter::default();
    section(&mut out, CHANNEL_NAMES, |body| {
        for name in &info.channel_names {
            body.put_counted(name);
        }
    });
    section(&mut out, AVERAGE, |body| {
        for &mean in info.average.iter().flatten() {
            body.put(mean);
        }
    });
    section(&mut out, VISIBLE_ERRORS, |body| {
        body.0.extend(info.visible_errors.iter().flat_map(VisibleErrors::to_bytes))
    });
    section(&mut out, LOSS, |body| {
        if let Some(Lossy { codec, psnr, finest_psnr, finest_bytes }) = info.lossy {
            body.put(code(&TILE_CODECS, codec)).put([psnr, finest_psnr]).put(finest_bytes);
        }
    });
    section(&mut out, METADATA, |body| {
        for (name, value) in &info.metadata {
            body.put_counted(name).put_counted(value);
        }
    });
    out.0
}

fn write_image(info: &TextureInfo, body: &mut FieldWriter) {
    let (kind, layout, fov) = match info.kind {
        Kind::Plain => (0, 0, 0.0),
        Kind::LatLong => (1, 0, 0.0),
        Kind::Cube { layout, fov } => (2, code(&CUBE_LAYOUTS, layout), fov),
        Kind::Shadow => (3, 0, 0.0),
        Kind::Volume => (4, 0, 0.0),
    };
    let (alpha, alpha_channel) = match info.alpha {
        Alpha::None => (0, 0),
        Alpha::Premultiplied(channel) => (1, channel),
        Alpha::Straight(channel) => (2, channel),
    };
    body.put(info.channels as u32).put(alpha_channel as u32).put(info.prefilter_variance).put::<f32>(fov);
    body.put([kind, layout, code(&TEXEL_TYPES, info.texel_type), code(&COLOR_SPACES, info.color_space), alpha]);
    body.put(u8::from(info.border_samples)).put(info.wrap.map(|wrap| code(&WRAPS, wrap)));
}

fn parse_image(mut fields: FieldReader, rset: RSet) -> Result<TextureInfo> {
    let [channels, alpha_channel] = fields.get::<[u32; 2]>()?.map(|count| count as usize);
    let [prefilter_variance, fov] = fields.get::<[f32; 2]>()?;
    let [kind, layout, texel_type, color_space, alpha, border_samples, wraps @ ..] = fields.get::<[u8; 9]>()?;
    let cube = Kind::Cube { layout: decoded(&CUBE_LAYOUTS, layout, "cube layout")?, fov };
    let alphas = [Alpha::None, Alpha::Premultiplied(alpha_channel), Alpha::Straight(alpha_channel)];
    let [wrap_s, wrap_t, wrap_r] = wraps.map(|wrap| decoded(&WRAPS, wrap, "wrap mode"));
    Ok(TextureInfo {
        kind: decoded(&[Kind::Plain, Kind::LatLong, cube, Kind::Shadow, Kind::Volume], kind, "texture kind")?,
        wrap: [wrap_s?, wrap_t?, wrap_r?],
        color_space: decoded(&COLOR_SPACES, color_space, "colour space")?,
        alpha: decoded(&alphas, alpha, "alpha mode")?,
        border_samples: border_samples != 0,
        prefilter_variance,
        ..TextureInfo::new(rset, channels, decoded(&TEXEL_TYPES, texel_type, "texel type")?)
    })
}

fn parse_members(mut fields: FieldReader) -> Result<RSet> {
    let size = narrowed(fields.get::<[u64; 3]>()?)?;
    let rounding = decoded(&ROUNDINGS, fields.get()?, "rounding")?;
    let side = |log2: u8| 1u32.checked_shl(log2.into()).unwrap_or(0);
    let members = fields.rest(|fields| Ok((fields.get()?, fields.get::<[u8; 3]>()?.map(side))))?;
    RSet::with_members(size, rounding, members)
}

fn parse_section(tag: [u8; 4], mut fields: FieldReader, info: &mut TextureInfo) -> Result<()> {
    match tag {
        WINDOW => {
            info.data_origin = narrowed(fields.get::<[i64; 2]>()?)?;
            let display =
                Window { origin: narrowed(fields.get::<[i64; 2]>()?)?, size: narrowed(fields.get::<[u64; 2]>()?)? };
            info.display_window = (display.size != [0, 0]).then_some(display);
        }
        WORLD_TO_CAMERA => info.world_to_camera = Some(fields.get()?),
        WORLD_TO_SCREEN => info.world_to_screen = Some(fields.get()?),
        UP_AXIS => info.up = Some(decoded(&UP_AXES, fields.get()?, "up axis")?),
        CHANNEL_NAMES => info.channel_names = fields.rest(FieldReader::text)?,
        AVERAGE => info.average = Some(fields.rest(FieldReader::get)?),
        VISIBLE_ERRORS => info.visible_errors = Some(VisibleErrors::from_bytes(fields.0)?),
        LOSS => {
            let codec = decoded(&TILE_CODECS, fields.get()?, "lossy codec")?;
            let [psnr, finest_psnr] = fields.get()?;
            info.lossy = Some(Lossy { codec, psnr, finest_psnr, finest_bytes: fields.get()? });
        }
        METADATA => info.metadata = fields.rest(|fields| Ok((fields.text()?, fields.text()?)))?,
        _ if tag[0].is_ascii_uppercase() => return Err(needs_newer(format_args!("section {}", tag.escape_ascii()))),
        _ => {}
    }
    Ok(())
}

/// The file has room for sizes that this reader has not.
fn narrowed<Wide, Narrow: TryFrom<Wide> + Default + Copy, const N: usize>(wide: [Wide; N]) -> Result<[Narrow; N]> {
    let mut narrow = [Narrow::default(); N];
    for (to, from) in narrow.iter_mut().zip(wide) {
        *to = from.try_into().map_err(|_| Error::limit("a size or an origin takes more than 32 bits"))?;
    }
    Ok(narrow)
}
