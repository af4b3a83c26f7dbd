//! Making a tile from finer ones that are in memory, where that gives the bits that the file holds.

use super::ladder;
use crate::make::Derivation;
use crate::mapping::Image;
use crate::pixel::{MissPolicy, Outcome, TexturePixel};
use crate::{Options, Tile};

/// Puts the tile in the cache if it can, and returns whether it did.
pub(super) fn from_finer(image: &Image, tile: &Tile) -> bool {
    let (open, info, cache) = (&image.texture, &*image.texture.info, &image.texture.cache);
    let has_middle =
        |&source: &usize| cache.is_resident(open, ladder::tile_at(&open.rset, tile, &open.rset.members()[source]));
    let remake = |source: usize| {
        let derivation = Derivation::new(info, tile, source)?;
        let positions = derivation.positions();
        let mut values = vec![0.0; positions.len() * info.channels];
        let outcome = TexturePixel::new(MissPolicy::NeverWait)
            .run(open, |pixels| image.texels(&Options::DEFAULT, pixels, source, &positions, &mut values));
        matches!(outcome, Outcome::Complete).then(|| derivation.texels(&values))?
    };
    let texels = Derivation::sources(info, tile).into_iter().filter(has_middle).find_map(remake);
    texels.is_some_and(|texels| cache.place(open, tile, &texels))
}
