//! The choices that only TIFF and EXR offer, settled for the format in hand.

use super::{MakeOptions, TextureFormat};
use crate::TexelType;
use crate::image::storage::{Compression, Storage, TiffType};
use crate::image::{exr, tiff};

/// Also gives the type in which the writer takes its pixels, and adds a warning for each choice that the format lacks.
pub(super) fn settle(
    wanted: TexelType,
    format: TextureFormat,
    options: &MakeOptions,
    warnings: &mut Vec<String>,
) -> (Storage, TexelType) {
    let (texel_type, tiff_type) = match (format, options.tiff_type, wanted) {
        // These are the types that maketx writes for RenderMan.
        (TextureFormat::Tiff, None, TexelType::U16) if options.renderman => (TexelType::Float, Some(TiffType::I16)),
        (TextureFormat::Tiff, None, TexelType::Half) if options.renderman => (TexelType::Float, None),
        (TextureFormat::Tiff, Some(tiff_type), _) => (TexelType::Float, Some(tiff_type)),
        (_, Some(_), _) => (TexelType::Float, None),
        (TextureFormat::Exr, ..) => (exr::ExrWriter::texel_type(wanted), None),
        _ => (wanted, None),
    };
    let (is_offered, instead) = match format {
        TextureFormat::Tod => (matches!(options.compression, Compression::Zip | Compression::Zips), "its own codec"),
        TextureFormat::Tiff => (tiff::compression_code(options.compression).is_some(), "zip"),
        TextureFormat::Exr => (exr::compression(options.compression, None).is_some(), "zip"),
    };
    if !is_offered {
        warnings.push(format!("the {format} format has no {} compression, so {instead} is used", options.compression));
    }
    if options.separate_planes && format != TextureFormat::Tiff {
        warnings.push(format!("the {format} format has no separate planes"));
    }
    let storage = Storage {
        compression: if is_offered { options.compression } else { Compression::Zip },
        level: options.compression_level.filter(|_| is_offered),
        separate_planes: options.separate_planes || options.renderman,
        tiff_type,
        numeric_metadata: options.numeric_metadata.clone(),
        world_to_ndc: options.world_to_ndc,
    };
    (storage, texel_type)
}

/// RenderMan wants about as many bytes in a tile whatever the type.
pub(super) fn renderman_tile(storage: &Storage, texel_type: TexelType) -> [u32; 3] {
    match (storage.tiff_type, texel_type) {
        (Some(TiffType::I8), _) | (_, TexelType::U8) => [64, 64, 1],
        (Some(TiffType::I16), _) | (_, TexelType::U16) => [64, 32, 1],
        _ => [32, 32, 1],
    }
}
