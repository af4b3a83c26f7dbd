//! The base of a tile of the finest member: part of one tile of the next, enlarged by a cubic in integers.

use crate::{RSet, Tile};

/// A place between two texels counts in these parts.
const PHASES: i64 = 16;
/// The weights of a place sum to 2 to this power.
const WEIGHT_BITS: u32 = 13;
/// Of which the rows keep this many between the two passes.
const KEPT_BITS: u32 = 4;

/// The tile of the next member on the diagonal that a tile of the finest can be made from.
pub(crate) fn base_of(rset: &RSet, tile: &Tile) -> Option<Tile> {
    let [width, height, depth] = rset.size();
    let next = rset.find([(width > 1).into(), (height > 1).into(), 0]).filter(|&index| index > 0)?;
    let member = &rset.members()[next];
    let cell = |axis: usize| member.cell_of(axis, (tile.origin[axis] / 2).min(member.size()[axis] - 1));
    rset.tile(member.tile_number([cell(0), cell(1), 0])).filter(|_| tile.member == 0 && depth == 1)
}

/// Four places in the base, and their weights.
type Taps = [(usize, i32); 4];

/// Catmull and Rom's cubic, for each of a tile's texels along an axis. Both members span the same, even at odd sizes.
fn taps(rset: &RSet, [tile, base]: [&Tile; 2], axis: usize) -> Vec<Taps> {
    let [fine, coarse] = [tile, base].map(|tile| i64::from(rset.members()[tile.member].size()[axis]));
    let own = |texel: u32| {
        let place = ((2 * i64::from(texel) + 1) * coarse * PHASES + fine).div_euclid(2 * fine) - PHASES / 2;
        let (before, p) = (place.div_euclid(PHASES) - i64::from(base.origin[axis]), place.rem_euclid(PHASES));
        let q = PHASES - p;
        let weights =
            [-p * q * q, q * (2 * q * q + 6 * p * q + p * p), p * (2 * p * p + 6 * p * q + q * q), -p * p * q];
        let within = |tap: usize| (before + tap as i64 - 1).clamp(0, i64::from(base.size[axis]) - 1) as usize;
        std::array::from_fn(|tap| (within(tap), weights[tap] as i32))
    };
    (tile.origin[axis]..tile.origin[axis] + tile.size[axis]).map(own).collect()
}

/// Fills the first tile's texels from the second's.
pub(super) fn enlarge(rset: &RSet, tiles @ [tile, base]: [&Tile; 2], base_texels: &[u8], texels: &mut [u8]) {
    let channels = texels.len() / tile.texels();
    let (across, base_row_len) = (taps(rset, tiles, 0), base.size[0] as usize * channels);
    let rounded = |sum: i32, bits: u32| (sum + (1 << (bits - 1))) >> bits;
    let mut blended = vec![0; base_row_len];
    for (row, down) in texels.chunks_exact_mut(across.len() * channels).zip(taps(rset, tiles, 1)) {
        blended.fill(0);
        for (y, weight) in down {
            let values = &base_texels[y * base_row_len..][..base_row_len];
            blended.iter_mut().zip(values).for_each(|(sum, &value)| *sum += weight * i32::from(value));
        }
        blended.iter_mut().for_each(|sum| *sum = rounded(*sum, WEIGHT_BITS - KEPT_BITS));
        for (texel, taps) in row.chunks_exact_mut(channels).zip(&across) {
            for (channel, value) in texel.iter_mut().enumerate() {
                let sum = taps.iter().map(|&(x, weight)| weight * blended[x * channels + channel]).sum();
                *value = rounded(sum, WEIGHT_BITS + KEPT_BITS).clamp(0, 255) as u8;
            }
        }
    }
}
