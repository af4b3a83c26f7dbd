//! Runs a conversion: while one batch of the source is filtered, the next is read and the last one's tiles are written.

use std::ops::Range;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use super::bands::{first_bands_bytes, outer_axis};
use super::cascade::{Cascade, Run};
use super::encoding::Encoding;
use super::mean::Mean;
use super::plan::{Part, Plan};
use super::prepare::override_meaning;
use super::repair::Repair;
use super::sink::Sink;
use super::{MakeOptions, channels};
use crate::format::LossyEncoder;
use crate::image::reader::Reader;
use crate::image::sample;
use crate::image::tiff::Pages;
use crate::output::folder_of;
use crate::{Error, Kind, Result, TextureInfo, limits};

/// The size of a batch as floats: enough to share among threads, and not much more than a processor's cache.
const BATCH_BYTES: usize = 6 << 20;
/// A narrow image has more slabs in a batch only if it still has this many batches, to show progress by.
const USUAL_BATCH_SLABS: usize = 1024;
const LEAST_BATCHES: usize = 16;
/// The most values in a run of several slabs.
const RUN_VALUES: usize = 4096;

/// How a source is cut up.
#[derive(Clone, Copy)]
struct Cuts {
    slab_count: u32,
    slab_rows: usize,
    slab_values: usize,
    run_slabs: u32,
    /// A whole number of runs.
    batch_slabs: u32,
}

impl Cuts {
    fn of(info: &TextureInfo) -> Self {
        let (size, is_volume) = (info.size(), info.size()[2] > 1);
        let (slab_count, slab_rows) = (size[outer_axis(info)], if is_volume { size[1] as usize } else { 1 });
        let slab_values = slab_rows * size[0] as usize * info.channels;
        let most = USUAL_BATCH_SLABS.max(slab_count as usize / LEAST_BATCHES);
        let batch_slabs = (BATCH_BYTES / (4 * slab_values)).clamp(if is_volume { 1 } else { 4 }, most);
        let run_slabs = match is_volume || matches!(info.kind, Kind::Cube { .. }) {
            true => 1,
            false => 1 << (RUN_VALUES / slab_values).clamp(1, batch_slabs / 4).ilog2(),
        };
        Self { slab_count, slab_rows, slab_values, run_slabs, batch_slabs: batch_slabs as u32 / run_slabs * run_slabs }
    }
}

/// Some of the source's slabs.
struct Batch {
    first: u32,
    count: u32,
    texels: Vec<u8>,
    /// The same slabs with the values that are not finite, if the finest member is to have those.
    unrepaired: Option<Vec<u8>>,
}

pub(super) struct Pipeline<'a> {
    pub plan: &'a Plan,
    pub options: &'a MakeOptions,
    pub output: &'a Path,
    /// Each names the image that it is about.
    pub warnings: Vec<String>,
}

