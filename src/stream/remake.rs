//! Making a tile from finer ones that are in memory, where that gives the bits that the file holds.

use std::sync::Arc;

use super::ladder;
use crate::cache::FindTile;
use crate::filter::TextureFilter;
use crate::make::Derivation;
use crate::pixel::{Attempt, TexturePixel};
use crate::{Options, Tile};

/// Puts the tile in the cache if it can, and returns whether it did.
pub(super) fn from_finer(cache: &Arc<FindTile>, filter: &TextureFilter, tile: &Tile) -> bool {
    let (open, info) = (&filter.texture, &*filter.texture.info);
    let has_middle =
        |&source: &usize| cache.is_resident(open, ladder::tile_at(&open.rset, tile, &open.rset.members()[source]));
    let remake = |source: usize| {
        let derivation = Derivation::new(info, tile, source)?;
        let positions = derivation.positions();
        let (mut pixels, mut values) =
            (TexturePixel::new(Arc::clone(cache)), vec![0.0; positions.len() * info.channels]);
        pixels.set_impatient(true);
        let attempt =
            pixels.attempt(|pixels| filter.texels(pixels, &Options::DEFAULT, source, &positions, &mut values));
        matches!(attempt, Ok(Attempt::Done)).then(|| derivation.texels(&values))?
    };
    let texels = Derivation::sources(info, tile).into_iter().filter(has_middle).find_map(remake);
    texels.is_some_and(|texels| cache.place(open, tile, &texels))
}
