//! Writing a .tod file from tiles that arrive in any order, on any thread.
//!
//! Payloads go to an unnamed spill file as they come, and are copied into place at the end. The result depends only
//! on the texels, and takes the destination's name only when it is whole.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use super::header::{Header, lookup_sections};
use super::index::{INLINE_BYTES, IndexEntry, Payload};
use super::order::file_order;
use super::{Coded, LossyEncoder, TileShape, base_of};
use crate::output::{StagedFile, folder_of};
use crate::positioned::read_exact_at;
use crate::{Error, Result, TextureInfo, Tile, limits};

const BUFFER_BYTES: usize = 1 << 20;
/// Tiles that are coded again together.
const BATCH_TILES: usize = 256;

pub(crate) struct TodWriter {
    path: PathBuf,
    info: TextureInfo,
    lossy: Option<LossyEncoder>,
    staged: StagedFile,
    spill: Mutex<Spill>,
}

struct Spill {
    file: BufWriter<File>,
    len: u64,
    /// For each tile, its place in `payloads`, counted from 1.
    tiles: Vec<Option<NonZeroU32>>,
    payloads: Vec<Spilled>,
    by_hash: HashMap<([u64; 2], u8), u32, FxBuildHasher>,
}

/// A distinct payload. Its hash is kept in halves, which need no padding.
struct Spilled {
    hash: [u64; 2],
    offset: u64,
    len: u32,
    codec: u8,
}

impl TodWriter {
    /// `info` fixes the tiles, the channels and the type; [`Self::finish`] takes the rest.
    pub(crate) fn create(path: &Path, info: &TextureInfo) -> Result<Self> {
        let create = || {
            info.validate()?;
            if !info.rset.members().iter().flat_map(|member| member.tile_size()).all(u32::is_power_of_two) {
                return Err(Error::invalid("a .tod file's tiles have sides that are powers of two"));
            }
            // Too much metadata is refused before the work, and not after it.
            Header { info: info.clone(), content_hash: 0, index_offset: 0, file_len: 0 }.to_bytes()?;
            let staged = StagedFile::create(path)?;
            let spill = Spill {
                file: BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile_in(folder_of(path))?),
                len: 0,
                tiles: limits::zeroed(info.rset.tile_count() as usize)?,
                payloads: Vec::new(),
                by_hash: HashMap::default(),
            };
            Ok(Self { path: path.to_owned(), info: info.clone(), lossy: None, staged, spill: Mutex::new(spill) })
        };
        create().map_err(|error| error.in_file(path))
    }

    /// Without an encoder, nothing is lost.
    pub(crate) fn coded_by(self, lossy: Option<LossyEncoder>) -> Self {
        Self { lossy, ..self }
    }

    /// Takes one tile's texels, laid out as [`ReadTile`](crate::ReadTile) gives them.
    pub(crate) fn put(&self, tile: &Tile, texels: &[u8]) -> Result<()> {
        if texels.len() != self.info.tile_bytes(tile) {
            return Err(Error::invalid("a tile has the wrong number of texels").in_file(&self.path));
        }
        let put = || {
            let coded = match &self.lossy {
                Some(encoder) if !encoder.defers(tile) => encoder.encode(&self.info, tile, texels, None)?,
                _ => Coded::lossless(texels, TileShape::of(&self.info, tile)),
            };
            let hash = hash_of(&coded);
            self.spill.lock().add(tile.number, &coded, hash)
        };
        put().map_err(|error| error.in_file(&self.path))
    }

    /// Writes the file once every tile is put. `info` is the description that `create` had, with whatever was learnt
    /// from the texels; its hash, and what the codec lost, are added to it.
    pub(crate) fn finish(self, info: &mut TextureInfo) -> Result<()> {
        let finish = || {
            info.validate()?;
            let mut spill = self.spill.into_inner();
            if let Some(encoder) = &self.lossy {
                spill.code_deferred(info, encoder)?;
                info.lossy = Some(encoder.outcome(info));
            }
            info.content_hash = Some(spill.write_out(info.clone(), self.staged.file())?);
            self.staged.commit()
        };
        finish().map_err(|error: Error| error.in_file(&self.path))
    }
}

fn hash_of(coded: &Coded) -> [u64; 2] {
    bytemuck::cast(xxh3_128(&coded.payload))
}

fn place_of(tile: Option<NonZeroU32>) -> Result<u32> {
    tile.map(|place| place.get() - 1).ok_or_else(|| Error::invalid("a tile was never made"))
}

