//! Gathers a member's slabs (its rows, or a volume's slices) until they make a band of whole tiles.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::positioned::read_exact_at;
use crate::{Member, Result, TextureInfo, Tile};

/// A band that waits for the end of the image is moved to disk if it is larger than this.
const PARK_BYTES: usize = 1 << 20;

/// The axis along which slabs follow each other.
pub(super) fn outer_axis(info: &TextureInfo) -> usize {
    if info.size()[2] > 1 { 2 } else { 1 }
}

/// The size of a band of each member that has all of the source's slabs. Those fill side by side.
pub(super) fn first_bands_bytes(info: &TextureInfo) -> u128 {
    let outer = outer_axis(info);
    let band =
        |member: &Member| member.texels() / u128::from(member.size()[outer]) * u128::from(member.cell_span(outer, 0).1);
    let texels: u128 = info.rset.members().iter().filter(|member| member.level()[outer] == 0).map(band).sum();
    texels * info.texel_bytes() as u128
}

fn slab_bytes(info: &TextureInfo, member: &Member) -> usize {
    member.size()[..outer_axis(info)].iter().map(|&side| side as usize).product::<usize>() * info.texel_bytes()
}

/// The slabs of one row, or in a volume one layer, of a member's tiles.
pub(super) struct Band {
    member: usize,
    index: u32,
    /// Each is one or more whole slabs.
    pieces: Vec<Vec<u8>>,
}

/// A band that has all its slabs, though some may still be on disk.
pub(super) struct CompleteBand {
    member: usize,
    index: u32,
    pieces: Vec<Piece>,
}

impl CompleteBand {
    pub fn is_parked(&self) -> bool {
        self.pieces.iter().any(|piece| matches!(piece, Piece::Parked { .. }))
    }

    pub fn load(self) -> Result<Band> {
        let pieces = self.pieces.into_iter().map(Piece::load).collect::<Result<_>>()?;
        Ok(Band { member: self.member, index: self.index, pieces })
    }
}

impl Band {
    pub fn tiles<'a>(&self, info: &'a TextureInfo) -> impl Iterator<Item = Tile> + use<'a> {
        let member = &info.rset.members()[self.member];
        let count: u32 = member.tile_counts()[..outer_axis(info)].iter().product();
        let first = member.tile_numbers().start + self.index * count;
        (first..first + count).filter_map(|number| info.rset.tile(number))
    }

    pub fn texels(&self, info: &TextureInfo, tile: &Tile) -> Vec<u8> {
        let (texel_bytes, member) = (info.texel_bytes(), &info.rset.members()[self.member]);
        let (width, slab_bytes) = (member.size()[0] as usize, slab_bytes(info, member));
        if slab_bytes * tile.size[outer_axis(info)] as usize == info.tile_bytes(tile) {
            return self.pieces.concat();
        }
        let rows = if outer_axis(info) == 2 { tile.origin[1]..tile.origin[1] + tile.size[1] } else { 0..1 };
        let mut texels = Vec::with_capacity(tile.texels() * texel_bytes);
        for slab in self.pieces.iter().flat_map(|piece| piece.chunks_exact(slab_bytes)) {
            for y in rows.clone() {
                let start = (y as usize * width + tile.origin[0] as usize) * texel_bytes;
                texels.extend_from_slice(&slab[start..][..tile.size[0] as usize * texel_bytes]);
            }
        }
        texels
    }
}

enum Piece {
    Held(Vec<u8>),
    Parked { file: Arc<File>, offset: u64, len: usize },
}

impl Piece {
    fn load(self) -> Result<Vec<u8>> {
        match self {
            Self::Held(texels) => Ok(texels),
            Self::Parked { file, offset, len } => {
                let mut texels = vec![0; len];
                read_exact_at(&file, offset, &mut texels)?;
                Ok(texels)
            }
        }
    }
}

/// The unfinished bands of one member.
pub(super) struct Bands {
    member: usize,
    slab_count: u32,
    band_slabs: u32,
    slab_bytes: usize,
    /// By band: the count of its slabs that have come, and the pieces by their first slab.
    open: BTreeMap<u32, (u32, BTreeMap<u32, Piece>)>,
}

impl Bands {
    /// `index` is the member's place in the texture that is written.
    pub fn new(info: &TextureInfo, member: &Member, index: usize) -> Self {
        let (slab_count, band_slabs) = (member.size()[outer_axis(info)], member.tile_size()[outer_axis(info)]);
        Self { member: index, slab_count, band_slabs, slab_bytes: slab_bytes(info, member), open: BTreeMap::new() }
    }

    /// Takes a run of slabs from `first` on, in any order, and adds the bands that it completes to `complete`.
    pub fn add(
        &mut self,
        first: u32,
        mut texels: Vec<u8>,
        parking: &mut Parking,
        complete: &mut Vec<CompleteBand>,
    ) -> Result<()> {
        let (mut start, end) = (first, first + (texels.len() / self.slab_bytes) as u32);
        while start < end {
            let index = start / self.band_slabs;
            // On a periodic axis the first band needs the image's last rows, and so waits while the others pass.
            if index == 1 && !self.open.contains_key(&1) {
                self.open.get_mut(&0).map_or(Ok(()), |(_, pieces)| parking.park(pieces))?;
            }
            let count = end.min((index + 1) * self.band_slabs) - start;
            let piece = match count == end - first {
                true => std::mem::take(&mut texels),
                false => {
                    texels[(start - first) as usize * self.slab_bytes..][..count as usize * self.slab_bytes].to_vec()
                }
            };
            let (arrived, pieces) = self.open.entry(index).or_default();
            pieces.insert(start, Piece::Held(piece));
            *arrived += count;
            if *arrived == self.band_slabs.min(self.slab_count - index * self.band_slabs) {
                let pieces =
                    self.open.remove(&index).into_iter().flat_map(|(_, pieces)| pieces.into_values()).collect();
                complete.push(CompleteBand { member: self.member, index, pieces });
            }
            start += count;
        }
        Ok(())
    }
}

/// An unnamed file for bands that would otherwise sit in memory throughout.
pub(super) struct Parking {
    folder: PathBuf,
    file: Option<Arc<File>>,
}

impl Parking {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), file: None }
    }

    fn park(&mut self, band: &mut BTreeMap<u32, Piece>) -> Result<()> {
        let held = |piece: &Piece| if let Piece::Held(texels) = piece { texels.len() } else { 0 };
        if band.values().map(held).sum::<usize>() <= PARK_BYTES {
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Arc::new(tempfile::tempfile_in(&self.folder)?)),
        };
        for piece in band.values_mut() {
            if let Piece::Held(texels) = piece {
                let offset = file.seek(std::io::SeekFrom::End(0))?;
                file.write_all(texels)?;
                *piece = Piece::Parked { file: Arc::clone(file), offset, len: texels.len() };
            }
        }
        Ok(())
    }
}
