//! Lookups that give up at the first tile that is not in memory.

use super::TexturePixel;
use crate::cache::{FindTile, OpenTexture, PinnedTile};
use crate::{Error, ErrorKind, Result};

/// How an attempt ended, if it was not in an error of the lookup's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attempt {
    Done,
    /// The number of the tile at which it stopped.
    Lacks(u32),
}

/// Takes the place of reading, for a thread that must not wait.
pub(super) struct Impatience {
    /// Tiles that were found absent during this call, which its other footprints need not seek again.
    absent: [Option<u32>; 4],
    lacking: Option<u32>,
    /// Carries the lookup out of the filter. Nobody sees it.
    refusal: Error,
}

impl Impatience {
    pub(super) fn find(&mut self, cache: &FindTile, texture: &OpenTexture, number: u32) -> Result<PinnedTile> {
        let known = &mut self.absent[number as usize % 4];
        if *known != Some(number)
            && let Some(tile) = cache.resident(texture, number)
        {
            return Ok(tile);
        }
        (*known, self.lacking) = (Some(number), Some(number));
        Err(self.refusal.clone())
    }
}

impl TexturePixel {
    /// Chooses whether a lookup gives up or reads when it meets a tile that is not in memory.
    pub(crate) fn set_impatient(&mut self, impatient: bool) {
        let refusal = || Error::new(ErrorKind::Unavailable, "a tile is not in memory");
        self.recent.impatience = impatient.then(|| Impatience { absent: [None; 4], lacking: None, refusal: refusal() });
    }

    /// Starts a series of attempts on one texture.
    pub(crate) fn begin_attempts(&mut self) {
        if let Some(impatience) = &mut self.recent.impatience {
            impatience.absent = [None; 4];
        }
    }

    #[inline]
    pub(crate) fn attempt(&mut self, lookups: impl FnOnce(&mut Self) -> Result<()>) -> Result<Attempt> {
        let Err(error) = lookups(self) else { return Ok(Attempt::Done) };
        let lacking = self.recent.impatience.as_mut().and_then(|impatience| impatience.lacking.take());
        lacking.map(Attempt::Lacks).ok_or(error)
    }
}
