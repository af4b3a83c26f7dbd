//! What lookups that wait and those that do not have in common: finding the open image, cutting a batch at the borders
//! of a UDIM set's tiles, and counting.

use std::sync::Arc;

use smallvec::SmallVec;

use super::bindings::{Bindings, Bound};
use crate::filter::Staging;
use crate::mapping::{Image, UdimSet};
use crate::pixel::{MissPolicy, Outcome, TexturePixel};
use crate::system::Opened;
use crate::{Error, Footprint, Footprint3, Options, Result, Texture, TextureSystem, VolumeFootprint};

/// How many lookups on one tile of a set are passed on together.
const RUN: usize = 64;

type Lookups<'a, F> = &'a (dyn Fn(&Image, &Options, &mut TexturePixel, &mut Staging, &[F], &mut [f32]) + Sync);
type Locate<F> = for<'a> fn(&'a UdimSet<Texture>, &F) -> Option<(&'a Texture, F)>;

/// One kind of lookup.
pub(crate) struct Kind<'a, F> {
    /// Refuses an image that cannot take it.
    pub check: &'a (dyn Fn(&Image) -> Result<()> + Sync),
    pub run: Lookups<'a, F>,
    pub results: Results,
    /// Finds the tile of a UDIM set, if it takes one.
    pub locate: Option<Locate<F>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Results {
    Values,
    /// The values, and twice as many derivatives.
    WithDerivatives,
    /// The share in shadow, which no coarser member can give.
    Occlusion,
}

pub(crate) mod kinds {
    use super::*;

    const fn values<F>(run: Lookups<'static, F>) -> Kind<'static, F> {
        Kind { check: &|_| Ok(()), run, results: Results::Values, locate: None }
    }

    pub(crate) const PLAIN: Kind<Footprint> = Kind { locate: Some(UdimSet::locate), ..values(&Image::sample::<1>) };
    pub(crate) const DERIVATIVES: Kind<Footprint> =
        Kind { run: &Image::sample::<3>, results: Results::WithDerivatives, ..PLAIN };

    /// By s and t; with derivatives if `K` is 3.
    pub(crate) fn plain<const K: usize>() -> &'static Kind<'static, Footprint> {
        if K == 1 { &PLAIN } else { &DERIVATIVES }
    }

    pub(crate) const ENVIRONMENT: Kind<Footprint3> = values(&Image::environment);
    pub(crate) const SHADOW: Kind<Footprint3> =
        Kind { check: &Image::check_is_shadow_map, results: Results::Occlusion, ..values(&Image::shadow) };
    pub(crate) const VOLUME: Kind<VolumeFootprint> = values(&Image::volume);
    pub(crate) const AVERAGE: Kind<()> = values(&Image::average);
}

/// Footprints on one texture, and the room for their results.
pub(crate) struct Batch<'a, F> {
    pub kind: &'a Kind<'a, F>,
    pub texture: &'a Texture,
    pub options: &'a Options,
    pub all: &'a [F],
    pub out: &'a mut [f32],
    /// The index of the first footprint in the caller's batch.
    pub first: usize,
}

/// What a thread's lookups work with.
pub(crate) struct Workspace {
    pub pixels: TexturePixel,
    pub staging: Staging,
}

/// The part of a lookup that depends on whether it may wait.
pub(crate) trait Responder {
    /// What the batch's texture has open. `None` if the batch has been answered without it.
    fn open<F>(&mut self, batch: &mut Batch<F>) -> Result<Option<Opened>>;

    /// Gives every footprint its results, if only the missing colour.
    fn answer<F>(&mut self, workspace: &mut Workspace, image: &Image, batch: Batch<F>) -> Result<()>;
}

/// Opens and reads whatever a lookup needs.
pub(crate) struct Waiting;

/// One thread's front end.
pub(crate) struct Worker {
    pub(super) bindings: Bindings,
    /// Boxed, so that making a worker and moving it take little stack.
    pub workspace: Box<Workspace>,
}

impl<F> Batch<'_, F> {
    pub(crate) fn results_each(&self) -> usize {
        self.out.len() / self.all.len()
    }

    /// Some of its footprints.
    pub(crate) fn part(&mut self, range: std::ops::Range<usize>) -> Batch<'_, F> {
        let (each, first) = (self.results_each(), self.first + range.start);
        Batch { out: &mut self.out[range.start * each..range.end * each], all: &self.all[range], first, ..*self }
    }

    /// Gives every footprint the missing colour, and sends the texture's one message.
    #[cold]
    pub(crate) fn fail(&mut self, error: Error) -> Error {
        self.fill_missing();
        self.texture.report(&error);
        error
    }

    pub(super) fn fill_missing(&mut self) {
        let each = self.results_each();
        self.kind.results.fill_flat(self.out, each, |values| self.options.fill_missing(values));
        if self.kind.results == Results::Occlusion {
            self.out.chunks_mut(each).for_each(|out| self.options.fill_missing(out));
        }
    }

    /// Runs it once, under the thread's miss policy.
    pub(crate) fn run(&mut self, Workspace { pixels, staging }: &mut Workspace, image: &Image) -> Outcome {
        pixels.run(&image.texture, |pixels| (self.kind.run)(image, self.options, pixels, staging, self.all, self.out))
    }
}

