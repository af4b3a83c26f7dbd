//! Textures, servers and clients to test with.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tempfile::TempDir;
use texod::image::{Image, ImageSpec};
use texod::make::{self, MakeOptions};
use texod::{Footprint, Options, Result, Settings, TexelType, TextureSystem};
use texod_server::{Config, Server};

/// The side of the textures, and how many tiles their finest member has.
pub const SIDE: u32 = 512;
pub const TILES: u64 = 64;
/// The timeout of every test that is not about timeouts.
pub const PATIENT: Duration = Duration::from_secs(600);

/// A ramp with noise on it, which differs with the seed and compresses by about half.
pub fn picture(side: u32, texel_type: TexelType, seed: u32) -> Image {
    let value = |index: u32| {
        let mixed = (index ^ seed << 24).wrapping_mul(0x9e37_79b1);
        let noise = (mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 29;
        ((index / 3 % side / 4 + seed * 17) % 200 + noise) as f32 / 255.0
    };
    let values: Vec<_> = (0..side * side * 3).map(value).collect();
    Image::from_floats(ImageSpec::new([side, side], 3, texel_type), &values).unwrap()
}

/// The name's ending chooses the format.
pub fn make_texture(path: &Path, seed: u32) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    make::texture(&picture(SIDE, TexelType::U8, seed), path, &MakeOptions::default()).unwrap();
}

/// A folder with `wood.tod` in it.
pub fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    make_texture(&folder.path().join("wood.tod"), 1);
    folder
}

pub const CODECS: [&str; 4] = ["lossless", "jpeg", "jpeg-luma", "bc1"];

/// The same, with one of those.
pub fn folder_with(codec: &str) -> TempDir {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), MakeOptions::default());
    options.codec = codec.parse().unwrap();
    make::texture(&picture(SIDE, TexelType::U8, 1), folder.path().join("wood.tod"), &options).unwrap();
    folder
}

pub fn start(change: impl FnOnce(&mut Config)) -> Server {
    let mut config = Config::default();
    (config.listen, config.threads) = ("127.0.0.1:0".into(), 1.try_into().ok());
    config.limits.stall_timeout = PATIENT;
    change(&mut config);
    config.service.library.network.timeout.get_or_insert(PATIENT);
    Server::start(config).unwrap()
}

pub fn serve_with(folder: impl AsRef<Path>, change: impl FnOnce(&mut Config)) -> Server {
    start(|config| {
        config.service.folder = Some(folder.as_ref().into());
        change(config);
    })
}

pub fn serve(folder: impl AsRef<Path>) -> Server {
    serve_with(folder, |_| ())
}

/// A system with a list of settings, and the messages that it sends. It reads only what it must, unless they say
/// otherwise, so that tiles can be counted.
pub fn listening_client(settings: &str) -> (TextureSystem, Arc<Mutex<Vec<String>>>) {
    let mut settings: Settings = format!("read_ahead=0,{settings}").parse().unwrap();
    settings.network.timeout.get_or_insert(PATIENT);
    let messages = Arc::new(Mutex::new(Vec::new()));
    let heard = Arc::clone(&messages);
    settings.on_message = Some(Arc::new(move |message| heard.lock().push(message.to_string())));
    (TextureSystem::new(settings), messages)
}

pub fn client(settings: &str) -> TextureSystem {
    listening_client(settings).0
}

pub fn client_of(server: &Server) -> TextureSystem {
    client(&format!("server={}", server.address()))
}

/// One texel from each of these tiles of the finest member, with one call.
pub fn texels(system: &TextureSystem, name: impl AsRef<Path>, tiles: std::ops::Range<u64>) -> Result<Vec<f32>> {
    let positions: Vec<_> = tiles.map(|tile| [tile % 8 * 64 + 5, tile / 8 * 64 + 9, 0].map(|at| at as i32)).collect();
    let mut out = vec![0.0; 3 * positions.len()];
    system.context().texels(&system.open(name)?, &Options::default(), 0, &positions, &mut out).map(|()| out)
}

/// Filtered lookups of many sizes and shapes, all over `reach` in s and t, as bits.
pub fn sweep(system: &TextureSystem, name: impl AsRef<Path>, reach: f32) -> Result<Vec<u32>> {
    let footprint = |index: u32| {
        let [s, t] = [0.618_034, 0.754_877_7].map(|step| (index as f32 * step).fract() * reach);
        Footprint::upright(s, t, 0.5f32.powi(index as i32 % 11), 0.5f32.powi(index as i32 % 10))
    };
    let (all, mut out) = ((0..600).map(footprint).collect::<Vec<_>>(), vec![0.0; 1800]);
    let (texture, mut context) = (system.open(name)?, system.context());
    for (all, out) in all.chunks(50).zip(out.chunks_mut(150)) {
        context.texture_batch(&texture, &Options::default(), all, 3, out)?;
    }
    Ok(out.into_iter().map(f32::to_bits).collect())
}

/// What [`texels`] gives without a network.
pub fn local_texels(folder: &TempDir, tiles: std::ops::Range<u64>) -> Vec<f32> {
    texels(&client(""), folder.path().join("wood.tod"), tiles).unwrap()
}

/// Waits for something that another thread brings about.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENT;
    while !holds() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// For a test in which a timeout must run out. On a slow machine it may run out for a sound server too; `test` then
/// gives `None`, and is run again with twice as many seconds.
#[track_caller]
pub fn with_enough_time(test: impl Fn(f64) -> Option<()>) {
    assert!((0..9).any(|doublings| test(0.25 * f64::from(1 << doublings)).is_some()), "no timeout was long enough");
}
