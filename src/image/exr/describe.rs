//! What an EXR header says about its image.

use exr::meta::BlockDescription;
use exr::meta::attribute::{AttributeValue, EnvironmentMap, LevelMode, Text};

use super::{Part, is_alpha};
use crate::image::{ImageSpec, labels};
use crate::{Alpha, CubeLayout, Kind, Result, UpAxis, Window};

pub const TEXTURE_FORMAT: &str = "textureformat";
/// OpenImageIO's name for the matrix. The standard `worldToNDC` has another range.
pub const WORLD_TO_SCREEN: &str = "worldToScreen";

pub fn describe(part: &Part) -> Result<ImageSpec> {
    let header = &part.header;
    let own = &header.own_attributes;
    let [width, height] = part.levels[0].size;
    let names = part.channel_names();
    let mut spec = ImageSpec::checked([width.into(), height.into(), 1], names.len(), part.texel_type)?;
    spec.alpha = names.iter().position(|name| is_alpha(name)).map_or(Alpha::None, Alpha::Premultiplied);
    spec.channel_names = names;

    spec.data_origin = [own.layer_position.0, own.layer_position.1];
    let display = header.shared_attributes.display_window;
    let size = [display.size.0 as u32, display.size.1 as u32];
    spec.set_display_window(Window { origin: [display.position.0, display.position.1], size });

    let (mut format, mut fov_cotangent, mut metadata) = (None, None, Vec::new());
    let mut world_to_ndc = own.world_to_normalized_device;
    let mut others: Vec<_> = own.other.iter().map(|(name, value)| (text(name), value)).collect();
    others.sort_by(|a, b| a.0.cmp(&b.0));
    for (name, value) in others {
        // OpenImageIO finds attributes whatever their case, so writers have used several.
        match (name.to_ascii_lowercase().as_str(), value) {
            (TEXTURE_FORMAT, AttributeValue::Text(value)) => format = Some(text(value)),
            (labels::FOV_COTANGENT, AttributeValue::F32(value)) => fov_cotangent = Some(f64::from(*value)),
            ("worldtoscreen", AttributeValue::Matrix4x4(matrix)) => spec.world_to_screen = Some(*matrix),
            ("worldtondc", AttributeValue::Matrix4x4(matrix)) => world_to_ndc = Some(*matrix),
            ("worldtocamera" | "cameratransform", AttributeValue::Matrix4x4(matrix)) => {
                spec.world_to_camera = Some(*matrix);
            }
            (_, AttributeValue::Text(value)) => metadata.push((name, text(value))),
            (_, AttributeValue::F32(value)) => metadata.push((name, value.to_string())),
            (_, AttributeValue::F64(value)) => metadata.push((name, value.to_string())),
            (_, AttributeValue::I32(value)) => metadata.push((name, value.to_string())),
            _ => {}
        }
    }
    let standard = [("Copyright", &own.owner), ("ImageDescription", &own.comments), ("DateTime", &own.capture_date)];
    let standard = standard.into_iter().chain([("Software", &own.software_name)]);
    metadata.extend(standard.filter_map(|(name, value)| Some((name.to_owned(), text(value.as_ref()?)))));
    labels::set_file_metadata(&mut spec, metadata);

    spec.world_to_camera = own.world_to_camera.or(spec.world_to_camera);
    spec.world_to_screen = spec.world_to_screen.or(world_to_ndc.map(screen_of_ndc));
    if let Some(modes) = &own.wrap_mode_name {
        spec.texture.wrap = labels::wrap(&text(modes));
    }
    let has_levels = matches!(header.blocks, BlockDescription::Tiles(tiles) if tiles.level_mode != LevelMode::Singular);
    spec.texture.kind = match own.environment_map {
        Some(EnvironmentMap::LatitudeLongitude) => Some(Kind::LatLong),
        Some(EnvironmentMap::Cube) if height == 6 * width => {
            Some(Kind::Cube { layout: CubeLayout::OpenExr, fov: 90.0 })
        }
        _ => format.map(|format| labels::kind(&format, spec.size, fov_cotangent)).or(has_levels.then_some(Kind::Plain)),
    };
    spec.texture.border_samples = own.environment_map.is_some() && is_environment(spec.texture.kind);
    if own.environment_map == Some(EnvironmentMap::LatitudeLongitude) {
        spec.texture.up.get_or_insert(UpAxis::Y);
    }
    if is_environment(spec.texture.kind) {
        spec.display_window = None;
    }
    Ok(spec)
}

fn is_environment(kind: Option<Kind>) -> bool {
    matches!(kind, Some(Kind::LatLong | Kind::Cube { .. }))
}

pub fn text(text: &Text) -> String {
    String::from_utf8_lossy(text.bytes()).into_owned()
}

/// EXR's normalised space runs from (0, 0) at the top left to (1, 1) at the bottom right.
pub fn screen_of_ndc(mut matrix: [f32; 16]) -> [f32; 16] {
    for [x, y, _, w] in matrix.as_chunks_mut().0 {
        (*x, *y) = (2.0 * *x - *w, *w - 2.0 * *y);
    }
    matrix
}
