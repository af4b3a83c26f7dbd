//! One lookup, on a state that the thread has kept. Any other takes the way of a batch, which resolves its own.

use super::dispatch::{Batch, Kind, Workspace, kinds};
use super::{Context, Target};
use crate::filter::OptionsKey;
use crate::mapping::lookup_lat_long;
use crate::pixel::Outcome;
use crate::{Footprint, Footprint3, Options, Result, Texture};

impl Context {
    /// By s and t. With `K` = 3 it has derivatives.
    #[inline(always)]
    pub(super) fn one<const K: usize>(
        &mut self,
        Target { texture, options, key }: Target,
        at: &Footprint,
        out: &mut [f32],
    ) -> Result<()> {
        let (bindings, pixels) = (&self.worker.bindings, &mut self.worker.workspace.pixels);
        let (mut on_image, mut room, key) = (at, None, key.for_call(out.len() / K, false));
        if let Some((tile, bound)) = bindings.under(texture, &mut on_image, &mut room)
            && let Some(Some(state)) = key.and_then(|key| bound.state(key))
        {
            bound.image.filter(state, options).lookup::<K>(pixels, on_image, out);
            bound.lookups.add(1);
            if !pixels.end_unless_missed() {
                return self.settle(kinds::plain::<K>(), (&tile.clone(), options), on_image, out);
            }
            bindings.publish(pixels.accesses);
            return Ok(());
        }
        self.unresolved::<K>(texture, options, at, out)
    }

    #[inline(never)]
    fn unresolved<const K: usize>(
        &mut self,
        texture: &Texture,
        options: &Options,
        at: &Footprint,
        out: &mut [f32],
    ) -> Result<()> {
        let (results, mut room) = (out.len() / K, None);
        let key = OptionsKey::of(options).for_call(results, false);
        if let Some(((tile, bound), key)) = self.worker.bindings.under(texture, &mut { at }, &mut room).zip(key)
            && bound.state(key).is_none()
        {
            self.worker.bindings.resolve(tile.slot(), key, options, (results, false));
            return self.one::<K>(Target::new(texture, options), at, out);
        }
        self.call(kinds::plain::<K>(), (texture, options), std::slice::from_ref(at), out.len(), out)
    }

    #[inline(never)]
    pub(super) fn one_direction(&mut self, target: Target, at: &Footprint3, out: &mut [f32]) -> Result<()> {
        let (Target { texture, options, key }, bindings, pixels) =
            (target, &self.worker.bindings, &mut self.worker.workspace.pixels);
        match bindings
            .image(texture)
            .zip(key.for_call(out.len(), true))
            .map(|(bound, key)| (bound, key, bound.state(key)))
        {
            Some((bound, _, Some(Some(state)))) => {
                lookup_lat_long(bound.image.filter(state, options), pixels, at, out);
                bound.lookups.add(1);
                if !pixels.end_unless_missed() {
                    return self.settle(&kinds::ENVIRONMENT, (texture, options), at, out);
                }
                bindings.publish(pixels.accesses);
                Ok(())
            }
            Some((_, key, None)) => {
                self.worker.bindings.resolve(texture.slot(), key, options, (out.len(), true));
                self.one_direction(target, at, out)
            }
            _ => self.call(&kinds::ENVIRONMENT, (texture, options), std::slice::from_ref(at), out.len(), out),
        }
    }

    /// Ends a lookup that met a tile which was not in its page table.
    #[cold]
    #[inline(never)]
    fn settle<F>(
        &mut self,
        kind: &Kind<F>,
        (texture, options): (&Texture, &Options),
        at: &F,
        out: &mut [f32],
    ) -> Result<()> {
        let (bindings, Workspace { pixels, staging }) = (&self.worker.bindings, &mut *self.worker.workspace);
        let all = std::slice::from_ref(at);
        let outcome = match bindings.last_image(texture) {
            Some(image) => pixels.settle(&image.texture, bindings.published(), &mut |pixels| {
                (kind.run)(image, options, pixels, staging, all, out)
            }),
            None => pixels.finish(),
        };
        bindings.publish(pixels.accesses);
        let Outcome::Failed(error) = outcome else { return Ok(()) };
        Err(Batch { kind, texture, options, all, out, first: 0 }.fail(error))
    }
}
