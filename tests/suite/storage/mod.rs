//! Slow devices, the lossy codecs, and files that must read the same for ever.

mod blocks;
#[path = "../../../benches/slow_storage/device.rs"]
mod device;
mod lossy;
mod lossy_cache;
mod version_1;
#[path = "../../../benches/slow_storage/views.rs"]
mod views;

use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use texod::image::{Image, ImageSpec};
use texod::inspect::StoredTexture;
use texod::make::{self, MakeOptions};
use texod::{Context, Level, Options, Result, TexelType, Texture, TileCodec};

const LOSSY_CODECS: [TileCodec; 3] = [TileCodec::Jpeg, TileCodec::JpegLuma, TileCodec::Bc1];

/// Waves of light at several scales with a little grain, under colours that change slowly.
fn scenery(x: u32, y: u32, channel: usize) -> f32 {
    let grain = (xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&[x, y])) >> 56) as f32 / 255.0;
    let (x, y) = (x as f32, y as f32);
    let light = (x / 3.1 + 4.0 * (y / 17.0).sin()).sin() * (y / 4.3 + 3.0 * (x / 23.0).sin()).sin();
    0.45 + 0.15 * light + 0.05 * grain + 0.2 * ((x + 2.0 * y) / 90.0 + 2.0 * channel as f32).sin()
}

fn image(spec: ImageSpec, value: impl Fn(u32, u32, usize) -> f32) -> Image {
    let ([width, height, depth], channels) = (spec.size, spec.channels);
    let places = (0..height * depth).flat_map(|y| (0..width).flat_map(move |x| (0..channels).map(move |c| (x, y, c))));
    Image::from_floats(spec, &places.map(|(x, y, channel)| value(x, y, channel)).collect::<Vec<_>>()).unwrap()
}

fn bytes_of_scenery(size: [u32; 2], channels: usize) -> Image {
    image(ImageSpec::new(size, channels, TexelType::U8), scenery)
}

/// A texture's file, which goes when this does.
struct Made {
    path: PathBuf,
    _folder: TempDir,
}

impl Made {
    fn try_new(image: &Image, choose: impl FnOnce(&mut MakeOptions)) -> Result<Self> {
        let (folder, mut options) = (TempDir::new().unwrap(), MakeOptions::default());
        let path = folder.path().join("texture");
        choose(&mut options);
        make::texture(image, &path, &options).map(|_| Self { path, _folder: folder })
    }

    fn new(image: &Image, codec: TileCodec) -> Self {
        Self::try_new(image, |options| options.codec = codec).unwrap()
    }

    fn stored(&self) -> StoredTexture {
        StoredTexture::open(&self.path).unwrap()
    }

    fn member(&self, level: Level) -> Vec<f32> {
        self.stored().read_member(level).unwrap().to_floats()
    }
}

/// Every `step`-th texel of a member along s and t, through the cache and in one batch.
fn texels(context: &mut Context, texture: &Texture, member: usize, step: usize) -> Result<Vec<f32>> {
    let info = texture.info()?;
    let [width, height, depth] = info.rset.members()[member].size().map(|side| side as i32);
    let row = move |y, z| (0..width).step_by(step).map(move |x| [x, y, z]);
    let positions: Vec<_> = (0..depth).flat_map(|z| (0..height).step_by(step).flat_map(move |y| row(y, z))).collect();
    let mut values = vec![0.0; positions.len() * info.channels];
    context.texels(texture, &Options::DEFAULT, member, &positions, &mut values).map(|()| values)
}

/// Writes a file with an old time, which spares the wait that one written this instant gets.
fn write_old(path: &Path, bytes: &[u8]) {
    // Emptying a file makes some file systems flush it.
    let mut file = std::fs::File::options().write(true).create(true).truncate(false).open(path).unwrap();
    file.write_all(bytes).unwrap();
    file.set_len(bytes.len() as u64).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
}
