//! Runs a conversion: while one batch of the source is filtered, the next is read and the last one's tiles are written.

use std::path::Path;

use parking_lot::Mutex;

use super::Prefilter;
use super::bands::{first_bands_bytes, outer_axis};
use super::cascade::{Cascade, Slab};
use super::plan::Plan;
use super::repair::Repair;
use super::sink::Sink;
use crate::format::LossyEncoder;
use crate::image::reader::Reader;
use crate::image::sample;
use crate::output::folder_of;
use crate::{Result, TextureInfo, limits};

/// The size of a batch as floats: enough to share among threads, and not much more than a processor's cache.
const BATCH_BYTES: usize = 6 << 20;
const MAX_BATCH_SLABS: usize = 1024;

/// Some of the source's slabs.
struct Batch {
    first: u32,
    count: u32,
    texels: Vec<u8>,
    /// The same slabs with the values that are not finite, if the finest member is to have those.
    unrepaired: Option<Vec<u8>>,
}

pub(super) struct Pipeline<'a> {
    pub source: Reader<'a>,
    pub repair: Repair,
    pub plan: Plan,
    pub prefilter: Prefilter,
    pub encoder: Option<LossyEncoder>,
}

impl Pipeline<'_> {
    /// Writes the texture, and gives its description.
    pub fn run(&mut self, output: &Path, progress: &mut dyn FnMut(f32)) -> Result<TextureInfo> {
        let Self { source, repair, plan, prefilter, encoder } = self;
        let size = plan.info.size();
        let (slab_count, slab_rows) = (size[outer_axis(&plan.info)], if size[2] > 1 { size[1] as usize } else { 1 });
        let slab_values = slab_rows * size[0] as usize * plan.info.channels;
        let batch_slabs =
            (BATCH_BYTES / (4 * slab_values)).clamp(if size[2] > 1 { 1 } else { 4 }, MAX_BATCH_SLABS) as u32;
        // Nothing in proportion to the header's claims is set up until the source has shown some pixels.
        source.peek_row()?;
        let batch_bytes = (slab_values as u128) * u128::from(batch_slabs.min(slab_count)) * 4;
        check_memory(batch_bytes + first_bands_bytes(&plan.info)).map_err(|error| source.blame(error))?;

        let mut read = |first: u32| -> Result<Option<Batch>> {
            let count = batch_slabs.min(slab_count - first);
            let rows = (count > 0).then(|| repair.rows(source, count as usize * slab_rows)).transpose()?;
            Ok(rows.map(|(texels, unrepaired)| Batch { first, count, texels, unrepaired }))
        };

        let mut next = read(0)?;
        let mut sink = Sink::create(output, plan.format, &plan.info, encoder.take())?;
        let mut cascade = Cascade::new(&plan.info, plan.stored, *prefilter, folder_of(output));
        let mut mean = Mean::new(plan.info.channels);
        let mut bands = Vec::new();
        while let Some(batch) = next {
            let end = batch.first + batch.count;
            let mut filter = || {
                let sums = Mutex::new(vec![Vec::new(); batch.count as usize]);
                let bands = cascade.push((batch.first..end).collect(), |number| {
                    let slab = batch.slab(number, plan);
                    let own = mean.sums_of(&slab.light);
                    sums.lock()[(number - batch.first) as usize] = own;
                    slab
                });
                sums.into_inner().iter().for_each(|sums| mean.add(sums));
                bands
            };
            let (read, (filtered, written)) =
                rayon::join(|| read(end), || rayon::join(&mut filter, || sink.put(bands)));
            written?;
            (next, bands) = (read?, filtered?);
            progress(end as f32 / slab_count as f32);
        }
        sink.put(bands)?;

        let mut info = plan.info.clone();
        info.average = Some(mean.over(size.iter().map(|&side| f64::from(side)).product()));
        sink.finish(&mut info)?;
        Ok(info)
    }
}

/// An allocation that fails ends the process. So where even the least that a conversion holds at once cannot be had,
/// that is found out first, in a way that gives an error.
fn check_memory(least_bytes: u128) -> Result<()> {
    limits::zeroed::<u8>(least_bytes.try_into().unwrap_or(usize::MAX)).map(|probe| drop(std::hint::black_box(probe)))
}

impl Batch {
    fn slab(&self, number: u32, plan: &Plan) -> Slab {
        let len = self.texels.len() / self.count as usize;
        let start = (number - self.first) as usize * len;
        let original = &self.unrepaired.as_ref().unwrap_or(&self.texels)[start..][..len];
        let convert = || sample::convert(original.to_vec(), plan.source.texel_type, plan.stored.texel_type);
        let exact = plan.source.means_the_same_as(plan.stored).then(convert);
        let mut light = plan.source.to_light(&self.texels[start..][..len]);
        // The coarser members should show what the finest one does, not what the type has cut off.
        if let Some(range) = plan.stored.range().filter(|_| plan.source.range() != plan.stored.range()) {
            light.iter_mut().for_each(|value| *value = value.clamp(range.0, range.1));
        }
        Slab { light, exact }
    }
}

/// The mean of each channel, summed in an order that does not depend on the threads.
struct Mean(Vec<f64>);

impl Mean {
    /// Texels that are summed side by side, and how many such runs share a sum in single precision.
    const LANES: usize = 32;
    const RUNS: usize = 64;

    fn new(channels: usize) -> Self {
        Self(vec![0.0; channels])
    }

    fn sums_of(&self, light: &[f32]) -> Vec<f64> {
        let channels = self.0.len();
        let (mut sums, mut lanes) = (vec![0.0; channels], vec![0.0f32; Self::LANES * channels]);
        for block in light.chunks(Self::RUNS * lanes.len()) {
            for run in block.chunks(lanes.len()) {
                lanes.iter_mut().zip(run).for_each(|(lane, value)| *lane += value / Self::RUNS as f32);
            }
            for texel in lanes.chunks_exact(channels) {
                sums.iter_mut().zip(texel).for_each(|(sum, &lane)| *sum += f64::from(lane) * Self::RUNS as f64);
            }
            lanes.fill(0.0);
        }
        sums
    }

    fn add(&mut self, sums: &[f64]) {
        self.0.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
    }

    fn over(&self, texels: f64) -> Vec<f32> {
        self.0.iter().map(|total| ((total / texels) as f32).clamp(f32::MIN, f32::MAX)).collect()
    }
}
