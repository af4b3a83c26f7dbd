//! A texture's description, by name, so that later versions can add to it.

use std::ffi::{c_char, c_int};

use texod::image::ImageSpec;
use texod::{Error, ErrorKind, Result, Texture, TextureInfo, Window};

use crate::arguments::{give_text, output, required, text};
use crate::status::{guarded, status};
use crate::system::{texod_system, texod_texture};

fn absent(texture: &Texture, name: &str) -> Error {
    Error::new(ErrorKind::NotFound, format_args!("it has no {name:?}")).in_file(texture.name())
}

fn numbers(texture: &Texture, name: &str) -> Result<Vec<f64>> {
    fn all(values: impl IntoIterator<Item: Into<f64>>) -> Vec<f64> {
        values.into_iter().map(Into::into).collect()
    }
    let info = texture.info()?;
    let [width, height, _] = info.size();
    let data = Window { origin: info.data_origin, size: [width, height] };
    let window = |window: Window| [all(window.origin), all(window.size)].concat();
    let found = match name {
        "size" => Some(all(info.size())),
        "channels" => Some(vec![info.channels as f64]),
        "alpha_channel" => Some(vec![info.alpha.channel().map_or(-1.0, |channel| channel as f64)]),
        "tile_size" => Some(all(info.rset.members()[0].tile_size())),
        "member_sizes" => Some(all(info.rset.members().iter().flat_map(|member| member.size()))),
        "data_window" => Some(window(data)),
        "display_window" => Some(window(info.display_window.unwrap_or(data))),
        "world_to_camera" => info.world_to_camera.map(all),
        "world_to_screen" => info.world_to_screen.map(all),
        "udim_tiles" => Some(all(texture.udim_tiles()?.into_iter().flat_map(|(cell, _)| cell))),
        _ => None,
    };
    found.ok_or_else(|| absent(texture, name))
}

fn words(info: &TextureInfo, name: &str) -> Option<String> {
    match name {
        "kind" => Some(info.kind.name().into()),
        "type" => Some(info.texel_type.to_string()),
        "color_space" => Some(info.color_space.to_string()),
        "wrap" => Some(info.wrap.map(|wrap| wrap.name()).join(",")),
        "pattern" => info.rset.pattern().map(|pattern| pattern.to_string()),
        "channel_names" => {
            let spec = ImageSpec::from(info);
            Some(Vec::from_iter((0..spec.channels).map(|channel| spec.channel_name(channel))).join(","))
        }
        "content_hash" => info.content_hash.map(|hash| format!("{hash:032x}")),
        "metadata_names" => Some(info.metadata.iter().map(|(name, _)| format!("{name}\n")).collect()),
        _ => info.attribute(name.strip_prefix("metadata:")?).map(String::from),
    }
}

/// Gives up to `capacity` numbers of a texture's description, and in `count`, unless it is NULL, how many there are.
///
/// The names are "size" and "tile_size" (3 each), "channels", "alpha_channel" (-1 if none), "member_sizes" (3 for each
/// member), "data_window" and "display_window" (x, y, width, height), "world_to_camera" and "world_to_screen" (16
/// each, for row vectors), and "udim_tiles" (a column and a row for each). A UDIM set is described by its first tile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_texture_numbers(
    texture: Option<&texod_texture>,
    name: *const c_char,
    values: *mut f64,
    capacity: usize,
    count: Option<&mut usize>,
) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        let (name, values) = unsafe { (text(name, "the name")?, output(values, capacity, "values")?) };
        let found = numbers(&required(texture, "the texture")?.0, name)?;
        values.iter_mut().zip(&found).for_each(|(value, found)| *value = *found);
        count.into_iter().for_each(|count| *count = found.len());
        Ok(())
    })
}

/// Gives a text of a texture's description.
///
/// The names are "kind", "type", "color_space", "wrap", "pattern", "channel_names", "content_hash", "metadata_names"
/// (a line each), and "metadata:NAME" for the value of one of those.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texod_texture_text(
    texture: Option<&texod_texture>,
    name: *const c_char,
    buffer: *mut c_char,
    size: usize,
    length: Option<&mut usize>,
) -> c_int {
    status(|| {
        // SAFETY: the header's contract.
        let (texture, name) = (&required(texture, "the texture")?.0, unsafe { text(name, "the name") }?);
        let found = words(&*texture.info()?, name).ok_or_else(|| absent(texture, name))?;
        // SAFETY: the header's contract.
        unsafe { give_text(&found, buffer, size, length) }
    })
}

/// The handle of the tile in a column and a row of a UDIM set, counted from 0, or NULL if it has none there.
#[unsafe(no_mangle)]
pub extern "C" fn texod_texture_udim_tile(
    system: Option<&texod_system>,
    texture: Option<&texod_texture>,
    column: u32,
    row: u32,
) -> *mut texod_texture {
    let find = || {
        let set = &required(texture, "the texture")?.0;
        let tile = set.udim_tiles()?.into_iter().find(|(cell, _)| *cell == [column, row]);
        let (_, tile) = tile.ok_or_else(|| absent(set, &format!("tile {column},{row}")))?;
        Ok(required(system, "the system")?.handle(tile))
    };
    guarded(find).unwrap_or(std::ptr::null_mut())
}
