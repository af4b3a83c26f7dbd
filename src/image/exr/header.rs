//! The header of an EXR that is being written.

use exr::math::{RoundingMode, Vec2};
use exr::meta::BlockDescription;
use exr::meta::attribute::{
    AttributeValue, ChannelDescription, EnvironmentMap, IntegerBounds, LevelMode, LineOrder, SampleType, Text,
    TileDescription,
};
use exr::meta::header::{Header, LayerAttributes, standard_names};

use super::describe::{TEXTURE_FORMAT, WORLD_TO_SCREEN};
use crate::image::storage::{Compression, Storage};
use crate::image::{ImageSpec, labels};
use crate::{CubeLayout, Kind, TexelType};

const USUAL_DWA_LEVEL: f32 = 45.0;

/// The crate's value for a compression that EXR has.
pub fn compression(compression: Compression, level: Option<f32>) -> Option<exr::compression::Compression> {
    use exr::compression::Compression as Exr;
    Some(match compression {
        Compression::None => Exr::Uncompressed,
        Compression::Zip => Exr::ZIP16,
        Compression::Zips => Exr::ZIP1,
        Compression::Rle => Exr::RLE,
        Compression::Piz => Exr::PIZ,
        Compression::Pxr24 => Exr::PXR24,
        Compression::B44 => Exr::B44,
        Compression::B44a => Exr::B44A,
        Compression::Dwaa => Exr::DWAA(level.or(Some(USUAL_DWA_LEVEL))),
        Compression::Dwab => Exr::DWAB(level.or(Some(USUAL_DWA_LEVEL))),
        Compression::Lzw | Compression::PackBits | Compression::Zstd => return None,
    })
}

/// Each channel's name and index, in the order of the file.
///
/// Readers sort by name, so the usual names of the channels past alpha get zeros that keep them in order.
pub fn alphabetical(spec: &ImageSpec) -> Vec<(String, usize)> {
    let digits = (spec.channels - 1).to_string().len();
    let name = |channel| match spec.channel_name(channel) {
        name if name == format!("channel{channel}") => format!("channel{channel:0digits$}"),
        name => name,
    };
    let mut order: Vec<_> = (0..spec.channels).map(|channel| (name(channel), channel)).collect();
    order.sort();
    order
}

fn text(text: &str) -> Text {
    Text::from_slice_unchecked(text.as_bytes())
}

pub fn header(spec: &ImageSpec, storage: &Storage, tiles: Option<([u32; 2], LevelMode)>) -> Header {
    let sample_type = match spec.texel_type {
        TexelType::Half => SampleType::F16,
        TexelType::U32 => SampleType::U32,
        _ => SampleType::F32,
    };
    let channels = alphabetical(spec).into_iter().map(|(name, _)| ChannelDescription::named(text(&name), sample_type));
    let (blocks, line_order) = match tiles {
        None => (BlockDescription::ScanLines, LineOrder::Increasing),
        Some(([width, height], level_mode)) => {
            let tile_size = Vec2(width as usize, height as usize);
            let tiles = TileDescription { tile_size, level_mode, rounding_mode: RoundingMode::Down };
            (BlockDescription::Tiles(tiles), LineOrder::Unspecified)
        }
    };
    let display = spec.display_window.unwrap_or(spec.data_window());
    let [[x, y], [data_x, data_y]] = [display.origin, spec.data_origin];
    let compression = compression(storage.compression, storage.level).unwrap_or(exr::compression::Compression::ZIP16);
    let mut header = Header::new(text(""), (spec.size[0] as usize, spec.size[1] as usize), channels.collect())
        .with_encoding(compression, blocks, line_order)
        .with_attributes(attributes(spec, storage))
        .with_position(Vec2(data_x, data_y))
        .with_display_window(IntegerBounds::new((x, y), (display.size[0] as usize, display.size[1] as usize)));
    header.shared_attributes.pixel_aspect = labels::number(spec, labels::PIXEL_ASPECT).unwrap_or(1.0);
    header
}

fn attributes(spec: &ImageSpec, storage: &Storage) -> LayerAttributes {
    let mut attributes = LayerAttributes { world_to_camera: spec.world_to_camera, ..LayerAttributes::default() };
    attributes.world_to_normalized_device = storage.world_to_ndc;
    let mut others =
        Vec::from_iter(spec.world_to_screen.map(|m| (WORLD_TO_SCREEN.into(), AttributeValue::Matrix4x4(m))));
    for (name, value) in labels::metadata(spec) {
        match name.as_str() {
            "Copyright" => attributes.owner = Some(text(&value)),
            "ImageDescription" => attributes.comments = Some(text(&value)),
            "DateTime" => attributes.capture_date = Some(text(&value)),
            labels::PIXEL_ASPECT => {}
            _ if standard_names::ALL.contains(&name.as_bytes()) || !(1..256).contains(&name.len()) => {}
            _ => {
                let number = value.parse().map(AttributeValue::I32).or_else(|_| value.parse().map(AttributeValue::F32));
                let number = number.ok().filter(|_| storage.numeric_metadata.contains(&name));
                others.push((name, number.unwrap_or_else(|| AttributeValue::Text(text(&value)))));
            }
        }
    }
    if let Some(kind) = spec.texture.kind {
        attributes.wrap_mode_name = Some(text(&labels::wrap_modes(spec.texture.wrap)));
        others.push((TEXTURE_FORMAT.into(), AttributeValue::Text(text(labels::texture_format(kind)))));
        others.push((labels::FOV_COTANGENT.into(), AttributeValue::F32(labels::fov_cotangent(spec))));
        attributes.environment_map = match kind {
            _ if !spec.texture.border_samples => None,
            Kind::LatLong => Some(EnvironmentMap::LatitudeLongitude),
            Kind::Cube { layout: CubeLayout::OpenExr, .. } => Some(EnvironmentMap::Cube),
            _ => None,
        };
    }
    attributes.other = others.into_iter().map(|(name, value)| (text(&name), value)).collect();
    attributes
}
