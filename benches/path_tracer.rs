//! A path tracer's lookups from the warm cache, beside their limit: `cargo bench --bench path_tracer`.
//!
//! The limit is the same lookup on textures whose members are each one tile, so that no footprint meets a tile's edge.

mod common;

use std::f32::consts::{PI, TAU};
use std::hint::black_box;
use std::time::Instant;

use common::{noise, photograph, square};
use tempfile::TempDir;
use texod::make::{self, MakeOptions};
use texod::{Context, Filter, Footprint, Footprint3, Options, Request, TexelType, Texture, TextureSystem, Wrap};

const SIDE: u32 = 1024;
const LOOKUPS: u32 = 1 << 17;
const ROUNDS: usize = 15;
/// The channels of each texture of a material.
const MATERIAL: [usize; 5] = [3, 3, 1, 1, 1];

struct Scene {
    context: Context,
    /// Of three channels each.
    colours: Vec<Texture>,
    /// UDIM sets of 2 x 2 tiles.
    material: Vec<Texture>,
    _folder: TempDir,
}

impl Scene {
    fn new(tile_side: u32) -> Self {
        let (folder, system) = (TempDir::new().unwrap(), TextureSystem::new(Default::default()));
        let mut options = MakeOptions::default();
        (options.wrap, options.tile_size) = ([Some(Wrap::Periodic); 3], Some([tile_side, tile_side, 1]));
        let make = |name: String, channels: usize| {
            let path = folder.path().join(name);
            make::texture(square(SIDE, channels, TexelType::U8, photograph), &path, &options).unwrap();
            system.open(path).unwrap()
        };
        let set = |(index, channels)| {
            for tile in [1001, 1002, 1011, 1012] {
                make(format!("{index}.{tile}.tod"), channels);
            }
            system.open(folder.path().join(format!("{index}.<UDIM>.tod"))).unwrap()
        };
        let colours = (0..24).map(|index| make(format!("{index}.tod"), 3)).collect();
        let material = MATERIAL.into_iter().enumerate().map(set).collect();
        Self { context: system.context(), colours, material, _folder: folder }
    }
}

/// A hit anywhere in `span` x `span`, mostly wide, and up to four times as long.
fn bounce(index: u32, span: f32) -> Footprint {
    let (random, (sin, cos)) = (|part| noise(index, part, 0), (noise(index, 0, 0) * PI).sin_cos());
    let minor = (6.0 * random(1) - 10.0).exp2();
    let (major, s, t) = (minor * (1.0 + 3.0 * random(2)), span * random(3), span * random(4));
    Footprint { s, t, dsdx: major * cos, dtdx: major * sin, dsdy: -minor * sin, dtdy: minor * cos }
}

fn escaping_ray(index: u32) -> Footprint3 {
    let (y, (sin, cos)) = (2.0 * noise(index, 0, 1) - 1.0, (noise(index, 1, 1) * TAU).sin_cos());
    let (ring, cone) = ((1.0 - y * y).sqrt(), (6.0 * noise(index, 2, 1) - 9.0).exp2());
    let (dpdx, dpdy) = ([-sin * cone, 0.0, cos * cone], [-y * cos * cone, ring * cone, -y * sin * cone]);
    Footprint3 { p: [ring * cos, y, ring * sin], dpdx, dpdy }
}

/// Alternates between the scenes, as the machine's speed drifts, and prints the medians.
fn compare(name: &str, scenes: &mut [Scene; 2], lookups: impl Fn(&mut Scene, &mut [f32])) {
    let (mut times, mut out) = ([Vec::new(), Vec::new()], [0.0; 3 * 64]);
    for _ in 0..ROUNDS {
        for (scene, times) in scenes.iter_mut().zip(&mut times) {
            let start = Instant::now();
            lookups(scene, black_box(&mut out));
            times.push(start.elapsed());
        }
    }
    let [cached, whole] = times.map(|mut times| {
        times.sort();
        times[ROUNDS / 2].as_secs_f64() * 1e9 / f64::from(LOOKUPS)
    });
    println!("{name:20} {cached:9.0} {whole:12.0} {:5.2}", cached / whole);
}

fn main() {
    let scenes = &mut [64, SIDE].map(Scene::new);
    let [hits, hits_on_sets] = [1.0, 2.0].map(|span| (0..LOOKUPS).map(|index| bounce(index, span)).collect::<Vec<_>>());
    let rays: Vec<_> = (0..LOOKUPS).map(escaping_ray).collect();
    let picks: Vec<_> = (0..LOOKUPS).map(|index| (noise(index, 0, 2) * 24.0) as usize).collect();
    let (plain, mut bilinear) = (&Options::DEFAULT, Options::default());
    bilinear.filter = Filter::Bilinear;

    println!("{:20} cached ns in memory ns ratio", "workload");
    compare("scatter", scenes, |Scene { context, colours, .. }, out| {
        for (at, &pick) in hits.iter().zip(&picks) {
            context.texture(&colours[pick], plain, at, &mut out[..3]).unwrap();
        }
    });
    compare("wavefront, batched", scenes, |Scene { context, colours, .. }, out| {
        for (all, &pick) in hits.chunks(64).zip(&picks) {
            context.texture_batch(&colours[pick], plain, all, 3, out).unwrap();
        }
    });
    compare("material, single", scenes, |Scene { context, material, .. }, out| {
        for (at, (texture, channels)) in
            hits_on_sets.iter().flat_map(|at| material.iter().zip(MATERIAL).map(move |map| (at, map)))
        {
            context.texture(texture, plain, at, &mut out[..channels]).unwrap();
        }
    });
    compare("material, many", scenes, |Scene { context, material, .. }, out| {
        let requests: Vec<_> = material
            .iter()
            .zip(MATERIAL)
            .map(|(texture, channels)| Request { texture, options: plain, channels })
            .collect();
        hits_on_sets.iter().for_each(|at| context.texture_many(&requests, at, &mut out[..9]).unwrap());
    });
    compare("sharp", scenes, |Scene { context, colours, .. }, out| {
        for (at, &pick) in hits.iter().zip(&picks) {
            context.texture(&colours[pick], &bilinear, &Footprint::point(at.s, at.t), &mut out[..3]).unwrap();
        }
    });
    compare("bump, unordered", scenes, |Scene { context, material, .. }, out| {
        for at in hits_on_sets.chunks(1) {
            context.texture_with_derivatives(&material[4], plain, at, 1, &mut out[..3]).unwrap();
        }
    });
    compare("dome", scenes, |Scene { context, colours, .. }, out| {
        rays.iter().for_each(|ray| context.environment(&colours[0], plain, ray, &mut out[..3]).unwrap());
    });
}
