//! Rays through constructive solid geometry: crossings are walked in order, from an end of the line that is outside.

use smallvec::SmallVec;

use super::beam::{Probe, Slabs};
use super::bvh::Bvh;
use super::group::{Hit, Search};
use super::instance::Instance;
use super::model::Tessellator;
use crate::scene::Interior;
use crate::shading::RayKind;

/// The primitives of one outermost solid block.
pub(super) struct Solid {
    instances: Vec<Instance>,
    tree: Bvh,
}

/// A crossing of a leaf's surface.
#[derive(Clone, Copy)]
struct Passage<'s> {
    hit: Hit<'s>,
    leaf: u32,
    /// 2 if it is on a seam, 1 if it stands for a crossing of a seam as well, and otherwise 0.
    doubt: u8,
}

type Passages<'s> = SmallVec<[Passage<'s>; 4]>;

impl Solid {
    pub fn new(instances: Vec<Instance>) -> Self {
        Self { tree: Bvh::new(instances.iter().map(Instance::bound)), instances }
    }

    pub fn search<'s>(&'s self, search: &mut Search<'s, '_>, tessellator: &mut Tessellator) {
        let probe = search.probe;
        // From the far end, what lies behind a ray does not matter, nor does the surface that it leaves.
        let ahead = (search.kind != RayKind::Camera).then(|| self.crossings(probe, probe.range[0], tessellator));
        let (mut passages, way) = match ahead.filter(|ahead| is_beyond_doubt(ahead, probe)) {
            Some(ahead) => (ahead, -1.0),
            None => (self.passages(probe, tessellator), 1.0),
        };
        passages.sort_by(|a, b| (way * a.hit.crossing.distance).total_cmp(&(way * b.hit.crossing.distance)));
        let mut interior = Interior::default();
        for &Passage { hit, .. } in &passages {
            let crossing = &hit.crossing;
            let bounds_solid = hit.instance.object.solid.as_ref().is_some_and(|leaf| interior.cross(leaf));
            let leaving = probe.leaving.is_some_and(|departure| {
                let gap = (crossing.distance - departure.distance) * crossing.normal.dot(probe.direction);
                gap.abs() <= crossing.error + departure.error
            });
            let is_in_range = probe.range[0] < crossing.distance && crossing.distance < search.far;
            if bounds_solid && is_in_range && !leaving && hit.instance.is_visible(search.kind) {
                search.offer(hit);
            }
        }
    }

    /// All that are farther than `near`, leaf by leaf.
    fn crossings<'s>(&'s self, probe: &Probe, near: f32, tessellator: &mut Tessellator) -> Passages<'s> {
        let (range, mut all) = ([near, f32::MAX], Passages::new());
        self.tree.traverse(&Slabs::in_camera_space(probe), range, |index, _| {
            let instance = &self.instances[index as usize];
            if let Some(solid) = instance.object.solid.as_ref().filter(|_| instance.is_present(probe)) {
                instance.cross(probe, range, tessellator, |face, crossing| {
                    let doubt = 2 * u8::from(crossing.on_seam);
                    all.push(Passage { hit: Hit { instance, face, crossing }, leaf: solid.leaf, doubt });
                    f32::MAX
                });
            }
            f32::MAX
        });
        all.sort_by(|a, b| a.leaf.cmp(&b.leaf).then(a.hit.crossing.distance.total_cmp(&b.hit.crossing.distance)));
        all
    }

    /// The crossings of each leaf on the whole line, counted once each, and an even number of them where seams leave
    /// a choice.
    fn passages<'s>(&'s self, probe: &Probe, tessellator: &mut Tessellator) -> Passages<'s> {
        let all = self.crossings(&Probe { leaving: None, ..*probe }, -f32::MAX, tessellator);
        let mut kept = Passages::new();
        for leaf in all.chunk_by(|a, b| a.leaf == b.leaf) {
            let first = kept.len();
            for &passage in leaf {
                match kept[first..].last_mut().filter(|last| is_repeat(&last.hit, &passage.hit, probe)) {
                    Some(last) if last.doubt > passage.doubt => *last = Passage { doubt: 1, ..passage },
                    Some(last) => last.doubt = last.doubt.max(1),
                    None => kept.push(passage),
                }
            }
            let most_doubtful = (first..kept.len()).filter(|&i| kept[i].doubt > 0).max_by_key(|&i| kept[i].doubt);
            if let Some(index) = most_doubtful.filter(|_| (kept.len() - first) % 2 == 1) {
                kept.remove(index);
            }
        }
        kept
    }
}

/// Whether each crossing is sure to count once.
fn is_beyond_doubt(passages: &[Passage], probe: &Probe) -> bool {
    let are_one = |[a, b]: &[Passage; 2]| a.leaf == b.leaf && is_repeat(&a.hit, &b.hit, probe);
    passages.iter().all(|passage| passage.doubt == 0) && !passages.array_windows().any(are_one)
}

/// Whether two crossings are one, found on both sides of a seam or of an edge.
fn is_repeat(a: &Hit, b: &Hit, probe: &Probe) -> bool {
    let same_instance = std::ptr::eq(a.instance, b.instance);
    let (a, b) = (&a.crossing, &b.crossing);
    let (a_slope, b_slope) = (a.normal.dot(probe.direction), b.normal.dot(probe.direction));
    let close = (b.distance - a.distance) * a_slope.abs().min(b_slope.abs()) <= a.error + b.error;
    // Separate primitives need not agree on which side is out.
    let alike = if same_instance { a_slope * b_slope > 0.0 } else { a.normal.dot(b.normal).abs() > 0.9 };
    close && (a.on_seam || b.on_seam || alike)
}
