//! The TIFF tags and field types that we read or write.

pub const WIDTH: u16 = 256;
pub const HEIGHT: u16 = 257;
pub const BITS_PER_SAMPLE: u16 = 258;
pub const COMPRESSION: u16 = 259;
pub const PHOTOMETRIC: u16 = 262;
pub const FILL_ORDER: u16 = 266;
pub const DESCRIPTION: u16 = 270;
pub const STRIP_OFFSETS: u16 = 273;
pub const SAMPLES_PER_PIXEL: u16 = 277;
pub const ROWS_PER_STRIP: u16 = 278;
pub const STRIP_BYTE_COUNTS: u16 = 279;
pub const X_RESOLUTION: u16 = 282;
pub const Y_RESOLUTION: u16 = 283;
pub const PLANAR_CONFIGURATION: u16 = 284;
pub const X_POSITION: u16 = 286;
pub const Y_POSITION: u16 = 287;
pub const RESOLUTION_UNIT: u16 = 296;
pub const PREDICTOR: u16 = 317;
pub const COLOR_MAP: u16 = 320;
pub const TILE_WIDTH: u16 = 322;
pub const TILE_HEIGHT: u16 = 323;
pub const TILE_OFFSETS: u16 = 324;
pub const TILE_BYTE_COUNTS: u16 = 325;
pub const INK_SET: u16 = 332;
pub const EXTRA_SAMPLES: u16 = 338;
pub const SAMPLE_FORMAT: u16 = 339;
pub const JPEG_TABLES: u16 = 347;
pub const YCBCR_COEFFICIENTS: u16 = 529;
pub const YCBCR_SUBSAMPLING: u16 = 530;
pub const REFERENCE_BLACK_WHITE: u16 = 532;
pub const XMP: u16 = 700;
pub const DEPTH: u16 = 32997;
pub const TILE_DEPTH: u16 = 32998;
pub const FULL_WIDTH: u16 = 33300;
pub const FULL_HEIGHT: u16 = 33301;
pub const TEXTURE_FORMAT: u16 = 33302;
pub const WRAP_MODES: u16 = 33303;
pub const FOV_COTANGENT: u16 = 33304;
pub const WORLD_TO_SCREEN: u16 = 33305;
pub const WORLD_TO_CAMERA: u16 = 33306;
pub const EXIF: u16 = 34665;
/// In the Exif directory.
pub const EXIF_COLOR_SPACE: u16 = 40961;
pub const DNG_VERSION: u16 = 50706;
/// In the range that is free for private use: a JSON object of the metadata that TIFF has no tags for.
pub const EXTENSION: u16 = 65431;
/// The entry of that object which lists the names of the channels.
pub const EXTENSION_CHANNELS: &str = "texod:channels";

/// The text tags that are kept as metadata, under the names that OpenImageIO gives them.
pub const TEXT: [(u16, &str); 9] = [
    (269, "DocumentName"),
    (DESCRIPTION, "ImageDescription"),
    (271, "Make"),
    (272, "Model"),
    (305, "Software"),
    (306, "DateTime"),
    (315, "Artist"),
    (316, "HostComputer"),
    (33432, "Copyright"),
];

/// The types of a field's values.
pub mod kind {
    pub const BYTE: u16 = 1;
    pub const ASCII: u16 = 2;
    pub const SHORT: u16 = 3;
    pub const LONG: u16 = 4;
    pub const RATIONAL: u16 = 5;
    pub const SIGNED_BYTE: u16 = 6;
    pub const UNDEFINED: u16 = 7;
    pub const SIGNED_SHORT: u16 = 8;
    pub const SIGNED_LONG: u16 = 9;
    pub const SIGNED_RATIONAL: u16 = 10;
    pub const FLOAT: u16 = 11;
    pub const DOUBLE: u16 = 12;
    pub const DIRECTORY: u16 = 13;
    pub const LONG8: u16 = 16;
    pub const DIRECTORY8: u16 = 18;

    /// The bytes in one value, for the types that we know.
    pub fn size(kind: u16) -> Option<usize> {
        match kind {
            BYTE | ASCII | SIGNED_BYTE | UNDEFINED => Some(1),
            SHORT | SIGNED_SHORT => Some(2),
            LONG | SIGNED_LONG | FLOAT | DIRECTORY => Some(4),
            RATIONAL | SIGNED_RATIONAL | DOUBLE | LONG8 | DIRECTORY8 => Some(8),
            _ => None,
        }
    }
}
