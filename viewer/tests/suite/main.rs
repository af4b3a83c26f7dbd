//! The tests of the viewer, through its port. `../browser` tests the page.

mod client;
mod requests;
mod scenes;
mod textures;

use std::path::Path;
use std::time::Duration;

use client::Client;
use serde_json::Value;
use texod::TexelType;
use texod::image::ImageSpec;
use texod::make::{self, MakeOptions, Source};
use texod_render::Settings;
use texod_view::{Listener, Viewer};

/// Serves a viewer on loopback for as long as `test` runs, which may be any time.
fn with_viewer<T>(viewer: &Viewer, test: impl FnOnce(&Listener) -> T) -> T {
    with_idle_timeout(viewer, None, test)
}

fn with_idle_timeout<T>(viewer: &Viewer, timeout: Option<Duration>, test: impl FnOnce(&Listener) -> T) -> T {
    struct Closing<'a>(&'a Listener);
    impl Drop for Closing<'_> {
        fn drop(&mut self) {
            self.0.close();
        }
    }
    let mut listener = Listener::bind("127.0.0.1:0").unwrap();
    listener.set_idle_timeout(timeout);
    std::thread::scope(|scope| {
        scope.spawn(|| viewer.serve(&listener));
        let _closing = Closing(&listener);
        test(&listener)
    })
}

fn with_client<T>(viewer: &Viewer, test: impl FnOnce(&mut Client) -> T) -> T {
    with_viewer(viewer, |listener| test(&mut Client::connect(listener.address())))
}

fn json(client: &mut Client, target: &str) -> Value {
    serde_json::from_slice(&client.get(target)).unwrap()
}

fn settings(cache_bytes: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.threads, settings.textures.cache_bytes) = (2, cache_bytes);
    settings
}

/// A byte that follows from a column, a row and a channel, and has detail at every scale.
fn pattern(x: u32, y: u32, channel: u32) -> u8 {
    (((x * (channel + 1)) ^ (y * 3)) + x * y / 64) as u8
}

fn write_texture(path: &Path, size: [u32; 2], value: impl Fn(u32, u32, u32) -> u8 + Send + Sync) {
    let fill =
        |y, _, row: &mut [f32]| (0..).zip(row).for_each(|(at, own)| *own = f32::from(value(at / 3, y, at % 3)) / 255.0);
    let mut options = MakeOptions::default();
    options.tile_size = Some([32, 32, 1]);
    make::texture(Source::generated(ImageSpec::new(size, 3, TexelType::U8), fill), path, &options).unwrap();
}
