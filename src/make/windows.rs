//! Where a source's pixels lie in the picture that s and t span.

use super::{MakeKind, MakeOptions};
use crate::image::ImageSpec;
use crate::image::reader::{Reader, batch_rows};
use crate::limits::zeroed;
use crate::{Error, Result};

pub(super) fn settle(spec: &mut ImageSpec, kind: MakeKind, options: &MakeOptions) -> Result<()> {
    let display_window = options.display_window.or(spec.display_window);
    spec.data_origin = options.data_origin.unwrap_or(spec.data_origin);
    if matches!(kind, MakeKind::LatLong | MakeKind::Cube) || options.full_pixels {
        (spec.data_origin, spec.display_window) = ([0, 0], None);
    } else if let Some(window) = display_window {
        if window.size.contains(&0) {
            return Err(Error::invalid("the display window is empty"));
        }
        spec.set_display_window(window);
    }
    Ok(())
}

/// Surrounds a crop with zeros, out to the edges of its display window. Any overscan is kept.
pub(super) fn fill_display_window(mut source: Reader) -> Result<Reader> {
    let (data, Some(display)) = (source.spec.data_window(), source.spec.display_window) else { return Ok(source) };
    let origin = [0, 1].map(|axis| data.origin[axis].min(display.origin[axis]));
    let [width, height] = [0, 1].map(|axis| {
        let ends = [data, display].map(|window| i64::from(window.origin[axis]) + i64::from(window.size[axis]));
        (ends[0].max(ends[1]) - i64::from(origin[axis])).try_into().unwrap_or(u32::MAX)
    });
    if [width, height] == data.size {
        return Ok(source);
    }
    let mut spec = ImageSpec { size: [width, height, 1], data_origin: origin, ..source.spec.clone() };
    spec.set_display_window(display);
    spec.validate().map_err(|error| source.blame(error))?;

    let [left, top] = [0, 1].map(|axis| data.origin[axis].abs_diff(origin[axis]) as usize);
    let (own_rows, start) = (top..top + data.size[1] as usize, left * spec.pixel_bytes());
    let (path, row_bytes, mut y) = (source.path.clone(), spec.row_bytes(), 0);
    let reader = Reader::new(spec, move || {
        let mut rows = zeroed(batch_rows(row_bytes).min(height as usize - y) * row_bytes)?;
        for row in rows.chunks_exact_mut(row_bytes) {
            if own_rows.contains(&y) {
                row[start..][..source.spec.row_bytes()].copy_from_slice(&source.rows(1)?);
            }
            y += 1;
        }
        Ok(rows)
    });
    Ok(reader.named(path))
}
