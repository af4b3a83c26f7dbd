//! Enlarges a source to powers of two, a few rows at a time.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::convolve::blend;
use super::halving::Tap;
use super::{MakeKind, MakeOptions, Prefilter, light};
use crate::image::reader::{Reader, batch_rows};
use crate::image::{ImageSpec, sample};
use crate::{Error, Result, TexelType};

pub(super) fn to_powers_of_two<'a>(source: Reader<'a>, kind: MakeKind, options: &MakeOptions) -> Result<Reader<'a>> {
    let [old_width, old_height, _] = source.spec.size;
    let [width, height] = [old_width, old_height].map(u32::next_power_of_two);
    let refused = match kind {
        MakeKind::Cube | MakeKind::Volume => Some(format!("a {kind} texture")),
        _ if [width, height] == [old_width, old_height] => return Ok(source),
        _ => source.spec.display_window.map(|_| "an image with overscan".into()),
    };
    if let Some(refused) = refused {
        return Err(source.blame(Error::unsupported(format_args!("texod cannot resize {refused}"))));
    }
    let mut source = light::of(source, options);
    let spec = ImageSpec { size: [width, height, 1], data_origin: [0, 0], ..source.spec.clone() };
    spec.validate().map_err(|error| source.blame(error))?;

    // As in maketx, a box would give blocks, and stands for linear interpolation.
    let filter = if options.prefilter == Prefilter::Box { Prefilter::Tent } else { options.prefilter };
    let (bounded, channels, batch) = (filter.has_negative_lobes(), spec.channels, batch_rows(spec.row_bytes()) as u32);
    let (mut column_taps, path) = (Vec::new(), source.path.clone());
    // The old rows in hand, already widened, and the number of the first.
    let (mut held, mut first, mut y) = (VecDeque::<Vec<f32>>::new(), 0, 0);
    let reader = Reader::new(spec, move || {
        if y == 0 {
            source.peek_row()?;
            column_taps = Vec::from_iter((0..width).map(|x| taps(filter, x, [old_width, width])));
        }
        let row_taps = Vec::from_iter((y..height.min(y + batch)).map(|y| taps(filter, y, [old_height, height])));
        y += row_taps.len() as u32;
        let needed = || row_taps.iter().flatten().map(|&(old, _)| old as usize);
        let missing = needed().max().map_or(0, |last| (last + 1).saturating_sub(first + held.len()));
        if missing > 0 {
            let widen = |row: &[u8]| {
                let (row, mut wide) = (sample::to_floats(row, TexelType::Float), Vec::new());
                let pixel = |&(old, weight): &Tap| (&row[old as usize * channels..][..channels], weight);
                column_taps.iter().for_each(|taps| blend(taps.iter().map(pixel), bounded, &mut wide));
                wide
            };
            held.par_extend(source.rows(missing)?.par_chunks(source.spec.row_bytes()).map(widen));
        }
        let spent = needed().min().map_or(0, |least| least - first);
        held.drain(..spent);
        first += spent;
        let mut rows = Vec::new();
        for taps in &row_taps {
            blend(taps.iter().map(|&(old, weight)| (&held[old as usize - first][..], weight)), bounded, &mut rows);
        }
        Ok(bytemuck::cast_slice(&rows).to_vec())
    });
    Ok(reader.named(path))
}

/// The old pixels that make a new one along one axis. The edge pixels stand for those beyond.
fn taps(filter: Prefilter, pixel: u32, [old, new]: [u32; 2]) -> Vec<Tap> {
    if old == new {
        return vec![(pixel, 1.0)];
    }
    let centre = (f64::from(pixel) + 0.5) * f64::from(old) / f64::from(new) - 0.5;
    let near = (centre - filter.radius()).ceil() as i64..=(centre + filter.radius()).floor() as i64;
    let weight = |index: i64| filter.at(index as f64 - centre);
    let total: f64 = near.clone().map(weight).sum();
    near.map(|index| (index.clamp(0, i64::from(old) - 1) as u32, (weight(index) / total) as f32)).collect()
}
