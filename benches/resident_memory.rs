//! How far the process grows when 32 threads churn a full cache: `cargo bench --bench resident_memory`. It needs Linux.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::{noise, photograph, square};
use texod::make::{self, MakeOptions};
use texod::{Footprint, Options, Pattern, TexelType, TextureSystem};

const BUDGET_MB: f64 = 256.0;
const FILES: u32 = 24;
const THREADS: u32 = 32;

fn path_of(folder: &Path, index: u32) -> PathBuf {
    folder.join(format!("{index}.{}", ["tod", "tx", "exr"][index as usize % 3]))
}

/// Their tiles have many sizes, which is what fragments a heap.
fn make_files(folder: &Path, largest_tile: u32) {
    for index in 0..FILES {
        let (channels, mut options) = ([1, 3, 4, 3][index as usize % 4], MakeOptions::default());
        let texel_type = [TexelType::U8, TexelType::U16, TexelType::Half][index as usize % 3];
        let tile_side = [32, 64, 128, 64, 256][index as usize % 5].min(largest_tile);
        (options.pattern, options.tile_size) = (Some(Pattern::Diagonal), Some([tile_side, tile_side, 1]));
        make::texture(square(2048, channels, texel_type, photograph), path_of(folder, index), &options).unwrap();
    }
}

fn status_mb(name: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let kilobytes = status.split_whitespace().skip_while(|word| *word != name).nth(1).unwrap();
    kilobytes.parse::<f64>().unwrap() / 1024.0
}

fn churn(folder: &Path) {
    let (before, system) = (status_mb("VmRSS:"), TextureSystem::new(format!("cache_mb={BUDGET_MB}").parse().unwrap()));
    let textures: Vec<_> = (0..FILES).map(|index| system.open(path_of(folder, index)).unwrap()).collect();
    let lookups = |thread: u32| {
        let (mut context, mut out) = (system.context(), [0.0; 3]);
        for index in 0..5000 {
            let random = |part| noise(index, thread, part);
            // The textures in use drift, so that tiles of one size take the room of another's.
            let texture = &textures[(index / 400 + (random(0) * 16.0) as u32) as usize % textures.len()];
            context.texture(texture, &Options::DEFAULT, &Footprint::point(random(1), random(2)), &mut out).unwrap();
        }
    };
    std::thread::scope(|scope| (0..THREADS).for_each(|thread| drop(scope.spawn(move || lookups(thread)))));
    let (grown, again) = (status_mb("VmHWM:") - before, system.statistics().texel_bytes_reread >> 20);
    println!("grew by {grown:.1} MB, {:.3} of the budget; {again} MB were read again", grown / BUDGET_MB);
}

fn main() {
    if let Some(folder) = std::env::var_os("TEXOD_BENCH_CHURN") {
        return churn(folder.as_ref());
    }
    for largest_tile in [64, 256] {
        let folder = tempfile::TempDir::new().unwrap();
        make_files(folder.path(), largest_tile);
        println!("tiles of up to {largest_tile} x {largest_tile}:");
        // A process of its own has none of the converter's heap.
        let status = Command::new(std::env::current_exe().unwrap()).env("TEXOD_BENCH_CHURN", folder.path()).status();
        assert!(status.unwrap().success());
    }
}
