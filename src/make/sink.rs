//! Takes the finished tiles into a file of any of the formats.

use std::path::Path;

use exr::meta::attribute::LevelMode;
use rayon::prelude::*;

use super::TextureFormat;
use super::bands::{Band, CompleteBand};
use super::plan::Plan;
use crate::format::{LossyEncoder, TodWriter};
use crate::image::ImageSpec;
use crate::image::exr::ExrWriter;
use crate::image::tiff::{Chunks, TiffWriter};
use crate::output::StagedFile;
use crate::vision::Examiner;
use crate::{Pattern, Result, TextureInfo, Tile};

pub(super) struct Sink {
    info: TextureInfo,
    spec: ImageSpec,
    writer: Writer,
}

enum Writer {
    Tod(Box<TodWriter>, Examiner),
    Tiff(TiffWriter, StagedFile),
    Exr(Box<ExrWriter>, StagedFile),
}

impl Sink {
    pub fn create(path: &Path, plan: &Plan, lossy: Option<LossyEncoder>) -> Result<Self> {
        let Plan { format, storage, info, .. } = plan;
        let spec = ImageSpec::from(info);
        let members = info.rset.members();
        let [tile_width, tile_height, _] = members[0].tile_size();
        let writer = match format {
            TextureFormat::Tod => {
                Writer::Tod(Box::new(TodWriter::create(path, info)?.coded_by(lossy)), Examiner::new(info))
            }
            TextureFormat::Tiff => {
                TiffWriter::check_texture(&spec)?;
                let output = StagedFile::create(path)?;
                let mut writer = TiffWriter::new(output.file(), &spec, storage)?;
                for [width, height, _] in members.iter().map(|member| member.size()) {
                    writer.add_page([width, height], Chunks::Tiles([tile_width, tile_height]))?;
                }
                Writer::Tiff(writer, output)
            }
            TextureFormat::Exr => {
                let levels = match info.rset.pattern() {
                    Some(Pattern::Single) => LevelMode::Singular,
                    Some(Pattern::Diagonal) => LevelMode::MipMap,
                    _ => LevelMode::RipMap,
                };
                let output = StagedFile::create(path)?;
                let writer = ExrWriter::new(output.file(), &spec, storage, Some(([tile_width, tile_height], levels)))?;
                Writer::Exr(Box::new(writer), output)
            }
        };
        Ok(Self { info: info.clone(), spec, writer })
    }

    /// The parked bands of all the members complete together, at the end, so they are brought back one at a time.
    pub fn put(&mut self, bands: Vec<CompleteBand>) -> Result<()> {
        let (parked, held): (Vec<_>, Vec<_>) = bands.into_iter().partition(CompleteBand::is_parked);
        self.write(&held.into_iter().map(CompleteBand::load).collect::<Result<Vec<_>>>()?)?;
        parked.into_iter().try_for_each(|band| self.write(&[band.load()?]))
    }

    /// Compresses in parallel. The file does not depend on which thread finishes first.
    fn write(&mut self, bands: &[Band]) -> Result<()> {
        let info = &self.info;
        let tiles: Vec<_> = bands.iter().flat_map(|band| band.tiles(info).map(move |tile| (band, tile))).collect();
        let cut = tiles.par_iter().map(|(band, tile)| (tile, band.texels(info, tile)));
        let member = |tile: &Tile| &info.rset.members()[tile.member];
        match &mut self.writer {
            Writer::Tod(writer, examiner) => cut.try_for_each(|(tile, texels)| {
                examiner.add(info, tile, &texels);
                writer.put(tile, &texels)
            }),
            Writer::Tiff(writer, _) => {
                let compress = |(tile, texels)| {
                    let whole = member(tile).tile_size();
                    (tile, writer.encoder.encode(&padded(texels, tile, whole), whole[0]))
                };
                cut.map(compress).collect::<Vec<_>>().into_iter().try_for_each(|(tile, stored)| {
                    writer.put(tile.member, (tile.number - member(tile).tile_numbers().start) as usize, &stored?)
                })
            }
            Writer::Exr(writer, _) => {
                let compress = |(tile, texels): (&Tile, Vec<u8>)| (*tile, writer.compress(&texels, tile.size[0]));
                cut.map(compress).collect::<Vec<_>>().into_iter().try_for_each(|(tile, stored)| {
                    let [width, height, _] = member(&tile).size();
                    writer.put_tile([width, height], [tile.cell[0], tile.cell[1]], &stored?)
                })
            }
        }
    }

    /// Gives the file its name. `info` is the first description, with what has been learnt from the texels,
    /// to which a .tod file adds the visible errors, what its codec lost, and its hash.
    pub fn finish(self, info: &mut TextureInfo) -> Result<()> {
        match self.writer {
            Writer::Tod(writer, examiner) => {
                info.visible_errors = examiner.finish();
                writer.finish(info)
            }
            Writer::Tiff(writer, output) => writer.finish(&self.spec).and_then(|()| output.commit()),
            Writer::Exr(writer, output) => writer.finish().and_then(|()| output.commit()),
        }
    }
}

/// A tile at an edge, filled out with zeros.
fn padded(texels: Vec<u8>, tile: &Tile, whole: [u32; 3]) -> Vec<u8> {
    if tile.size == whole {
        return texels;
    }
    let texel_bytes = texels.len() / tile.texels();
    let row_bytes = whole[0] as usize * texel_bytes;
    let mut padded = vec![0; row_bytes * whole[1] as usize];
    for (row, part) in padded.chunks_exact_mut(row_bytes).zip(texels.chunks_exact(tile.size[0] as usize * texel_bytes))
    {
        row[..part.len()].copy_from_slice(part);
    }
    padded
}
