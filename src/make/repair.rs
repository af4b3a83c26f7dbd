//! Finds the values of a source that are NaN or infinite, and replaces them.

use std::sync::Arc;

use parking_lot::Mutex;

use super::NonFinite;
use crate::image::reader::{Reader, batch_rows};
use crate::image::{ImageSpec, sample};
use crate::{Error, Result, TexelType};

/// How many places a warning names.
const PLACES_NAMED: usize = 3;

pub(super) struct Repair {
    mode: NonFinite,
    /// Whether the values are depths, of which the missing ones are far away.
    depths: bool,
    /// The number of the next row, counting through all the slices.
    row: u64,
    /// The last row read, as it was.
    above: Vec<u8>,
    pub count: u64,
    places: Vec<String>,
}

impl Repair {
    pub fn new(mode: NonFinite, depths: bool) -> Self {
        Self { mode, depths, row: 0, above: Vec::new(), count: 0, places: Vec::new() }
    }

    /// Repairs a source before a step that would spread one bad value over many pixels.
    pub fn ahead_of(mut source: Reader, repair: Arc<Mutex<Self>>) -> Reader {
        let (spec, path) = (source.spec.clone(), source.path.clone());
        let reader = Reader::new(spec, move || {
            let mut repair = repair.lock();
            if repair.mode == NonFinite::Keep {
                repair.mode = NonFinite::Black;
            }
            let count = (source.spec.rows() - repair.row).min(batch_rows(source.spec.row_bytes()) as u64);
            Ok(repair.rows(&mut source, count as usize)?.0)
        });
        reader.named(path)
    }

    /// The next rows of the source, repaired, and those rows as they were if that is how they are to be kept.
    pub fn rows(&mut self, source: &mut Reader, count: usize) -> Result<(Vec<u8>, Option<Vec<u8>>)> {
        let rows = source.rows(count)?;
        let (texel_type, row_bytes) = (source.spec.texel_type, source.spec.row_bytes());
        let first = self.row;
        self.row += count as u64;
        let above = std::mem::replace(&mut self.above, rows[rows.len() - row_bytes..].to_vec());
        if all_finite(&rows, texel_type) {
            return Ok((rows, None));
        }

        let below = if self.row < source.spec.rows() { source.peek_row()?.to_vec() } else { Vec::new() };
        let around: Vec<&[u8]> = [&above[..]].into_iter().chain(rows.chunks(row_bytes)).chain([&below[..]]).collect();
        let height = u64::from(source.spec.size[1]);
        let mut repaired = Vec::with_capacity(rows.len());
        for (row, three) in (first..).zip(around.windows(3)) {
            let in_slice = &three[usize::from(row % height == 0)..if (row + 1) % height == 0 { 2 } else { 3 }];
            repaired
                .extend(self.repair_row(&source.spec, row, three[1], in_slice).map_err(|error| source.blame(error))?);
        }
        Ok((repaired, (self.mode == NonFinite::Keep).then_some(rows)))
    }

    fn repair_row(&mut self, spec: &ImageSpec, row: u64, bytes: &[u8], neighborhood: &[&[u8]]) -> Result<Vec<u8>> {
        let mut values = sample::to_floats(bytes, spec.texel_type);
        for (index, value) in values.iter_mut().enumerate().filter(|(_, value)| !value.is_finite()) {
            let (x, channel) = (index / spec.channels, index % spec.channels);
            self.count += 1;
            if self.places.len() < PLACES_NAMED {
                self.places.push(format!(
                    "{value} at {} in channel {}",
                    place(spec, x, row),
                    spec.channel_name(channel)
                ));
            }
            *value = match self.mode {
                NonFinite::Refuse => {
                    return Err(Error::corrupt(format_args!("a value is not finite: {}", self.places[0])));
                }
                NonFinite::Black | NonFinite::Keep => 0.0,
                NonFinite::Neighbors if self.depths => f32::MAX,
                NonFinite::Neighbors => {
                    let columns = x.saturating_sub(1)..(x + 2).min(spec.size[0] as usize);
                    let offsets = columns.map(|x| (x * spec.channels + channel) * spec.texel_type.bytes());
                    let near =
                        offsets.flat_map(|at| neighborhood.iter().map(move |row| spec.texel_type.value(&row[at..])));
                    let finite = near.filter(|value| value.is_finite());
                    let (sum, count) = finite.fold((0.0, 0), |(sum, count), value| (sum + f64::from(value), count + 1));
                    (sum / f64::from(count.max(1))) as f32
                }
            };
        }
        Ok(sample::from_floats(&values, spec.texel_type))
    }

    /// What to tell the user. Renderers write infinite depth where nothing was seen, which is no fault.
    pub fn warning(&self) -> Option<String> {
        let fate = match self.mode {
            _ if self.count == 0 => return None,
            NonFinite::Neighbors if self.depths => return None,
            NonFinite::Neighbors => "replaced by the mean of the neighbours",
            NonFinite::Keep => "kept",
            _ => "replaced by zero",
        };
        let values = if self.count == 1 { "1 value that is".into() } else { format!("{} values that are", self.count) };
        let more = if self.count > self.places.len() as u64 { ", ..." } else { "" };
        Some(format!("{values} not finite, {fate}: {}{more}", self.places.join(", ")))
    }
}

/// In the coordinates that an image viewer shows.
fn place(spec: &ImageSpec, x: usize, row: u64) -> String {
    let height = u64::from(spec.size[1]);
    let (x, y) = (x as i64 + i64::from(spec.data_origin[0]), (row % height) as i64 + i64::from(spec.data_origin[1]));
    if spec.size[2] > 1 { format!("({x}, {y}, {})", row / height) } else { format!("({x}, {y})") }
}

/// Has no early exit, so that it vectorises.
fn all_finite(bytes: &[u8], texel_type: TexelType) -> bool {
    fn all<const N: usize>(bytes: &[u8], is_finite: impl Fn([u8; N]) -> bool) -> bool {
        bytes.as_chunks().0.iter().fold(true, |all, &value| all & is_finite(value))
    }
    match texel_type {
        TexelType::Half => all(bytes, |value| half::f16::from_ne_bytes(value).is_finite()),
        TexelType::Float => all(bytes, |value| f32::from_ne_bytes(value).is_finite()),
        _ => true,
    }
}
