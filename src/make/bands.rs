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

/// The slabs of one row, or in a volume one layer, of a member's tiles.
pub(super) struct Band {
    member: usize,
    index: u32,
    slabs: Vec<Vec<u8>>,
}

/// A band that has all its slabs, though some may still be on disk.
pub(super) struct CompleteBand {
    member: usize,
    index: u32,
    slabs: Vec<Slab>,
}

impl CompleteBand {
    pub fn is_parked(&self) -> bool {
        self.slabs.iter().any(|slab| matches!(slab, Slab::Parked { .. }))
    }

    pub fn load(self) -> Result<Band> {
        let slabs = self.slabs.into_iter().map(Slab::load).collect::<Result<_>>()?;
        Ok(Band { member: self.member, index: self.index, slabs })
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
        let texel_bytes = info.texel_bytes();
        let width = info.rset.members()[self.member].size()[0] as usize;
        let rows = if outer_axis(info) == 2 { tile.origin[1]..tile.origin[1] + tile.size[1] } else { 0..1 };
        let mut texels = Vec::with_capacity(tile.texels() * texel_bytes);
        for slab in &self.slabs {
            for y in rows.clone() {
                let start = (y as usize * width + tile.origin[0] as usize) * texel_bytes;
                texels.extend_from_slice(&slab[start..][..tile.size[0] as usize * texel_bytes]);
            }
        }
        texels
    }
}

enum Slab {
    Held(Vec<u8>),
    Parked { file: Arc<File>, offset: u64, len: usize },
}

impl Slab {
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
    /// By band, then by slab.
    open: BTreeMap<u32, BTreeMap<u32, Slab>>,
}

impl Bands {
    pub fn new(index: usize, member: &Member, outer_axis: usize) -> Self {
        let (slab_count, band_slabs) = (member.size()[outer_axis], member.tile_size()[outer_axis]);
        Self { member: index, slab_count, band_slabs, open: BTreeMap::new() }
    }

    /// Takes a slab, in any order, and gives the band that it completes.
    pub fn add(&mut self, slab: u32, texels: Vec<u8>, parking: &mut Parking) -> Result<Option<CompleteBand>> {
        let index = slab / self.band_slabs;
        // On a periodic axis the first band needs the image's last rows, and so waits while the others pass.
        if index == 1 && !self.open.contains_key(&1) {
            self.open.get_mut(&0).map_or(Ok(()), |first| parking.park(first))?;
        }
        let band = self.open.entry(index).or_default();
        band.insert(slab, Slab::Held(texels));
        if (band.len() as u32) < self.band_slabs.min(self.slab_count - index * self.band_slabs) {
            return Ok(None);
        }
        let slabs = self.open.remove(&index).into_iter().flat_map(BTreeMap::into_values).collect();
        Ok(Some(CompleteBand { member: self.member, index, slabs }))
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

    fn park(&mut self, band: &mut BTreeMap<u32, Slab>) -> Result<()> {
        let held = |slab: &Slab| if let Slab::Held(texels) = slab { texels.len() } else { 0 };
        if band.values().map(held).sum::<usize>() <= PARK_BYTES {
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Arc::new(tempfile::tempfile_in(&self.folder)?)),
        };
        for slab in band.values_mut() {
            if let Slab::Held(texels) = slab {
                let offset = file.seek(std::io::SeekFrom::End(0))?;
                file.write_all(texels)?;
                *slab = Slab::Parked { file: Arc::clone(file), offset, len: texels.len() };
            }
        }
        Ok(())
    }
}
