//! Recognises a file by its first bytes.

use super::cannot_read;
use super::input::ReadAt;
use crate::{Error, Result};

/// A format that we read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Signature {
    Tod,
    Tiff,
    Exr,
    Png,
    Jpeg,
    Hdr,
    Tga,
    Bmp,
    WebP,
    Pnm,
}

/// Formats that people may expect us to read: where their signature lies, the signature, and what to call them.
const REFUSED: &[(usize, &[u8], &str)] = &[
    (0, b"GIF8", "a GIF image"),
    (0, b"8BPS", "a Photoshop (PSD) image"),
    (0, b"DDS ", "a DDS texture"),
    (0, b"\xabKTX", "a KTX texture"),
    (0, b"Ptex", "a Ptex texture"),
    (0, b"SDPX", "a DPX image"),
    (0, b"XPDS", "a DPX image"),
    (0, b"\x80\x2a\x5f\xd7", "a Cineon image"),
    (0, b"\x01\xda", "an SGI image"),
    (0, b"\x53\x80\xf6\x34", "a Softimage PIC image"),
    (0, b"FOR4", "a Maya IFF image"),
    (0, b"BA(\0\0\0", "an OS/2 bitmap array"),
    (0, b"PF4", "a four-channel float map"),
    (0, b"PH\n", "a portable half map"),
    (0, b"Ph\n", "a portable half map"),
    (0, b"\x8aMNG", "an MNG animation"),
    (0, b"\x8bJNG", "a JNG image"),
    (0, b"II\xbc\x01", "a JPEG XR image"),
    (0, b"qoif", "a QOI image"),
    (0, b"SIMPLE  =", "a FITS image"),
    (0, b"gimp xcf", "a GIMP (XCF) image"),
    (0, b"\xff\x4f\xff\x51", "a JPEG 2000 image"),
    (4, b"jP  ", "a JPEG 2000 image"),
    (0, b"\xff\x0a", "a JPEG XL image"),
    (4, b"JXL ", "a JPEG XL image"),
    (4, b"ftypavif", "an AVIF image"),
    (4, b"ftyp", "a HEIF image or a video"),
    (0, b" BDV", "an OpenVDB volume"),
    (0, b"\x89HDF", "an HDF5 or Field3D file"),
    (0, b"Aqsis ZFile", "an Aqsis depth file"),
    (0, b"%PDF", "a PDF document"),
    (0, b"<svg", "an SVG drawing"),
    (0, b"\x1f\x8b", "a gzip archive"),
    (0, b"PK\x03\x04", "a ZIP archive"),
    (0, b"version https://git-lfs", "a Git LFS pointer in place of the image"),
];

impl Signature {
    pub fn of(file: &dyn ReadAt) -> Result<Self> {
        Self::from_start(&file.read_vec(0, file.len().min(32))?)
    }

    pub fn from_start(start: &[u8]) -> Result<Self> {
        let has = |offset: usize, signature: &[u8]| start.get(offset..).is_some_and(|rest| rest.starts_with(signature));
        Ok(match start {
            [] => return Err(Error::corrupt("the file is empty")),
            _ if has(0, &crate::format::MAGIC[..4]) => Self::Tod,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [0x76, 0x2f, 0x31, 0x01, ..] => Self::Exr,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'P', b'1'..=b'7' | b'F' | b'f', space, ..] if space.is_ascii_whitespace() || *space == b'#' => Self::Pnm,
            [b'B', b'M', ..] => Self::Bmp,
            [b'#', b'?', ..] => Self::Hdr,
            _ if has(0, b"RIFF") && has(8, b"WEBP") => Self::WebP,
            _ => match REFUSED.iter().find(|(offset, signature, _)| has(*offset, signature)) {
                Some((_, _, name)) => return Err(cannot_read(name)),
                None if could_be_tga(start) => Self::Tga,
                None => return Err(Error::unsupported("not an image or a texture in a format that texod knows")),
            },
        })
    }
}

/// TGA has no signature, but few other files start with a header that makes sense as one.
fn could_be_tga(start: &[u8]) -> bool {
    let &[_, has_palette, image_type, .., w0, w1, h0, h1, depth, _] = start.get(..18).unwrap_or_default() else {
        return false;
    };
    matches!((has_palette, image_type), (1, 1 | 9) | (0 | 1, 2 | 3 | 10 | 11) | (1, 32 | 33))
        && matches!(depth, 1 | 8 | 15 | 16 | 24 | 32)
        && (w0, w1) != (0, 0)
        && (h0, h1) != (0, 0)
}
