//! Follows a batch of rays through the scene, one layer of surfaces at a time.

use std::sync::Arc;

use super::beam::{Departure, Probe};
use super::displace::Displacer;
use super::group::{Group, Hit, Search};
use super::model::Tessellator;
use super::shade::{Differentials, HitPoints, Landing, Workspace};
use super::{ObjectTracer, RayScene};
use crate::geometry::Kind;
use crate::scene::ObjectHost;
use crate::shading::{Grid, RayInfo, RayKind, ShadingContext};

/// The most surfaces that one ray passes through.
const MAX_LAYERS: usize = 1024;
/// The most hits that are shaded together; more would not fit the processor's cache.
const MAX_BATCH: usize = 256;

/// A ray and its neighbours.
pub(super) struct Path {
    pub probe: Probe,
    pub differentials: Differentials,
    /// In a survey, the camera's ray that it serves.
    pub sample: u32,
}

/// What must be known of the hits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    Place,
    /// Where the object's attributes do not settle it, its shaders find `Oi`.
    Opacity,
    Color,
}

/// Takes the hits of a wave.
pub(super) trait Receiver {
    /// Announces the grid that the next hits are shaded in.
    fn begin(&mut self, _grid: &Grid) {}

    /// Takes a ray's next hit, with its grid and point if it was shaded. Tells whether the ray goes on.
    fn receive(&mut self, ray: usize, hit: &Hit, shaded: Option<(&Grid, usize)>) -> bool;
}

pub(super) struct Wave<'a> {
    pub scene: &'a RayScene<'a>,
    pub info: RayInfo<'a>,
    pub need: Need,
}

impl<'a> Wave<'a> {
    pub fn follow(&self, paths: &[Path], shading: &mut ShadingContext, receiver: &mut impl Receiver) {
        let mut workspace = self.scene.this_thread().lock().workspaces.pop().unwrap_or_default();
        self.scene.world.run.counters.rays.add(paths.len());
        let mut going: Vec<(usize, Option<Departure>)> = (0..paths.len()).map(|ray| (ray, None)).collect();
        for _ in 0..MAX_LAYERS {
            if going.is_empty() {
                break;
            }
            let mut landings = self.find_hits(paths, &going, shading, &mut workspace);
            going.clear();
            let mut deliver = |receiver: &mut dyn Receiver, landing: &Landing, shaded: Option<(&Grid, usize)>| {
                let crossing = &landing.hit.crossing;
                if receiver.receive(landing.ray, &landing.hit, shaded) {
                    going.push((landing.ray, Some(Departure { distance: crossing.distance, error: crossing.error })));
                }
            };
            landings.retain(|landing| {
                let settled = self.need == Need::Place
                    || (self.need == Need::Opacity && landing.hit.instance.shadow_opacity.is_some());
                if settled {
                    deliver(receiver, landing, None);
                }
                !settled
            });
            let landings = in_shading_order(&landings);
            for batch in landings.chunk_by(share_a_grid).flat_map(|run| run.chunks(MAX_BATCH)) {
                self.shade(paths, batch, shading, &mut workspace);
                receiver.begin(&workspace.grid);
                for (point, landing) in batch.iter().enumerate() {
                    deliver(receiver, landing, Some((&workspace.grid, point)));
                }
            }
        }
        self.scene.this_thread().lock().workspaces.push(workspace);
    }

    /// The next hit of each ray that has one, beyond the surface that it last passed.
    fn find_hits(
        &self,
        paths: &'a [Path],
        going: &[(usize, Option<Departure>)],
        shading: &mut ShadingContext,
        workspace: &mut Workspace,
    ) -> Vec<Landing<'a>> {
        let RayScene { world, root, models, cache, .. } = self.scene;
        let mut recent = self.scene.this_thread().lock().recent.take().unwrap_or_default();
        let mut tessellator =
            Tessellator { cache, recent: &mut recent, displacer: Displacer { world, shading, workspace } };
        let root = root.get_or_init(|| Group::new(&world.objects, models, &mut tessellator.displacer));
        let mut landings = Vec::with_capacity(going.len());
        for &(ray, passed) in going {
            let Path { mut probe, ref differentials, .. } = paths[ray];
            if let Some(passed) = passed {
                (probe.leaving, probe.range[0]) = (Some(passed), passed.distance);
            }
            let (kind, any_opaque) = (self.info.kind, self.need == Need::Opacity);
            let mut search = Search { probe: &probe, kind, any_opaque, far: probe.range[1], hit: None };
            root.search(&mut search, models, &mut tessellator);
            let Some(hit) = search.hit else { continue };
            let widening =
                if kind == RayKind::Camera { hit.instance.object.attributes.shading_rate.sqrt() } else { 1.0 };
            landings.push(Landing { hit, ray, direction: probe.direction, differentials, widening });
        }
        self.scene.this_thread().lock().recent = Some(recent);
        landings
    }

    fn shade(&self, paths: &[Path], batch: &[Landing], shading: &mut ShadingContext, workspace: &mut Workspace) {
        let (scene, object) = (self.scene, &*batch[0].hit.instance.object);
        scene.world.run.counters.hits_shaded.add(batch.len());
        let points = HitPoints::fill(batch, &scene.world.camera, workspace);
        let (grid, shaders, mut host) = (&mut workspace.grid, object.shaders(), ObjectHost::new(scene.world, object));
        let surveyed = if scene.is_surveyed { batch } else { &[] };
        let samples: Vec<_> = surveyed.iter().map(|landing| paths[landing.ray].sample).collect();
        host.ray = RayInfo { samples: &samples, ..self.info };
        shading.displace(grid, &shaders, &host);
        if self.info.kind != RayKind::Camera {
            points.set_incident(batch, grid);
        }
        if self.need == Need::Opacity {
            return shading.shade_opacity(grid, &shaders, &host);
        }
        let tracer = ObjectTracer { scene, object, found_by: host.ray };
        shading.shade(grid, &shaders, &tracer.host());
    }
}

/// Sorted by surface shader with its parameters, which name the textures; then by object and face.
fn in_shading_order<'a>(landings: &[Landing<'a>]) -> Vec<Landing<'a>> {
    let key = |Landing { hit, .. }: &Landing| {
        (Arc::as_ptr(&hit.instance.object.attributes.surface), std::ptr::from_ref(hit.instance), hit.face)
    };
    let mut order: Vec<_> = landings.iter().map(key).zip(0..landings.len()).collect();
    order.sort();
    order.into_iter().map(|(_, index)| landings[index]).collect()
}

/// A grid has one object, and one value of each string.
fn share_a_grid(a: &Landing, b: &Landing) -> bool {
    let has_strings = || a.hit.instance.model.primitive.variables().iter().any(|v| v.declaration.kind == Kind::String);
    std::ptr::eq(a.hit.instance, b.hit.instance) && (a.hit.face == b.hit.face || !has_strings())
}
