//! Halving along the outer axis: new runs of slabs from old ones, which may come in any order.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::convolve::blend;
use super::halving::{Halving, SharedTaps, Tap};

/// Holds each run only until the last new one that needs it is made.
pub(super) struct Blender {
    halving: Halving,
    /// A run has two to this power slabs, unless it is the last.
    run_bits: u32,
    /// The runs in hand, each with the count of new ones that have yet to use it.
    held: FxHashMap<u32, (Vec<f32>, usize)>,
    /// The new runs that have some of their sources, each with the count that it lacks.
    lacking: FxHashMap<u32, usize>,
}

impl Blender {
    pub fn new(halving: Halving, run_slabs: u32) -> Self {
        Self { halving, run_bits: run_slabs.ilog2(), held: FxHashMap::default(), lacking: FxHashMap::default() }
    }

    /// Gives the numbers of the new runs that can now be made.
    pub fn accept(&mut self, runs: Vec<(u32, Vec<f32>)>) -> Vec<u32> {
        let mut ready = Vec::new();
        for (number, light) in runs {
            let users = self.users(number);
            for &(user, sources) in &users {
                let lacking = self.lacking.entry(user).or_insert(sources);
                *lacking -= 1;
                if *lacking == 0 {
                    self.lacking.remove(&user);
                    ready.push(user);
                }
            }
            if !users.is_empty() {
                self.held.insert(number, (light, users.len()));
            }
        }
        ready
    }

    pub fn blend(&self, run: u32) -> Vec<f32> {
        let sources = Vec::from_iter(self.sources(run).into_iter().map(|old| (old, &self.held[&old].0[..])));
        let slab_values = sources[0].1.len() / self.slabs(sources[0].0, self.halving.sizes[0]).len();
        let slab = |old: u32| {
            let (first, light) = sources[sources.partition_point(|(run, _)| *run < old >> self.run_bits)];
            &light[(old - (first << self.run_bits)) as usize * slab_values..][..slab_values]
        };
        let (slabs, bounded) = (self.slabs(run, self.halving.sizes[1]), self.halving.is_bounded());
        let mut light = Vec::with_capacity(slabs.len() * slab_values);
        let shared = self.halving.shared_taps(slabs.clone());
        let mut new = slabs.start;
        while new < slabs.end {
            match shared.as_ref().filter(|shared| shared.texels.start == new) {
                Some(shared) => {
                    self.blend_together(shared, &sources, slab_values, &mut light);
                    new = shared.texels.end;
                }
                None => {
                    blend(self.halving.taps(new).iter().map(|&(old, weight)| (slab(old), weight)), bounded, &mut light);
                    new += 1;
                }
            }
        }
        light
    }

    /// With the even old slabs parted from the odd ones, each tap of all the new slabs is one stretch of memory.
    fn blend_together(&self, shared: &SharedTaps, sources: &[(u32, &[f32])], slab_values: usize, out: &mut Vec<f32>) {
        let least = shared.taps[0].0;
        let spanned = least..=shared.taps[shared.taps.len() - 1].0 + 2 * (shared.texels.len() as u32 - 1);
        let mut halves = [Vec::new(), Vec::new()];
        for &(run, light) in sources {
            for (old, slab) in (run << self.run_bits..).zip(light.chunks_exact(slab_values)) {
                if spanned.contains(&old) {
                    halves[(old - least) as usize % 2].extend_from_slice(slab);
                }
            }
        }
        let stretch = |&(old, weight): &Tap| {
            let place = (old - least) as usize;
            (&halves[place % 2][place / 2 * slab_values..][..shared.texels.len() * slab_values], weight)
        };
        blend(shared.taps.iter().map(stretch), self.halving.is_bounded(), out);
    }

    pub fn release(&mut self, made: &[u32]) {
        for &run in made {
            for old in self.sources(run) {
                self.held.entry(old).and_modify(|(_, uses)| *uses -= 1);
            }
        }
        self.held.retain(|_, (_, uses)| *uses > 0);
    }

    /// Those of a run, on an axis of `len` slabs.
    fn slabs(&self, run: u32, len: u32) -> Range<u32> {
        run << self.run_bits..len.min((run + 1) << self.run_bits)
    }

    /// The old runs that a new one is made from, in order: those that its end slabs reach, and all between.
    fn sources(&self, run: u32) -> Vec<u32> {
        let Range { start, end } = self.slabs(run, self.halving.sizes[1]);
        let ends = self.halving.reach(start).chain(self.halving.reach(end - 1));
        let mut sources = Vec::from_iter(ends.map(|old| old >> self.run_bits));
        if end - start > 1 {
            let [from, to] = self.halving.sizes.map(u64::from);
            let [first, last] = [start, end - 1].map(|new| (u64::from(new) * from / to) as u32 >> self.run_bits);
            sources.extend(first..=last);
        }
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    /// The new runs that an old one is a source of, each with the count of its sources.
    fn users(&self, old: u32) -> Vec<(u32, usize)> {
        let [from, to] = self.halving.sizes.map(i64::from);
        let (runs, margin) = (((to - 1) >> self.run_bits) + 1, self.halving.margin());
        let first = i64::from(old) * to / from - margin;
        let near = (first..first + runs.min(2 * margin + 1)).map(|run| run.rem_euclid(runs) as u32);
        let counted =
            |run| Some(self.sources(run)).filter(|sources| sources.contains(&old)).map(|all| (run, all.len()));
        near.filter_map(counted).collect()
    }
}
