//! Makes all the members in one pass over the source.
//!
//! The source comes as slabs: rows, or a volume's slices. There is a stage for each level of the outer axis, along
//! which the slabs follow each other. A stage halves each slab along the inner axes, once for each of its members,
//! and blends slabs into those of the next stage. Only floats pass between them, so no rounding builds up. A slab is
//! blended as soon as its taps exist, which on a periodic axis puts the first few last.
//!
//! Slabs travel in runs, so that a narrow image does not pay for the bookkeeping of each row. A wide one has runs of one.

use std::path::Path;

use rayon::prelude::*;

use super::MakeOptions;
use super::bands::{Bands, CompleteBand, Parking, outer_axis};
use super::blender::Blender;
use super::convolve::RowHalver;
use super::encoding::Encoding;
use super::halving::Halving;
use super::plan::Part;
use crate::Result;

/// The levels of the inner axes: s, and in a volume t.
type Inner = [u8; 2];

/// A run of slabs that is ready for a stage.
pub(super) struct Run {
    pub light: Vec<f32>,
    /// The finest member's texels, where they are the source's own.
    pub exact: Option<Vec<u8>>,
}

pub(super) struct Cascade {
    filters: InnerFilters,
    stages: Vec<Stage>,
    /// The steps from each stage to the next.
    blenders: Vec<Blender>,
    parking: Parking,
}

impl Cascade {
    /// `run_slabs` is a power of two, and is one for a volume or a cube.
    pub fn new(part: &Part, options: &MakeOptions, run_slabs: u32, scratch_folder: &Path) -> Self {
        let Part { ref info, stored, first_member, .. } = *part;
        let outer = outer_axis(info);
        let members = info.rset.members();
        let inner = |level: [u8; 3]| [level[0], if outer == 2 { level[1] } else { 0 }];
        let last = |axis: usize| members.iter().map(|member| member.level()[axis]).max().unwrap_or(0);
        let halving = |axis, level| Halving::new(info, axis, level, options.prefilter).sharpened(options.sharpen);
        let halvings = |axis| (0..last(axis)).map(move |level| halving(axis, level));
        let halvers = |axis| halvings(axis).filter(|_| axis < outer).map(|step| RowHalver::new(&step)).collect();
        // A stage's slabs are as fine as its own members and all later ones need.
        let finest_from =
            |stage| members.iter().map(|member| member.level()).filter(|level| level[outer] >= stage).map(inner).min();
        let stage = |stage: u8| {
            let own = || members.iter().enumerate().filter(move |(_, member)| member.level()[outer] == stage);
            Stage {
                run_slabs,
                arrives_at: finest_from(stage).unwrap_or_default(),
                leaves_at: finest_from(stage + 1),
                levels: own().map(|(_, member)| inner(member.level())).collect(),
                bands: own().map(|(index, member)| Bands::new(info, member, first_member + index)).collect(),
            }
        };
        Self {
            filters: InnerFilters { halvers: [halvers(0), halvers(1)], stored },
            stages: (0..=last(outer)).map(stage).collect(),
            blenders: halvings(outer).map(|halving| Blender::new(halving, run_slabs)).collect(),
            parking: Parking::new(scratch_folder),
        }
    }

    /// Takes the source's runs of these numbers, and gives the bands of tiles that they complete.
    pub fn push(&mut self, numbers: Vec<u32>, source: impl Fn(u32) -> Run + Sync) -> Result<Vec<CompleteBand>> {
        let mut complete = Vec::new();
        let mut passed = self.stages[0].run(&numbers, source, &self.filters, &mut self.parking, &mut complete)?;
        for (stage, blender) in self.stages[1..].iter_mut().zip(&mut self.blenders) {
            let ready = blender.accept(passed);
            let run = |number| Run { light: blender.blend(number), exact: None };
            passed = stage.run(&ready, run, &self.filters, &mut self.parking, &mut complete)?;
            blender.release(&ready);
        }
        Ok(complete)
    }
}

struct InnerFilters {
    /// For each inner axis, the step from each level.
    halvers: [Vec<RowHalver>; 2],
    stored: Encoding,
}

impl InnerFilters {
    /// One step from `level` towards a coarser one.
    fn halve(&self, light: &[f32], level: &mut Inner, towards: Inner) -> Vec<f32> {
        let axis = usize::from(level[0] >= towards[0]);
        let halver = &self.halvers[axis][usize::from(level[axis])];
        level[axis] += 1;
        halver.apply(light, if axis == 0 { self.stored.channels } else { light.len() / halver.old_len })
    }
}

struct Stage {
    run_slabs: u32,
    arrives_at: Inner,
    /// The level of the slabs that go on to the next stage.
    leaves_at: Option<Inner>,
    /// Those of its members, finest first.
    levels: Vec<Inner>,
    bands: Vec<Bands>,
}

impl Stage {
    /// Gives the runs that go on, each with its number.
    fn run(
        &mut self,
        numbers: &[u32],
        run: impl Fn(u32) -> Run + Sync,
        filters: &InnerFilters,
        parking: &mut Parking,
        complete: &mut Vec<CompleteBand>,
    ) -> Result<Vec<(u32, Vec<f32>)>> {
        let made: Vec<_> = numbers.par_iter().map(|&number| self.reduce(run(number), filters)).collect();
        let mut passed = Vec::new();
        for (&number, (stored, onward)) in numbers.iter().zip(made) {
            for (bands, texels) in self.bands.iter_mut().zip(stored) {
                bands.add(number * self.run_slabs, texels, parking, complete)?;
            }
            passed.extend(onward.map(|light| (number, light)));
        }
        Ok(passed)
    }

    /// The run's texels in each member, and its light for the next stage.
    fn reduce(&self, Run { mut light, mut exact }: Run, filters: &InnerFilters) -> (Vec<Vec<u8>>, Option<Vec<f32>>) {
        let (mut stored, mut onward) = (Vec::with_capacity(self.levels.len()), None);
        let mut level = self.arrives_at;
        loop {
            if self.levels.get(stored.len()) == Some(&level) {
                stored.push(exact.take().unwrap_or_else(|| filters.stored.store(&light)));
            }
            let leaves_here = self.leaves_at == Some(level);
            let later_exit = self.leaves_at.filter(|&exit| exit > level);
            let Some(next) = self.levels.get(stored.len()).copied().into_iter().chain(later_exit).min() else {
                return (stored, if leaves_here { Some(light) } else { onward });
            };
            let halved = filters.halve(&light, &mut level, next);
            let finer = std::mem::replace(&mut light, halved);
            if leaves_here {
                onward = Some(finer);
            }
        }
    }
}
