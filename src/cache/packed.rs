//! FindTile for tiles that are still compressed: a server's, and those that a client has read ahead.

use super::{FindTile, TileKey, cost_of};
use crate::Result;
use crate::format::packed::Sealed;
use crate::lru::{Favour, Found};
use crate::source::{PackedStore, SourceId};

impl FindTile {
    /// Shows `read` the tile, if that takes no waiting.
    pub(crate) fn with_packed<T>(&self, texture: SourceId, number: u32, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        let pin = self.table.get(TileKey(texture, number))?;
        let result = read(&pin);
        self.table.unpin(pin);
        Some(result)
    }

    /// A result for each of the tiles. `fetch` reads those at the given places in `numbers`, and is not asked for one
    /// that another thread is reading.
    pub(crate) fn find_packed(
        &self,
        texture: SourceId,
        numbers: &[u32],
        mut fetch: impl FnMut(&[usize]) -> Vec<Result<Sealed>>,
    ) -> Vec<Result<Vec<u8>>> {
        let key = |place: usize| TileKey(texture, numbers[place]);
        let mut results: Vec<_> = numbers.iter().map(|_| None).collect();
        let claimed = (0..numbers.len()).filter_map(|place| Some((place, self.table.try_claim(key(place))?)));
        let (places, claims): (Vec<_>, Vec<_>) = claimed.unzip();
        for ((&place, mut claim), packed) in places.iter().zip(claims).zip(fetch(&places)) {
            if let Ok(packed) = &packed
                && claim.reserve(cost_of(packed.bytes().len())).is_ok()
                && let Some(bytes) = self.copy_in(&[packed.bytes()])
            {
                self.table.unpin(claim.fill(bytes));
            }
            results[place] = Some(packed.map(Sealed::into_bytes));
        }
        // No claim is held now, so waiting for others' cannot close a circle.
        let mut lacking = Vec::new();
        for (place, result) in results.iter_mut().enumerate().filter(|(_, result)| result.is_none()) {
            match self.table.get_or_claim(key(place)) {
                Found::Present(pin) => {
                    *result = Some(Ok(pin.to_vec()));
                    self.table.unpin(pin);
                }
                Found::Absent(_) => lacking.push(place),
            }
        }
        for (&place, packed) in lacking.iter().zip(fetch(&lacking)) {
            results[place] = Some(packed.map(Sealed::into_bytes));
        }
        results.into_iter().flatten().collect()
    }
}

impl PackedStore for FindTile {
    fn packed(&self, texture: SourceId, number: u32) -> Option<Vec<u8>> {
        self.with_packed(texture, number, <[u8]>::to_vec)
    }

    fn has_packed(&self, texture: SourceId, number: u32) -> bool {
        self.table.contains(TileKey(texture, number))
    }

    fn keep_packed(&self, texture: SourceId, number: u32, bytes: &[u8]) {
        self.table.offer(TileKey(texture, number), cost_of(bytes.len()), Favour::default(), || self.copy_in(&[bytes]));
    }

    fn capacity(&self) -> usize {
        self.budget()
    }
}
