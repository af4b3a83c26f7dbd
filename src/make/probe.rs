//! Turns a light probe into a lat-long map.
//!
//! A probe is an angular map: the distance of a pixel from the centre is its direction's angle from +z, and the rim of
//! the inscribed circle is -z.

use std::f32::consts::{PI, TAU};

use super::source::generate;
use crate::image::reader::Reader;
use crate::image::{Image, ImageSpec};
use crate::{Result, TexelType};

/// `probe` gives floats. The map is as wide and half as high, and is turned as maketx turns it.
pub(super) fn to_lat_long(probe: Reader) -> Result<Reader> {
    let path = probe.path.clone();
    let probe = Image::from_reader(probe)?;
    let ([width, height, _], channels) = (probe.spec().size, probe.spec().channels);
    let spec = ImageSpec { size: [width, (height / 2).max(1), 1], ..probe.spec().clone() };
    let rows = spec.size[1] as f32;
    let reader = generate(spec, move |y, _, row| {
        let (sin_latitude, cos_latitude) = (PI * ((y as f32 + 0.5) / rows - 0.5)).sin_cos();
        for (x, pixel) in row.chunks_exact_mut(channels).enumerate() {
            let (sin_longitude, cos_longitude) = (TAU * (x as f32 + 0.5) / width as f32).sin_cos();
            let [right, down, forward] = [cos_latitude * sin_longitude, sin_latitude, -cos_latitude * cos_longitude];
            let sine = right.hypot(down);
            let scale = sine.atan2(forward) / (TAU * sine.max(f32::MIN_POSITIVE));
            add_bilinear(&probe, [0.5 + right * scale, 0.5 + down * scale], pixel);
        }
    });
    Ok(reader?.named(path))
}

/// The place runs from 0 to 1 across the image.
fn add_bilinear(image: &Image, place: [f32; 2], sum: &mut [f32]) {
    let spec = image.spec();
    let [columns, rows] = [0, 1].map(|axis| {
        let last = spec.size[axis] as usize - 1;
        let position = (place[axis] * spec.size[axis] as f32 - 0.5).clamp(0.0, last as f32);
        [(position as usize, 1.0 - position.fract()), ((position as usize + 1).min(last), position.fract())]
    });
    for ((x, across), (y, down)) in columns.into_iter().flat_map(|column| rows.map(|row| (column, row))) {
        let values = image.bytes()[y * spec.row_bytes() + x * spec.pixel_bytes()..].chunks_exact(4);
        sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += across * down * TexelType::Float.value(value));
    }
}