impl Spill {
    fn add(&mut self, tile: u32, &Coded { codec, ref payload }: &Coded, hash: [u64; 2]) -> Result<()> {
        let next = self.payloads.len() as u32;
        let place = *self.by_hash.entry((hash, codec)).or_insert(next);
        if place == next {
            self.payloads.push(Spilled { hash, offset: self.len, len: payload.len() as u32, codec });
            self.len += payload.len() as u64;
            self.file.write_all(payload)?;
        }
        self.tiles[tile as usize] = NonZeroU32::new(place + 1);
        Ok(())
    }

    /// An enhancement is made from its base as that decodes, and the base is made later than the tile. So such tiles
    /// wait here without loss, and not in memory.
    fn code_deferred(&mut self, info: &TextureInfo, encoder: &LossyEncoder) -> Result<()> {
        let finest = info.rset.members()[0].tile_numbers().filter_map(|number| info.rset.tile(number));
        let mut deferred = finest.filter(|tile| encoder.defers(tile)).peekable();
        while deferred.peek().is_some() {
            self.file.flush()?;
            let code = |tile: &Tile| {
                let base = base_of(&info.rset, tile);
                let base_texels = base.map(|base| self.texels(info, &base)).transpose()?;
                encoder.encode(info, tile, &self.texels(info, tile)?, base.as_ref().zip(base_texels.as_deref()))
            };
            let batch: Vec<_> = deferred.by_ref().take(BATCH_TILES).collect();
            let coded = batch.par_iter().map(code).collect::<Result<Vec<_>>>()?;
            // Some systems move a file's position with a read at an offset.
            self.file.seek(SeekFrom::End(0))?;
            batch.iter().zip(coded).try_for_each(|(tile, coded)| self.add(tile.number, &coded, hash_of(&coded)))?;
        }
        Ok(())
    }

    fn texels(&self, info: &TextureInfo, tile: &Tile) -> Result<Vec<u8>> {
        let spilled = &self.payloads[place_of(self.tiles[tile.number as usize])? as usize];
        let mut coded = Coded { codec: spilled.codec, payload: Vec::new() };
        spilled.read(self.file.get_ref(), &mut coded.payload)?;
        let mut texels = vec![0; info.tile_bytes(tile)];
        coded.decode_alone(info, tile, &mut texels).map(|()| texels)
    }

    /// Returns the content hash.
    fn write_out(self, info: TextureInfo, destination: &File) -> Result<u128> {
        let Self { file, tiles, payloads, by_hash, .. } = self;
        drop(by_hash);
        let spill = file.into_inner().map_err(|failure| failure.into_error())?;
        let tiles: Vec<u32> = tiles.into_iter().map(place_of).collect::<Result<_>>()?;

        let mut hasher = Xxh3Default::new();
        hasher.update(&lookup_sections(&info));
        for &place in &tiles {
            hasher.update(&[payloads[place as usize].codec]);
            hasher.update(bytemuck::bytes_of(&payloads[place as usize].hash));
        }
        let mut order = file_order(&info.rset);
        let mut header = Header { info, content_hash: hasher.digest128(), index_offset: 0, file_len: 0 };
        header.index_offset = header.to_bytes()?.len() as u64;
        header.file_len = header.index_offset + (tiles.len() * IndexEntry::BYTES) as u64;

        // A payload stands where the first of its tiles would.
        let mut offsets = vec![0; payloads.len()];
        order.retain(|&tile| {
            let place = tiles[tile as usize] as usize;
            let first = offsets[place] == 0 && payloads[place].len as usize > INLINE_BYTES;
            if first {
                offsets[place] = header.file_len;
                header.file_len += u64::from(payloads[place].len);
            }
            first
        });

        let mut out = BufWriter::with_capacity(BUFFER_BYTES, destination);
        let mut bytes = Vec::new();
        out.write_all(&header.to_bytes()?)?;
        for (tile, &place) in (0..).zip(&tiles) {
            let spilled = &payloads[place as usize];
            let payload = match offsets[place as usize] {
                0 => Payload::Inline(spilled.read(&spill, &mut bytes)?),
                offset => Payload::Stored { offset, len: spilled.len.into() },
            };
            let entry = IndexEntry::new(spilled.codec, payload);
            out.write_all(&entry.sealed(bytemuck::cast(spilled.hash), tile, header.content_hash))?;
        }
        for tile in order {
            out.write_all(payloads[tiles[tile as usize] as usize].read(&spill, &mut bytes)?)?;
        }
        out.flush()?;
        Ok(header.content_hash)
    }
}

impl Spilled {
    fn read<'a>(&self, spill: &File, bytes: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        bytes.resize(self.len as usize, 0);
        read_exact_at(spill, self.offset, bytes)?;
        Ok(bytes)
    }
}
