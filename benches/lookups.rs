//! The filters, the cache and the codecs: `cargo bench --bench lookups`.

mod common;

use std::hint::black_box;
use std::path::PathBuf;

use common::{noise, photograph, square};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use tempfile::TempDir;
use texod::make::{self, MakeOptions};
use texod::{Filter, Footprint, Options, Pattern, TexelType, TextureSystem, TileCodec, Wrap};

const SIDE: u32 = 2048;

fn made(
    folder: &TempDir,
    name: &str,
    value: fn(u32, u32, u32) -> f32,
    choose: impl FnOnce(&mut MakeOptions),
) -> PathBuf {
    let (path, mut options) = (folder.path().join(name), MakeOptions::default());
    options.wrap = [Some(Wrap::Periodic); 3];
    choose(&mut options);
    make::texture(square(SIDE, 3, TexelType::U8, value), &path, &options).unwrap();
    path
}

/// A floor from a low angle, turned by `angle`, in the 16 x 16 buckets of a 256 x 256 picture.
fn floor(angle: f32) -> Vec<Footprint> {
    let position = |x: f32, y: f32| {
        let (depth, (sin, cos)) = (40.0 / (y + 60.0), angle.sin_cos());
        let across = (x / 256.0 - 0.5) * depth * 0.8;
        [0.4 + cos * across - sin * depth, 0.1 + sin * across + cos * depth]
    };
    let footprint = |at: u32| {
        let (x, y) = ((at / 256 % 16 * 16 + at % 16) as f32, (at / 4096 * 16 + at / 16 % 16) as f32);
        let ([s, t], beside, below) = (position(x, y), position(x + 1.0, y), position(x, y + 1.0));
        Footprint { s, t, dsdx: beside[0] - s, dtdx: beside[1] - t, dsdy: below[0] - s, dtdy: below[1] - t }
    };
    (0..256 * 256).map(footprint).collect()
}

/// Times warm lookups, singly and in batches of 256.
fn lookups(
    criterion: &mut Criterion,
    name: &str,
    (settings, path): (&str, &PathBuf),
    filter: Filter,
    footprints: &[Footprint],
) {
    let system = TextureSystem::new(settings.parse().unwrap());
    let (texture, mut context, mut options) = (system.open(path).unwrap(), system.context(), Options::default());
    options.filter = filter;
    let (mut group, mut out) = (criterion.benchmark_group(name), [0.0; 3 * 256]);
    group.throughput(Throughput::Elements(footprints.len() as u64));
    group.bench_function("single", |bencher| {
        bencher.iter(|| {
            footprints.iter().for_each(|at| context.texture(&texture, &options, at, black_box(&mut out[..3])).unwrap())
        });
    });
    group.bench_function("batch", |bencher| {
        bencher.iter(|| {
            footprints
                .chunks(256)
                .for_each(|all| context.texture_batch(&texture, &options, all, 3, black_box(&mut out)).unwrap())
        });
    });
}

fn filters(criterion: &mut Criterion) {
    let folder = TempDir::new().unwrap();
    let tiled = made(&folder, "tiled.tod", photograph, |_| {});
    use Filter::*;
    for filter in [Anisotropic, Closest, Bilinear, Bicubic, Trilinear, Box, Stochastic] {
        lookups(criterion, &format!("filter/{filter}"), ("", &tiled), filter, &floor(0.2));
    }
    lookups(criterion, "filter/portable", ("portable=1", &tiled), Anisotropic, &floor(0.2));

    // With each member in one tile, no footprint meets a tile's edge and no tile is ever sought.
    let whole = made(&folder, "whole.tod", photograph, |options| options.tile_size = Some([SIDE, SIDE, 1]));
    for (view, angle) in [("straight", 0.0), ("turned", std::f32::consts::FRAC_PI_4)] {
        lookups(criterion, &format!("limit/{view}/cached"), ("", &tiled), Anisotropic, &floor(angle));
        lookups(criterion, &format!("limit/{view}/in memory"), ("", &whole), Anisotropic, &floor(angle));
    }
}

/// Times reading one texel from each of 1,024 tiles in turn.
fn tiles(criterion: &mut Criterion, name: &str, (settings, path): (&str, &PathBuf)) {
    let system = TextureSystem::new(settings.parse().unwrap());
    let (texture, mut context, mut out) = (system.open(path).unwrap(), system.context(), [0.0; 3 * 1024]);
    let texels: Vec<_> = (0..1024).map(|tile| [tile % 32 * 64, tile / 32 * 64, 0]).collect();
    criterion.benchmark_group("tile").throughput(Throughput::Elements(1024)).bench_function(name, |bencher| {
        bencher.iter(|| context.texels(&texture, &Options::DEFAULT, 0, &texels, black_box(&mut out)).unwrap());
    });
}

fn cache_and_codecs(criterion: &mut Criterion) {
    let folder = TempDir::new().unwrap();
    let single = |name, value, texel_type| {
        made(&folder, name, value, |options| {
            (options.pattern, options.texel_type) = (Some(Pattern::Single), Some(texel_type))
        })
    };
    let zstd = single("zstd.tod", photograph, TexelType::U8);
    tiles(criterion, "hit", ("", &zstd));
    tiles(criterion, "fault/zstd", ("cache_mb=1", &zstd));
    tiles(criterion, "fault/zstd by memory map", ("cache_mb=1,mmap=1", &zstd));
    for (name, path) in [
        ("zstd, half", single("half.tod", photograph, TexelType::Half)),
        ("raw", single("raw.tod", noise, TexelType::U8)),
        ("constant", single("constant.tod", |_, _, _| 0.5, TexelType::U8)),
        ("TIFF deflate", single("deflate.tx", photograph, TexelType::U8)),
        ("EXR zip, half", single("zip.exr", photograph, TexelType::Half)),
    ] {
        tiles(criterion, &format!("fault/{name}"), ("cache_mb=1", &path));
    }
    for codec in [TileCodec::Jpeg, TileCodec::JpegLuma, TileCodec::Bc1] {
        let path = made(&folder, "lossy.tod", photograph, |options| options.codec = codec);
        tiles(criterion, &format!("fault/{codec}"), ("cache_mb=0.25", &path));
    }
}

criterion_group!(benches, filters, cache_and_codecs);
criterion_main!(benches);