impl Pipeline<'_> {
    /// Writes the texture, and gives its description.
    pub fn run(
        &mut self,
        mut source: Reader,
        encoder: Option<LossyEncoder>,
        progress: &mut dyn FnMut(f32),
    ) -> Result<TextureInfo> {
        let plan = self.plan;
        let (images, members) = (self.member_images()?, plan.info.rset.members().len());
        // Nothing in proportion to the header's claims is set up until the source has shown some pixels.
        source.peek_row()?;
        let cuts = Cuts::of(&plan.info);
        let batch_bytes = (cuts.slab_values as u128) * u128::from(cuts.batch_slabs.min(cuts.slab_count)) * 4;
        check_memory(batch_bytes + first_bands_bytes(&plan.info)).map_err(|error| source.blame(error))?;

        let mut sink = Sink::create(self.output, plan, encoder)?;
        let last_image = images.len();
        let part = |index, source| plan.part(index, if index == last_image { members } else { index + 1 }, source);
        let average = self.make_part(source, &part(0, plan.source)?, &mut sink, progress)?;
        for (index, image) in (1..).zip(images) {
            let part = part(index, Encoding::of_source(&image.spec, self.options))?;
            self.make_part(image, &part, &mut sink, &mut |_| {})?;
        }
        let mut info = TextureInfo { average: Some(average), ..plan.info.clone() };
        sink.finish(&mut info)?;
        Ok(info)
    }

    /// Opens the images that stand for the members after the finest.
    fn member_images(&self) -> Result<Vec<Reader<'static>>> {
        let info = &self.plan.info;
        let open = |(index, path): (usize, &PathBuf)| {
            let mut image = Reader::open(path, Pages::First)?;
            let cause = match (info.rset.members().get(index).map(|member| member.size()), image.spec.size) {
                (None, _) => format!("the texture has no member {index} for it"),
                (Some(wanted @ [width, height, _]), size) if size != wanted => {
                    format!("member {index} is {width} x {height}, and this image is {} x {}", size[0], size[1])
                }
                _ => {
                    override_meaning(&mut image.spec, self.options);
                    return Ok(channels::select(image, (0..info.channels).collect()));
                }
            };
            Err(image.blame(Error::invalid(cause)))
        };
        (1..).zip(&self.options.member_images).map(open).collect()
    }

    /// Gives the mean of each channel.
    fn make_part(
        &mut self,
        mut source: Reader,
        part: &Part,
        sink: &mut Sink,
        progress: &mut dyn FnMut(f32),
    ) -> Result<Vec<f32>> {
        let Cuts { slab_count, slab_rows, run_slabs, batch_slabs, .. } = Cuts::of(&part.info);
        let mut repair = Repair::new(self.options.non_finite, part.info.kind == Kind::Shadow);
        let mut read = |first: u32| -> Result<Option<Batch>> {
            let count = batch_slabs.min(slab_count - first);
            let rows = (count > 0).then(|| repair.rows(&mut source, count as usize * slab_rows)).transpose()?;
            Ok(rows.map(|(texels, unrepaired)| Batch { first, count, texels, unrepaired }))
        };

        let mut next = read(0)?;
        let mut cascade = Cascade::new(part, self.options, run_slabs, folder_of(self.output));
        let mut mean = Mean::new(part.info.channels);
        let mut bands = Vec::new();
        while let Some(batch) = next {
            let end = batch.first + batch.count;
            let runs = batch.first / run_slabs..end.div_ceil(run_slabs);
            let mut filter = || {
                let sums = Mutex::new(vec![Vec::new(); runs.len()]);
                let bands = cascade.push(runs.clone().collect(), |number| {
                    let run = batch.run(number * run_slabs..end.min((number + 1) * run_slabs), part);
                    let own = mean.sums_of(&run.light);
                    sums.lock()[(number - runs.start) as usize] = own;
                    run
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
        let name = source.path.as_deref().unwrap_or(self.output).display();
        self.warnings.extend(repair.warning().map(|text| format!("{name}: {text}")));
        Ok(mean.over(part.info.size().iter().map(|&side| f64::from(side)).product()))
    }
}

/// An allocation that fails ends the process. So where even the least that a conversion holds at once cannot be had,
/// that is found out first, in a way that gives an error.
fn check_memory(least_bytes: u128) -> Result<()> {
    limits::zeroed::<u8>(least_bytes.try_into().unwrap_or(usize::MAX)).map(|probe| drop(std::hint::black_box(probe)))
}

impl Batch {
    fn run(&self, slabs: Range<u32>, part: &Part) -> Run {
        let slab_bytes = self.texels.len() / self.count as usize;
        let (start, len) = ((slabs.start - self.first) as usize * slab_bytes, slabs.len() * slab_bytes);
        let original = &self.unrepaired.as_ref().unwrap_or(&self.texels)[start..][..len];
        let convert = || sample::convert(original.to_vec(), part.source.texel_type, part.stored.texel_type);
        let exact = part.source.means_the_same_as(part.stored).then(convert);
        let mut light = part.source.to_light(&self.texels[start..][..len]);
        // The coarser members should show what the finest one does, not what the type has cut off.
        if let Some(range) = part.stored.range().filter(|_| part.source.range() != part.stored.range()) {
            light.iter_mut().for_each(|value| *value = value.clamp(range.0, range.1));
        }
        Run { light, exact }
    }
}
