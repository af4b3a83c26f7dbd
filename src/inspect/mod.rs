//! A texture's file as it is stored, with no cache or filter between: its description, its members, and its health.

mod pixels;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use crate::image::blocks::{Block, BlockRows};
use crate::image::reader::Reader;
use crate::image::signature::Signature;
use crate::image::{self, Image, ImageFormat, ImageSpec};
use crate::source::{ReadTile, TextureFile, open_tiled};
use crate::texture::TextureFormat;
use crate::{Error, Level, Result, TextureInfo, Tile};

/// How many tiles are checked between two reports of progress.
const VERIFY_BATCH: u32 = 1024;

/// A .tod file, a tiled TIFF or a tiled EXR.
#[derive(Clone)]
pub struct StoredTexture {
    file: Arc<TextureFile>,
    tiles: Arc<dyn ReadTile>,
    format: TextureFormat,
}

impl StoredTexture {
    /// Reads the file's description. An image without tiles is refused.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::open_if_tiled(path)?.ok_or_else(|| {
            Error::unsupported("an image without tiles, not a texture; make one of it first").in_file(path)
        })
    }

    /// Reads the file's description, and gives `None` for an image without tiles.
    pub fn open_if_tiled(path: impl AsRef<Path>) -> Result<Option<Self>> {
        let file = TextureFile::open_alone(path.as_ref())?;
        let format = match Signature::of(&*file).map_err(|error| error.in_file(&path))? {
            Signature::Tod => TextureFormat::Tod,
            Signature::Tiff => TextureFormat::Tiff,
            Signature::Exr => TextureFormat::Exr,
            _ => return Ok(None),
        };
        Ok(open_tiled(&file)?.map(|tiles| Self { file, tiles: tiles.into(), format }))
    }

    /// The texture's description.
    pub fn info(&self) -> &TextureInfo {
        self.tiles.info()
    }

    /// The file's format.
    pub fn format(&self) -> TextureFormat {
        self.format
    }

    /// The file's length in bytes.
    pub fn file_bytes(&self) -> u64 {
        self.file.len()
    }

    /// The stored values of the member at exactly this level.
    pub fn read_member(&self, level: Level) -> Result<Image> {
        Image::from_reader(self.member_rows(level)?)
    }

    /// Writes a member as a plain image, a few rows at a time.
    pub fn extract(&self, level: Level, output: impl AsRef<Path>, format: ImageFormat) -> Result<()> {
        image::write(self.member_rows(level)?, output.as_ref(), format)
    }

    /// Decodes every tile, and gives the faults in the order of the tiles. `progress` goes from 0 to 1.
    ///
    /// A .tod file has a checksum for each tile. In the other formats, only damage that upsets the decoder shows.
    pub fn verify(&self, mut progress: impl FnMut(f32)) -> Verification {
        let rset = &self.info().rset;
        let mut verification = Verification { tiles: rset.tile_count(), bad_tiles: 0, faults: Vec::new() };
        for first in (0..rset.tile_count()).step_by(VERIFY_BATCH as usize) {
            let end = rset.tile_count().min(first + VERIFY_BATCH);
            let fault = |number| self.read_tile(&rset.tile(number)?).err();
            let faults: Vec<_> = (first..end).into_par_iter().filter_map(fault).collect();
            verification.bad_tiles += faults.len() as u32;
            let room = Verification::FAULTS_KEPT - verification.faults.len();
            verification.faults.extend(faults.into_iter().take(room));
            progress(end as f32 / rset.tile_count() as f32);
        }
        verification
    }

    fn read_tile(&self, tile: &Tile) -> Result<Vec<u8>> {
        let mut texels = vec![0; self.info().tile_bytes(tile)];
        self.tiles.read_tile(tile, &mut texels).map(|()| texels)
    }

    fn member_rows(&self, level: Level) -> Result<Reader<'static>> {
        let (info, path) = (self.info(), self.file.path());
        let Some(index) = info.rset.find(level) else {
            let shown = if info.size()[2] > 1 { &level[..] } else { &level[..2] };
            let shown = shown.iter().map(u8::to_string).collect::<Vec<_>>().join(",");
            return Err(Error::invalid(format_args!("the texture has no member {shown}")).in_file(path));
        };
        let member = info.rset.members()[index].clone();
        let mut spec = ImageSpec { size: member.size(), ..info.into() };
        if index > 0 {
            (spec.data_origin, spec.display_window) = ([0, 0], None);
        }
        let mut blocks = BlockRows::new(&spec, spec.size, member.tile_size()).map_err(|error| error.in_file(path))?;
        let texture = self.clone();
        let mut reader = Reader::new(spec, move || {
            blocks.read(|cell| {
                let tile = texture.info().rset.tile(member.tile_number(cell));
                let tile = tile.ok_or_else(|| Error::invalid("a row past the end of the member"))?;
                Ok(Block { pixels: texture.read_tile(&tile)?, size: [tile.size[0], tile.size[1]] })
            })
        });
        reader.path = Some(path.to_owned());
        Ok(reader)
    }
}

impl fmt::Debug for StoredTexture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoredTexture").field("path", &self.file.path()).field("format", &self.format).finish()
    }
}

/// What [`StoredTexture::verify`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// How many tiles the texture has.
    pub tiles: u32,
    /// How many of them cannot be read.
    pub bad_tiles: u32,
    /// What is wrong with the first ten of those.
    pub faults: Vec<Error>,
}

impl Verification {
    const FAULTS_KEPT: usize = 10;
}
