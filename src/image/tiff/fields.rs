//! The fields of a directory that is being written, in the machine's byte order.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::encode::Encoder;
use super::tag::{self, kind};
use super::write::{Chunks, PageTable};
use super::xmp;
use crate::Alpha;
use crate::image::{ImageSpec, labels};

/// For each tag, the type and the bytes of its values.
#[derive(Default)]
pub struct Fields(BTreeMap<u16, (u16, Vec<u8>)>);

impl Fields {
    fn put<T: bytemuck::Pod>(&mut self, tag: u16, kind: u16, values: &[T]) {
        self.0.insert(tag, (kind, bytemuck::cast_slice(values).to_vec()));
    }

    fn shorts(&mut self, tag: u16, values: &[u16]) {
        self.put(tag, kind::SHORT, values);
    }

    fn long(&mut self, tag: u16, value: u32) {
        self.put(tag, kind::LONG, &[value]);
    }

    fn text(&mut self, tag: u16, text: &str) {
        self.put(tag, kind::ASCII, &[text.as_bytes(), &[0]].concat());
    }

    pub fn add_layout(&mut self, page: &PageTable, word: usize) {
        self.long(tag::WIDTH, page.size[0]);
        self.long(tag::HEIGHT, page.size[1]);
        let tags = match page.chunks {
            Chunks::Strips(rows) => {
                self.long(tag::ROWS_PER_STRIP, rows);
                [tag::STRIP_OFFSETS, tag::STRIP_BYTE_COUNTS]
            }
            Chunks::Tiles([width, height]) => {
                self.long(tag::TILE_WIDTH, width);
                self.long(tag::TILE_HEIGHT, height);
                [tag::TILE_OFFSETS, tag::TILE_BYTE_COUNTS]
            }
        };
        for (tag, table) in tags.into_iter().zip([&page.offsets, &page.byte_counts]) {
            let mut bytes = Vec::new();
            table.iter().for_each(|&value| push_integer(&mut bytes, value, word));
            self.put(tag, if word == 8 { kind::LONG8 } else { kind::LONG }, &bytes);
        }
    }

    pub fn add_samples(&mut self, spec: &ImageSpec, encoder: &Encoder) {
        let colors = spec.color_channels();
        self.shorts(tag::SAMPLES_PER_PIXEL, &[spec.channels as u16]);
        self.shorts(tag::BITS_PER_SAMPLE, &vec![8 * encoder.sample_bytes as u16; spec.channels]);
        self.shorts(tag::SAMPLE_FORMAT, &vec![encoder.number as u16; spec.channels]);
        self.shorts(tag::PHOTOMETRIC, &[if colors == 3 { 2 } else { 1 }]);
        self.shorts(tag::PLANAR_CONFIGURATION, &[if encoder.planes > 1 { 2 } else { 1 }]);
        self.shorts(tag::COMPRESSION, &[encoder.compression_code()]);
        if let Some(predictor) = encoder.predictor() {
            self.shorts(tag::PREDICTOR, &[predictor]);
        }
        let meaning = |channel| match spec.alpha {
            Alpha::Premultiplied(alpha) if alpha == channel => 1,
            Alpha::Straight(alpha) if alpha == channel => 2,
            _ => 0,
        };
        if spec.channels > colors {
            self.shorts(tag::EXTRA_SAMPLES, &(colors..spec.channels).map(meaning).collect::<Vec<_>>());
        }
        self.put(tag::X_RESOLUTION, kind::RATIONAL, &[1u32, 1]);
        self.put(tag::Y_RESOLUTION, kind::RATIONAL, &[1u32, 1]);
        self.shorts(tag::RESOLUTION_UNIT, &[1]);
    }

    /// OpenImageIO takes a directory for a level of a texture only if it has these.
    pub fn add_texture_labels(&mut self, spec: &ImageSpec) {
        if let Some(texture_kind) = spec.texture.kind {
            self.text(tag::TEXTURE_FORMAT, labels::texture_format(texture_kind));
            self.text(tag::WRAP_MODES, &labels::wrap_modes(spec.texture.wrap));
            self.put(tag::FOV_COTANGENT, kind::FLOAT, &[labels::fov_cotangent(spec)]);
        }
    }

    pub fn add_description(&mut self, spec: &ImageSpec) {
        if let Some([x, y]) = position(spec) {
            if (x, y) != (0, 0) {
                self.put(tag::X_POSITION, kind::RATIONAL, &[x, 1]);
                self.put(tag::Y_POSITION, kind::RATIONAL, &[y, 1]);
            }
            if let Some(window) = spec.display_window {
                self.long(tag::FULL_WIDTH, window.size[0]);
                self.long(tag::FULL_HEIGHT, window.size[1]);
            }
        }
        for (tag, matrix) in
            [(tag::WORLD_TO_SCREEN, spec.world_to_screen), (tag::WORLD_TO_CAMERA, spec.world_to_camera)]
        {
            matrix.into_iter().for_each(|matrix| self.put(tag, kind::FLOAT, &matrix));
        }

        let mut extension = Map::new();
        for (name, value) in labels::metadata(spec) {
            match tag::TEXT.iter().find(|(_, known)| *known == name) {
                Some((tag, _)) => self.text(*tag, &value),
                None => drop(extension.insert(name, value.into())),
            }
        }
        if let Some(packet) = xmp::packet(extension.iter().filter_map(|(name, value)| Some((&**name, value.as_str()?))))
        {
            self.put(tag::XMP, kind::BYTE, packet.as_bytes());
        }
        if !spec.has_usual_names() {
            extension.insert(tag::EXTENSION_CHANNELS.into(), spec.channel_names.clone().into());
        }
        if !extension.is_empty() {
            self.text(tag::EXTENSION, &Value::Object(extension).to_string());
        }
    }

    /// Appends the directory and then its long values to `bytes`, which begin at `start` in the file.
    pub fn serialize(&self, bytes: &mut Vec<u8>, start: u64, word: usize, is_last: bool) {
        push_integer(bytes, self.0.len() as u64, if word == 8 { 8 } else { 2 });
        let values_start = start + (bytes.len() + self.0.len() * (4 + 2 * word) + word) as u64;
        let mut long_values = Vec::new();
        for (&tag, (kind, values)) in &self.0 {
            push_integer(bytes, tag.into(), 2);
            push_integer(bytes, (*kind).into(), 2);
            push_integer(bytes, (values.len() / kind::size(*kind).unwrap_or(1)) as u64, word);
            if values.len() <= word {
                bytes.extend(values.iter().chain(&[0; 8]).take(word));
            } else {
                push_integer(bytes, values_start + long_values.len() as u64, word);
                long_values.extend_from_slice(values);
                long_values.resize(long_values.len().next_multiple_of(2), 0);
            }
        }
        push_integer(bytes, if is_last { 0 } else { values_start + long_values.len() as u64 }, word);
        bytes.append(&mut long_values);
    }
}

pub fn push_integer(bytes: &mut Vec<u8>, value: u64, size: usize) {
    match size {
        2 => bytes.extend((value as u16).to_ne_bytes()),
        4 => bytes.extend((value as u32).to_ne_bytes()),
        _ => bytes.extend(value.to_ne_bytes()),
    }
}

/// Where the pixels lie in the display window, if TIFF can say: its positions have no sign.
pub fn position(spec: &ImageSpec) -> Option<[u32; 2]> {
    let corner = spec.display_window.map_or([0, 0], |window| window.origin);
    let along = |axis: usize| u32::try_from(i64::from(spec.data_origin[axis]) - i64::from(corner[axis])).ok();
    Some([along(0)?, along(1)?])
}
