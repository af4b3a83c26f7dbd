//! Finding out which tiles lookups need before any is read.

use super::TexturePixel;
use crate::cache::OpenTexture;

impl TexturePixel {
    /// Runs lookups without waiting for a read, and returns the tiles that they lacked. Their results are right only
    /// if there are none.
    fn survey<T>(&mut self, lookups: impl FnOnce(&mut Self) -> T) -> (T, Vec<u32>) {
        let counts = (self.texel_accesses, self.tile_changes);
        self.recent.survey = Some(Default::default());
        let result = lookups(self);
        let mut lacking = self.recent.survey.take().unwrap_or_default().lacking;
        if !lacking.is_empty() {
            (self.texel_accesses, self.tile_changes) = counts;
            lacking.sort_unstable();
            lacking.dedup();
        }
        (result, lacking)
    }

    /// Runs lookups. Where reads are slow to start, all the tiles that they lack are first read with one request.
    #[inline]
    pub(crate) fn with_tiles<T>(&mut self, texture: &OpenTexture, mut lookups: impl FnMut(&mut Self) -> T) -> T {
        if texture.prefers_batches() {
            let (result, lacking) = self.survey(&mut lookups);
            if lacking.is_empty() {
                return result;
            }
            self.recent.fetch(texture, lacking);
        }
        lookups(self)
    }
}
