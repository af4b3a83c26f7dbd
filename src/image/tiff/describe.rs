//! What a TIFF directory says about its image, beyond how the pixels are stored.

use serde_json::{Map, Value};

use super::directory::Directory;
use super::page::Page;
use super::tag;
use crate::image::{ImageSpec, labels};
use crate::{Alpha, Matrix, Result, Window};

/// Exif's word for any colour space but sRGB.
const UNCALIBRATED: u64 = 0xffff;

pub fn describe(directory: &Directory, page: &Page) -> Result<ImageSpec> {
    let mut spec = ImageSpec::checked(page.size.map(u64::from), page.channels(), page.texel_type())?;

    // Of samples that the file does not explain, the fourth is premultiplied alpha by custom, and the second is not.
    let colors = page.photometric.colors().1;
    let extras = directory.numbers(tag::EXTRA_SAMPLES)?;
    let alpha = extras.iter().zip(colors..spec.channels).rfind(|(meaning, _)| **meaning != 0.0);
    spec.alpha = match alpha {
        Some((2.0, channel)) => Alpha::Straight(channel),
        Some((_, channel)) => Alpha::Premultiplied(channel),
        None if extras.is_empty() && spec.channels >= 4 => spec.alpha,
        None => Alpha::None,
    };

    let first = |tag| directory.numbers(tag).map(|values| values.first().copied());
    for (axis, tags) in [(tag::X_POSITION, tag::X_RESOLUTION), (tag::Y_POSITION, tag::Y_RESOLUTION)].iter().enumerate()
    {
        if let Some(position) = first(tags.0)? {
            spec.data_origin[axis] = (position * first(tags.1)?.unwrap_or(1.0)).round() as i32;
        }
    }
    if let (Some(width), Some(height)) = (first(tag::FULL_WIDTH)?, first(tag::FULL_HEIGHT)?) {
        spec.set_display_window(Window { origin: [0, 0], size: [width as u32, height as u32] });
    }
    spec.world_to_screen = matrix(directory.numbers(tag::WORLD_TO_SCREEN)?);
    spec.world_to_camera = matrix(directory.numbers(tag::WORLD_TO_CAMERA)?);

    if let Some(format) = directory.text(tag::TEXTURE_FORMAT)? {
        spec.texture.kind = Some(labels::kind(&format, spec.size, first(tag::FOV_COTANGENT)?));
    }
    if let Some(modes) = directory.text(tag::WRAP_MODES)? {
        spec.texture.wrap = labels::wrap(&modes);
    }
    for (tag, name) in tag::TEXT {
        let text = directory.text(tag)?.unwrap_or_default();
        let text = if tag == tag::DESCRIPTION { take_notes(&text, &mut spec.metadata) } else { text };
        spec.metadata.extend((!text.is_empty()).then(|| (name.to_owned(), text)));
    }
    // Editors often leave the pointer to this directory stale, and the pixels do not need it.
    if let Ok(Some(exif)) = directory.child(tag::EXIF)
        && exif.integer(tag::EXIF_COLOR_SPACE).is_ok_and(|space| space != Some(UNCALIBRATED))
    {
        spec.metadata.push((labels::COLOR_SPACE_NAME.into(), labels::SRGB.into()));
    }
    if let Some(extension) = directory.text(tag::EXTENSION)? {
        extend(&mut spec, serde_json::from_str(&extension).unwrap_or_default());
    }
    Ok(spec)
}

/// maketx keeps notes such as `oiio:AverageColor=0.5` among the words of the description. Gives the other words.
fn take_notes(description: &str, notes: &mut Vec<(String, String)>) -> String {
    let is_prose = |word: &&str| match word.split_once('=') {
        Some(("oiio:handed", value)) => {
            notes.push(("handed".into(), value.to_owned()));
            false
        }
        Some((name, value)) if name.starts_with("oiio:") || name == "SHA-1" => {
            notes.push((format!("oiio:{}", name.trim_start_matches("oiio:")), value.to_owned()));
            false
        }
        _ => true,
    };
    description.split(' ').filter(is_prose).collect::<Vec<_>>().join(" ")
}

fn matrix(values: Vec<f64>) -> Option<Matrix> {
    Some(<[f64; 16]>::try_from(values).ok()?.map(|value| value as f32))
}

fn extend(spec: &mut ImageSpec, mut entries: Map<String, Value>) {
    let names = entries.shift_remove(tag::EXTENSION_CHANNELS).and_then(|names| serde_json::from_value(names).ok());
    spec.channel_names = names.filter(|names: &Vec<String>| names.len() == spec.channels).unwrap_or_default();
    labels::set_file_metadata(
        spec,
        entries.into_iter().filter_map(|(name, value)| Some((name, value.as_str()?.into()))),
    );
}
