//! Lookups, the cache and the files behind them.

mod budget;
mod cache;
mod channels;
mod edges;
mod environment;
mod files;
mod filters;
mod light;
mod members;
mod mixed;
mod quality;
mod samplers;
mod shadow;
mod streaming;
mod udim;
mod volume;
mod windows;
mod wraps;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use tempfile::TempDir;
use texod::image::ImageSpec;
use texod::make::{self, MakeOptions, Source};
use texod::{
    Context, Filter, Footprint, Options, Pattern, RSet, ReadTile, Result, Settings, TexelType, Texture, TextureInfo,
    TextureSystem, Tile, Wrap,
};

const FILTERS: [Filter; 7] = [
    Filter::Anisotropic,
    Filter::Closest,
    Filter::Bilinear,
    Filter::Bicubic,
    Filter::Trilinear,
    Filter::Box,
    Filter::Stochastic,
];
const WRAPS: [Wrap; 4] = [Wrap::Black, Wrap::Clamp, Wrap::Periodic, Wrap::Mirror];

/// A texture system in a folder of its own, with one context and a record of its messages.
struct Bench {
    folder: TempDir,
    system: TextureSystem,
    context: Context,
    messages: Arc<Mutex<Vec<String>>>,
}

/// A picture to make a texture of.
struct Picture<F> {
    size: [u32; 2],
    channels: usize,
    /// The value at a column, a row and a channel.
    value: F,
}

fn picture<F: Fn(u32, u32, usize) -> f32 + Send + Sync>(size: [u32; 2], channels: usize, value: F) -> Picture<F> {
    Picture { size, channels, value }
}

impl<F: Fn(u32, u32, usize) -> f32 + Send + Sync> Picture<F> {
    fn write(&self, path: &Path, choose: impl FnOnce(&mut MakeOptions)) {
        let fill = |y, _, row: &mut [f32]| {
            for (at, value) in row.iter_mut().enumerate() {
                *value = (self.value)((at / self.channels) as u32, y, at % self.channels);
            }
        };
        let mut options = MakeOptions::default();
        choose(&mut options);
        make::texture(
            Source::generated(ImageSpec::new(self.size, self.channels, TexelType::Float), fill),
            path,
            &options,
        )
        .unwrap();
    }
}

impl Bench {
    fn new(settings: &str) -> Self {
        let (mut settings, messages) = (settings.parse::<Settings>().unwrap(), Arc::<Mutex<Vec<String>>>::default());
        let (folder, record) = (TempDir::new().unwrap(), Arc::clone(&messages));
        settings.on_message = Some(Arc::new(move |message| record.lock().push(message.to_string())));
        settings.conversion_folder = Some(folder.path().join("converted"));
        let system = TextureSystem::new(settings);
        Self { folder, context: system.context(), system, messages }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn make<F: Fn(u32, u32, usize) -> f32 + Send + Sync>(
        &self,
        picture: &Picture<F>,
        choose: impl FnOnce(&mut MakeOptions),
    ) -> Texture {
        let path = self.path(&format!("{}.tod", self.folder.path().read_dir().unwrap().count()));
        picture.write(&path, choose);
        self.system.open(path).unwrap()
    }

    fn look<const N: usize>(&mut self, texture: &Texture, options: &Options, at: Footprint) -> [f32; N] {
        let mut out = [f32::NAN; N];
        self.context.texture(texture, options, &at, &mut out).unwrap();
        out
    }

    fn grey(&mut self, texture: &Texture, options: &Options, at: Footprint) -> f32 {
        self.look::<1>(texture, options, at)[0]
    }

    fn messages(&self) -> Vec<String> {
        self.messages.lock().clone()
    }
}

fn options(choose: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    choose(&mut options);
    options
}

fn wrapped(wrap: Wrap) -> Options {
    options(|options| options.wrap = [Some(wrap); 3])
}

fn periodic(options: &mut MakeOptions) {
    options.wrap = [Some(Wrap::Periodic); 3];
}

#[track_caller]
fn assert_near<const N: usize>(got: [f32; N], want: [f32; N], tolerance: f32) {
    assert!(got.iter().zip(want).all(|(got, want)| (got - want).abs() <= tolerance), "got {got:?}, want {want:?}");
}

/// A number from 0 to 1 that follows from the others.
fn noise(x: u32, y: u32, z: usize) -> f32 {
    (xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&[x, y, z as u32])) >> 40) as f32 / (1 << 24) as f32
}

/// The `index`-th of a fixed series of footprints: anywhere near the texture, from `sizes[0]` to `sizes[1]` across,
/// turned any way and up to `stretch` times as long as wide.
fn scattered(index: u32, sizes: [f32; 2], stretch: f32) -> Footprint {
    let draw = |which| noise(index, 77, which);
    let minor = sizes[0] * (sizes[1] / sizes[0]).powf(draw(0));
    let (major, (sin, cos)) = (minor * stretch.powf(draw(1)), (draw(2) * std::f32::consts::PI).sin_cos());
    let [s, t] = [3, 4].map(|which| draw(which) * 1.4 - 0.2);
    Footprint { s, t, dsdx: major * cos, dtdx: major * sin, dsdy: -minor * sin, dtdy: minor * cos }
}

/// A source of float tiles whose every texel is its own number, unless `before_read` fails.
struct Numbered<F> {
    info: Arc<TextureInfo>,
    before_read: F,
}

fn numbered<F: Fn(&Tile) -> Result<()> + Send + Sync>(size: [u32; 2], tile: u32, before_read: F) -> Numbered<F> {
    let rset = RSet::new([size[0], size[1], 1], Pattern::Single, [tile, tile, 1]).unwrap();
    Numbered { info: Arc::new(TextureInfo::new(rset, 1, TexelType::Float)), before_read }
}

impl<F: Fn(&Tile) -> Result<()> + Send + Sync> ReadTile for Numbered<F> {
    fn info(&self) -> &Arc<TextureInfo> {
        &self.info
    }

    fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        (self.before_read)(tile)?;
        for (at, bytes) in (0..).zip(texels.as_chunks_mut().0) {
            let (x, y) = (tile.origin[0] + at % tile.size[0], tile.origin[1] + at / tile.size[0]);
            *bytes = ((y * self.info.size()[0] + x) as f32).to_ne_bytes();
        }
        Ok(())
    }
}

fn texel(context: &mut Context, texture: &Texture, [x, y]: [u32; 2]) -> Result<f32> {
    let mut value = [f32::NAN];
    context.texels(texture, &Options::DEFAULT, 0, &[[x as i32, y as i32, 0]], &mut value).map(|()| value[0])
}
