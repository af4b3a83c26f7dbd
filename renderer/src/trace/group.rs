//! The top of the hierarchy: a tree over instances, solids, and procedurals that are read when a ray reaches them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use glam::Vec3;
use parking_lot::Mutex;

use super::beam::{Probe, Slabs};
use super::bvh::Bvh;
use super::cell::Crossing;
use super::displace::Displacer;
use super::instance::{Instance, is_invertible_affine};
use super::model::{Baking, Model, Tessellator};
use super::solid::Solid;
use crate::geometry::{Aabb, Primitive};
use crate::scene::{Content, Object};
use crate::shading::RayKind;

/// About the memory of an instance, with its model and its share of the tree.
const MEMBER_BYTES: usize = 448;

/// Where a ray meets the scene.
#[derive(Clone, Copy)]
pub(super) struct Hit<'s> {
    pub instance: &'s Instance,
    pub face: u32,
    pub crossing: Crossing,
}

/// The search for one ray's nearest hit.
pub(super) struct Search<'s, 'a> {
    pub probe: &'a Probe,
    pub kind: RayKind,
    /// Whether any hit that blocks all light will do.
    pub any_opaque: bool,
    /// Nothing farther matters any more.
    pub far: f32,
    pub hit: Option<Hit<'s>>,
}

impl<'s> Search<'s, '_> {
    /// Takes a hit that is nearer than `far`, unless it is hidden from this kind of ray, and returns the new `far`.
    #[inline]
    pub fn offer(&mut self, hit: Hit<'s>) -> f32 {
        if self.kind == RayKind::Camera
            && hit.instance.object.solid.is_none()
            && hit.instance.is_back(&hit.crossing, self.probe.direction)
        {
            return self.far;
        }
        let enough = self.any_opaque && hit.instance.shadow_opacity == Some(Vec3::ONE);
        self.far = if enough { f32::NEG_INFINITY } else { hit.crossing.distance };
        self.hit = Some(hit);
        self.far
    }
}

/// The models made so far.
#[derive(Default)]
pub(super) struct Models {
    /// By [`Primitive::identity`].
    shared: Mutex<HashMap<usize, Arc<Model>>>,
    count: AtomicU32,
}

impl Models {
    fn instance(&self, object: &Arc<Object>, primitive: &Primitive, displacer: &mut Displacer) -> Instance {
        let make = |baking| Arc::new(Model::new(self.count.fetch_add(1, Ordering::Relaxed), primitive.clone(), baking));
        let (matrix, displacement) = (object.matrix(), displacer.bound(object, primitive));
        // A displacement shader may depend on where the object is, so such instances cannot share.
        let model = if displacement.is_some() || !(is_invertible_affine(&matrix) || primitive.faces_camera()) {
            make(Some(Baking { object: object.clone(), matrix, displacement }))
        } else {
            self.shared.lock().entry(primitive.identity()).or_insert_with(|| make(None)).clone()
        };
        Instance::new(object.clone(), model)
    }
}

enum Member {
    Instance(Box<Instance>),
    Solid(Solid),
    Delayed(Arc<Object>, OnceLock<Group>),
}

pub(super) struct Group {
    members: Vec<Member>,
    tree: Bvh,
}

impl Group {
    pub fn new(objects: &[Arc<Object>], models: &Models, displacer: &mut Displacer) -> Self {
        let (mut members, mut bounds) = (Vec::new(), Vec::new());
        let (mut solids, mut solid_index) = (Vec::<Vec<Instance>>::new(), HashMap::new());
        let objects = if displacer.world.run.memory.admits(objects.len() * MEMBER_BYTES) { objects } else { &[] };
        let mut pending: Vec<_> = objects.iter().rev().cloned().collect();
        while let Some(object) = pending.pop() {
            match (&object.content, &object.solid) {
                (Content::Primitive { primitive, .. }, None) => {
                    let instance = models.instance(&object, primitive, displacer);
                    bounds.push(instance.bound());
                    members.push(Member::Instance(Box::new(instance)));
                }
                (Content::Primitive { primitive, .. }, Some(leaf)) => {
                    let index = *solid_index.entry(leaf.solid_id()).or_insert(solids.len());
                    solids.resize_with(solids.len().max(index + 1), Vec::new);
                    solids[index].push(models.instance(&object, primitive, displacer));
                }
                (Content::Procedural { source, .. }, Some(_)) => pending.extend(source.expand()),
                (Content::Procedural { bound, .. }, None) => {
                    let keys = object.to_camera.keys().iter();
                    let bound = keys.map(|key| bound.transformed(&key.1)).fold(Aabb::EMPTY, Aabb::union);
                    let vast = Aabb { min: bound.min.max(Vec3::splat(-1e18)), max: bound.max.min(Vec3::splat(1e18)) };
                    bounds.push(vast.padded(object.displacement_bound(displacer.world)));
                    members.push(Member::Delayed(object.clone(), OnceLock::new()));
                }
            }
        }
        for instances in solids {
            bounds.push(instances.iter().map(Instance::bound).fold(Aabb::EMPTY, Aabb::union));
            members.push(Member::Solid(Solid::new(instances)));
        }
        Self { members, tree: Bvh::new(bounds) }
    }

    pub fn search<'s>(&'s self, search: &mut Search<'s, '_>, models: &Models, tessellator: &mut Tessellator) {
        let (probe, near) = (search.probe, search.probe.range[0]);
        self.tree.traverse(&Slabs::in_camera_space(probe), [near, search.far], |index, _| {
            match &self.members[index as usize] {
                Member::Instance(instance) if instance.is_visible(search.kind) && instance.is_present(probe) => {
                    let range = [near, search.far];
                    instance.cross(probe, range, tessellator, |face, crossing| {
                        search.offer(Hit { instance, face, crossing })
                    });
                }
                Member::Instance(_) => {}
                Member::Solid(solid) => solid.search(search, tessellator),
                Member::Delayed(object, group) => {
                    if let Content::Procedural { source, .. } = &object.content {
                        let group =
                            group.get_or_init(|| Self::new(&source.expand(), models, &mut tessellator.displacer));
                        group.search(search, models, tessellator);
                    }
                }
            }
            search.far
        });
    }
}