impl Results {
    /// Gives lookups of `len` results each a texture that is the same all over, and casts no shadow.
    pub(crate) fn fill_flat(self, out: &mut [f32], len: usize, values: impl FnOnce(&mut [f32])) {
        let (first, rest) = out.split_at_mut(len);
        first.fill(0.0);
        match self {
            Self::Values => values(first),
            Self::WithDerivatives => values(&mut first[..len / 3]),
            Self::Occlusion => {}
        }
        rest.chunks_exact_mut(len).for_each(|out| out.copy_from_slice(first));
    }
}

impl Responder for Waiting {
    fn open<F>(&mut self, batch: &mut Batch<F>) -> Result<Option<Opened>> {
        batch.texture.opened().map(Some).map_err(|error| batch.fail(error))
    }

    /// Only the footprints that fail get the missing colour.
    fn answer<F>(&mut self, workspace: &mut Workspace, image: &Image, mut batch: Batch<F>) -> Result<()> {
        match batch.run(workspace, image) {
            Outcome::Failed(error) if batch.all.len() == 1 => Err(batch.fail(error)),
            Outcome::Failed(_) => (0..batch.all.len())
                .map(|at| self.answer(workspace, image, batch.part(at..at + 1)))
                .fold(Ok(()), Result::and),
            Outcome::Complete | Outcome::Lacks(_) => Ok(()),
        }
    }
}

impl Workspace {
    pub(crate) fn new(policy: MissPolicy) -> Box<Self> {
        Box::new(Self { pixels: TexturePixel::new(policy), staging: Staging::default() })
    }
}

impl Worker {
    pub(crate) fn new(system: &TextureSystem, policy: MissPolicy) -> Self {
        Self { bindings: Bindings::new(system), workspace: Workspace::new(policy) }
    }

    /// Runs a caller's batch, whose `out` must have `results` for each footprint.
    pub(crate) fn call<F>(&mut self, responder: &mut impl Responder, batch: Batch<F>, results: usize) -> Result<()> {
        let (count, len) = (batch.all.len(), batch.out.len());
        if count.checked_mul(results) != Some(len) {
            return Err(Error::invalid(format_args!(
                "{count} lookups of {results} values each do not fill an output of {len}"
            )));
        }
        let result = if len > 0 { self.dispatch(responder, batch) } else { Ok(()) };
        self.bindings.publish(self.workspace.pixels.accesses);
        result
    }

    fn dispatch<F>(&mut self, responder: &mut impl Responder, mut batch: Batch<F>) -> Result<()> {
        if let Some(bound) = self.bindings.image(batch.texture) {
            return on_image(responder, &mut self.workspace, bound, batch);
        }
        let set = match self.bindings.take_set(batch.texture) {
            Some(set) => set,
            None => match responder.open(&mut batch)? {
                Some(Opened::Set(set)) => set,
                Some(Opened::Image(image)) => {
                    let lookups = self.bindings.bind(batch.texture, Opened::Image(Arc::clone(&image)));
                    return on_image(
                        responder,
                        &mut self.workspace,
                        Bound { image: &image, lookups, states: &[] },
                        batch,
                    );
                }
                None => return Ok(()),
            },
        };
        let texture = batch.texture;
        let result = self.on_set(responder, &set, batch);
        self.bindings.bind(texture, Opened::Set(set));
        result
    }

    /// Dispatches each run of footprints that lie on one tile. Those in a hole get the missing colour and no error.
    fn on_set<F>(&mut self, responder: &mut impl Responder, set: &UdimSet<Texture>, mut batch: Batch<F>) -> Result<()> {
        let Some(locate) = batch.kind.locate else {
            return Err(
                batch.fail(Error::invalid("a UDIM set takes only plain texture lookups").in_file(batch.texture.name()))
            );
        };
        let (mut result, mut done, all) = (Ok(()), 0, batch.all);
        while let Some(first) = all.get(done) {
            let Some((texture, _)) = locate(set, first) else {
                batch.part(done..done + 1).fill_missing();
                done += 1;
                continue;
            };
            let on_tile = all[done..].iter().map_while(|at| locate(set, at).filter(|(tile, _)| *tile == texture));
            let run: SmallVec<[F; RUN]> = on_tile.map(|(_, at)| at).take(RUN).collect();
            result = result
                .and(self.dispatch(responder, Batch { texture, all: &run, ..batch.part(done..done + run.len()) }));
            done += run.len();
        }
        result
    }
}

fn on_image<F>(
    responder: &mut impl Responder,
    workspace: &mut Workspace,
    bound: Bound,
    mut batch: Batch<F>,
) -> Result<()> {
    bound.lookups.add(batch.all.len());
    (batch.kind.check)(bound.image).map_err(|error| batch.fail(error))?;
    responder.answer(workspace, bound.image, batch)
}
