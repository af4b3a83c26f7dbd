//! The quick pass of a texture budget: a sparse lattice of the camera's rays, with the footprints of whole pixels.
//!
//! Only what a ray sees is shaded, so coverage is found after occlusion, and in mirrors too. A texture's lighting is
//! measured: the ray is shaded again with noise in that texture, and its colour changes by so much.

use glam::{IVec2, Vec2, Vec3};
use rayon::prelude::*;
use texod::Texture;
use texod::perceptual::{Importance, Usage};

use super::RayScene;
use super::camera::CameraRays;
use super::group::Hit;
use super::wave::{Need, Path, Receiver, Wave};
use crate::film::Sample;
use crate::hash::hash;
use crate::observer::Observer;
use crate::pixels::Pixels;
use crate::scene::World;
use crate::settings::Hider;
use crate::shading::{Budgeting, Grid, LookupPlace, NotedLookup, RayInfo, ShadingContext, TripleGlobal};

/// About how many rays are fired, and the least and most pixels between them.
const RAYS: usize = 40_000;
const SPACING: [i32; 2] = [2, 8];
/// The side of the square of rays that make one wave.
const WAVE_SIDE: i32 = 24;
/// The lighting of any more textures at one ray is taken as 1.
const MOST_MEASURED: usize = 8;
/// A shader may hide small changes and show large ones, as a threshold does, so no texture counts as unlit.
const LEAST_GAIN: f32 = 0.03;
/// Micropolygons are smaller than their shading rate allows, by about this much.
const MICROPOLYGON_SIDE: f32 = 0.8;

/// What the whole picture wants of its textures, whatever part of it is to be rendered, and with any threads.
pub(crate) fn survey(world: &World, hider: Hider, observer: &dyn Observer) -> Usage {
    let (scene, crop) = (&RayScene { is_surveyed: true, ..RayScene::new(world) }, world.camera.crop);
    let spacing = ((crop.area() / RAYS) as f32).sqrt().round().clamp(SPACING[0] as f32, SPACING[1] as f32) as i32;
    let (rays, cells) = (CameraRays::new(world), crop.in_squares(spacing));
    let path = |(cell, index): (IVec2, u32)| {
        let (pixels, bits) =
            (Pixels::from(cell).scaled(spacing).intersection(crop), hash(cell.x as u32, cell.y as u32));
        let [x, y, time, detail] = bits.to_le_bytes().map(|byte| (f32::from(byte) + 0.5) / 256.0);
        let offset = Vec2::new(x, y) * (pixels.max - pixels.min).as_vec2();
        let mut path =
            Path { sample: index, ..rays.path(pixels.min, &Sample { offset, time, detail, ..Sample::default() }) };
        if hider == Hider::Reyes {
            let sides = path.differentials.origin.iter_mut().chain(&mut path.differentials.direction);
            sides.for_each(|side| *side *= MICROPOLYGON_SIDE);
        }
        path
    };
    let survey_square = |shading: &mut ShadingContext, &square: &IVec2| {
        let own = Pixels::from(square).scaled(WAVE_SIDE).intersection(cells);
        let paths = own.iter().zip(0..).map(path).take_while(|_| !observer.is_cancelled()).collect();
        Square { scene, shading, paths }.usage(spacing.pow(2) as f32)
    };
    let squares: Vec<_> = cells.in_squares(WAVE_SIDE).iter().collect();
    let parts: Vec<_> =
        world.run.pool.install(|| squares.par_iter().map_init(|| world.shading_context(), survey_square).collect());
    let mut usage = Usage::default();
    parts.into_iter().for_each(|part| usage.merge(part));
    usage
}

struct Square<'a> {
    scene: &'a RayScene<'a>,
    shading: &'a mut ShadingContext,
    paths: Vec<Path>,
}

impl Square<'_> {
    /// Each ray stands for so many pixels.
    fn usage(mut self, pixels: f32) -> Usage {
        let (count, mut usage) = (self.paths.len(), Usage::default());
        let colors = self.shade(Budgeting::Noting(Vec::new()));
        let Some(Budgeting::Noting(noted)) = self.shading.set_budgeting(Budgeting::Noting(Vec::new())) else {
            return usage;
        };
        // For each ray, its lookups in one texture after another.
        let mut lookups: Vec<Vec<Vec<NotedLookup>>> = (0..count).map(|_| Vec::new()).collect();
        for lookup in noted {
            let groups = &mut lookups[lookup.sample as usize];
            match groups.iter_mut().find(|group| group[0].texture == lookup.texture) {
                Some(group) => group.push(lookup),
                None => groups.push(vec![lookup]),
            }
        }
        for turn in 0..lookups.iter().map(Vec::len).max().unwrap_or(0) {
            let chosen: Vec<Option<Texture>> =
                lookups.iter().map(|own| Some(own.get(turn)?[0].texture.clone())).collect();
            self.paths.retain(|path| chosen[path.sample as usize].is_some());
            let disturbed = (turn < MOST_MEASURED).then(|| self.shade(Budgeting::Disturbing(chosen)));
            for (index, sample) in self.paths.iter().map(|path| path.sample as usize).enumerate() {
                let change = |disturbed: &Vec<Vec3>| (disturbed[index] - colors[sample]).abs().element_sum() / 3.0;
                let gain = disturbed.as_ref().map_or(1.0, |disturbed| change(disturbed) / Budgeting::DISTURBANCE);
                let group = &lookups[sample][turn];
                let importance = Importance::new(pixels / group.len() as f32, gain.max(LEAST_GAIN).powi(2));
                for NotedLookup { texture, options, place, .. } in group {
                    // The picture's own lookups report a broken texture.
                    drop(match place {
                        LookupPlace::Flat(at) => usage.add(texture, options, at, importance),
                        LookupPlace::Direction(at) => usage.add_environment(texture, options, at, importance),
                    });
                }
            }
        }
        usage
    }

    /// The lightness of each path, with highlights pressed together as a picture has them.
    fn shade(&mut self, budgeting: Budgeting) -> Vec<Vec3> {
        self.shading.set_budgeting(budgeting);
        let mut seen = Seen(vec![(Vec3::ZERO, Vec3::ONE); self.paths.len()]);
        Wave { scene: self.scene, info: RayInfo::default(), need: Need::Color }.follow(
            &self.paths,
            self.shading,
            &mut seen,
        );
        seen.0.into_iter().map(|(color, _)| (color / (1.0 + 0.5 * color)).map(f32::sqrt)).collect()
    }
}

/// Each ray's colour, and the share of light that still gets through to it.
struct Seen(Vec<(Vec3, Vec3)>);

impl Receiver for Seen {
    fn receive(&mut self, ray: usize, hit: &Hit, shaded: Option<(&Grid, usize)>) -> bool {
        let (Some((grid, point)), (color, transmission)) = (shaded, &mut self.0[ray]) else { return false };
        if !hit.instance.object.attributes.matte {
            *color += *transmission * grid.triple(TripleGlobal::Ci, point).clamp(Vec3::ZERO, Vec3::splat(1e6));
        }
        *transmission *= 1.0 - grid.triple(TripleGlobal::Oi, point).clamp(Vec3::ZERO, Vec3::ONE);
        *transmission != Vec3::ZERO
    }
}
