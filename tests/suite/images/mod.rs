//! Images in and textures out: the readers and writers, the converter, and other programs' textures.

mod bad_files;
mod bitmaps;
mod build;
mod converting;
mod foreign;
mod formats;
mod kinds;
mod members;
mod outputs;
mod plain;
mod preparing;
mod tiff;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tempfile::TempDir;
use texod::image::{Image, ImageSpec};
use texod::inspect::StoredTexture;
use texod::make::{self, MakeOptions, Source};
use texod::{Footprint, Level, Options, Settings, TexelType, TextureSystem};

/// A scratch folder whose files have no extension, as nothing may depend on one.
struct Folder(TempDir, AtomicUsize);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap(), AtomicUsize::new(0))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn fresh(&self) -> PathBuf {
        self.path(&format!("file{}", self.1.fetch_add(1, Relaxed)))
    }

    fn file(&self, bytes: &[u8]) -> PathBuf {
        let path = self.fresh();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    fn make<'a>(&self, source: impl Into<Source<'a>>, choose: impl FnOnce(&mut MakeOptions)) -> PathBuf {
        let path = self.fresh();
        make::texture(source, &path, &options(choose)).unwrap();
        path
    }

    /// Settings that convert plain images inside this folder.
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.conversion_folder = Some(self.path("converted"));
        settings
    }

    fn look_up<const N: usize>(&self, texture: &Path, at: Footprint) -> [f32; N] {
        let system = TextureSystem::new(self.settings());
        let mut value = [0.0; N];
        system.context().texture(&system.open(texture).unwrap(), &Options::default(), &at, &mut value).unwrap();
        value
    }
}

fn options(choose: impl FnOnce(&mut MakeOptions)) -> MakeOptions {
    let mut options = MakeOptions::default();
    choose(&mut options);
    options
}

fn image(size: [u32; 2], texel_type: TexelType, values: &[f32]) -> Image {
    let channels = values.len() / (size[0] * size[1]) as usize;
    Image::from_floats(ImageSpec::new(size, channels, texel_type), values).unwrap()
}

/// Values from 0 to 1 that do not compress, the same on every run.
fn noise(count: usize) -> Vec<f32> {
    (0..count as u64)
        .map(|index| (xxhash_rust::xxh3::xxh3_64(&index.to_le_bytes()) >> 40) as f32 / 16_777_216.0)
        .collect()
}

fn noise_image(size: [u32; 2], channels: usize, texel_type: TexelType) -> Image {
    image(size, texel_type, &noise((size[0] * size[1]) as usize * channels))
}

fn member(texture: &Path, level: Level) -> Vec<f32> {
    StoredTexture::open(texture).unwrap().read_member(level).unwrap().to_floats()
}

/// Each member's level and values.
fn members(texture: &Path) -> Vec<(Level, Vec<f32>)> {
    let stored = StoredTexture::open(texture).unwrap();
    let levels = stored.info().rset.members().iter().map(|member| member.level());
    levels.map(|level| (level, stored.read_member(level).unwrap().to_floats())).collect()
}

#[track_caller]
fn assert_near(got: &[f32], want: &[f32], tolerance: f32) {
    assert_eq!(got.len(), want.len());
    for (index, (got, want)) in got.iter().zip(want).enumerate() {
        assert!((got - want).abs() <= tolerance, "value {index} is {got}, not {want}");
    }
}
