//! Measures a texture's visible errors on a few patches of each member of its diagonal.

use std::array::from_fn;
use std::sync::OnceLock;

use super::spectrum::{MOST_CHANNELS, SIDE, Spectrum, Square, lightness};
use crate::texture::srgb;
use crate::texture::visible::{Table, View, VisibleErrors};
use crate::{Kind, Member, Result, TextureInfo, Tile};

/// A level has a patch for so many of the source's texels, within these limits.
const SOURCE_TEXELS_PER_PATCH: u128 = 1 << 15;
const PATCHES: [u128; 2] = [16, 64];
/// An estimate reads at most so many tiles of a level.
const ESTIMATE_PATCHES: u128 = 6;
/// The steps of a sequence that covers a square evenly however soon it ends: powers of the plastic number.
const SCATTER: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];

/// A square of one tile. Where the tile is smaller, it is mirrored.
struct Patch {
    tile: u32,
    level: usize,
    origin: [u32; 2],
    size: [u32; 2],
    /// For the magnified view, if this is the source, and for the matched one.
    errors: OnceLock<[Table; 2]>,
}

impl Patch {
    fn new(member: &Member, level: usize, index: u32) -> Self {
        let [across, down] = [0, 1].map(|axis| {
            let share = (0.5 + f64::from(index) * SCATTER[axis]).fract();
            let texel = (share * f64::from(member.size()[axis])) as u32;
            let cell = member.cell_of(axis, texel);
            let (start, len) = member.cell_span(axis, cell);
            let size = len.min(SIDE as u32);
            (cell, texel.min(start + len - size), size)
        });
        let tile = member.tile_number([across.0, down.0, 0]);
        Self { tile, level, origin: [across.1, down.1], size: [across.2, down.2], errors: OnceLock::new() }
    }

    /// The column or row in the member of the patch's own.
    fn texel(&self, axis: usize, at: usize) -> u32 {
        let (size, folded) = (self.size[axis], at as u32 % (2 * self.size[axis]));
        self.origin[axis] + folded.min(2 * size - 1 - folded)
    }

    /// `light` gives a channel at a column and row of the patch.
    fn examine(&self, channels: usize, light: impl Fn(usize, usize, usize) -> f32) {
        let plane = |channel| from_fn(|y| from_fn(|x| lightness(light(channel, x, y))));
        let spectrum = Spectrum::of(&(0..channels.min(MOST_CHANNELS)).map(plane).collect::<Vec<Square>>());
        let magnified = if self.level == 0 { spectrum.errors(View::Magnified) } else { Table::default() };
        self.errors.get_or_init(|| [magnified, spectrum.errors(View::Matched)]);
    }
}

/// Takes a texture's tiles in any order, on any thread. The result depends on the texels alone.
pub(crate) struct Examiner {
    /// By tile.
    patches: Vec<Patch>,
}

impl Examiner {
    pub(crate) fn new(info: &TextureInfo) -> Self {
        let most = info.rset.members()[0].texels() / SOURCE_TEXELS_PER_PATCH;
        Self::with_patches(info, most.clamp(PATCHES[0], PATCHES[1]))
    }

    /// From a few tiles of each level, which `read` takes texels from as a lookup gives them: those of a member with
    /// that index, at those places. The levels finer than `finest` are not read, and seem to have no error.
    pub(crate) fn estimate(
        info: &TextureInfo,
        finest: u8,
        mut read: impl FnMut(usize, &[[i32; 3]], &mut [f32]) -> Result<()>,
    ) -> Result<Option<VisibleErrors>> {
        let (examiner, channels) = (Self::with_patches(info, ESTIMATE_PATCHES), info.channels.min(MOST_CHANNELS));
        let mut values = vec![0.0; SIDE * SIDE * channels];
        for patch in examiner.patches.iter().filter(|patch| patch.level >= finest.into()) {
            let position = |at: usize| [patch.texel(0, at % SIDE) as i32, patch.texel(1, at / SIDE) as i32, 0];
            let member = info.rset.best_index([patch.level as u32; 2]);
            read(member, &from_fn::<_, { SIDE * SIDE }, _>(position), &mut values)?;
            patch.examine(channels, |channel, x, y| values[(y * SIDE + x) * channels + channel]);
        }
        Ok(examiner.finish())
    }

    fn with_patches(info: &TextureInfo, most: u128) -> Self {
        let is_seen = matches!(info.kind, Kind::Plain | Kind::LatLong | Kind::Cube { .. }) && info.size()[2] == 1;
        let [last_s, last_t, _] = info.rset.diagonal_end().level();
        let mut patches = Vec::new();
        for level in 0..if is_seen { last_s.max(last_t) } else { 0 } {
            let member = info.rset.best([level.into(); 2]);
            let count = member.texels().div_ceil((2 * SIDE * SIDE) as u128).min(most);
            patches.extend((0..count as u32).map(|index| Patch::new(member, level.into(), index)));
        }
        patches.sort_by_key(|patch| patch.tile);
        Self { patches }
    }

    /// Looks at a tile's stored texels, if it has a patch.
    pub(crate) fn add(&self, info: &TextureInfo, tile: &Tile, texels: &[u8]) {
        let first = self.patches.partition_point(|patch| patch.tile < tile.number);
        for patch in self.patches[first..].iter().take_while(|patch| patch.tile == tile.number) {
            let [columns, rows]: [[usize; SIDE]; 2] =
                from_fn(|axis| from_fn(|at| (patch.texel(axis, at) - tile.origin[axis]) as usize));
            patch.examine(info.channels, |channel, x, y| {
                let index = (rows[y] * tile.size[0] as usize + columns[x]) * info.channels + channel;
                let value = info.texel_type.value(&texels[index * info.texel_type.bytes()..]);
                if info.is_srgb(channel) { srgb::to_linear(value) } else { value }
            });
        }
    }

    /// `None` for a texture that has no coarser members, or that is not looked at as a picture.
    pub(crate) fn finish(self) -> Option<VisibleErrors> {
        let levels = self.patches.iter().map(|patch| patch.level + 1).max()?;
        let mean = |level: usize, view: View| -> Table {
            let own = self.patches.iter().filter(|patch| patch.level == level);
            let tables: Vec<_> = own.filter_map(|patch| Some(&patch.errors.get()?[view as usize])).collect();
            from_fn(|t| from_fn(|s| tables.iter().map(|table| table[t][s]).sum::<f32>() / tables.len().max(1) as f32))
        };
        let matched = (0..levels).map(|level| mean(level, View::Matched));
        Some(VisibleErrors::new(std::iter::once(mean(0, View::Magnified)).chain(matched)))
    }
}
