//! The trees of objects, clusters of faces and pieces of faces, which grow as buckets visit them.

use std::sync::Arc;

use parking_lot::Mutex;

use super::batch::Batches;
use super::buffer::SampleBuffer;
use super::mesh::ShadedGrid;
use super::reach::Reach;
use super::shade::Unshaded;
use super::split::{Dicing, Piece, Plan};
use super::subject::{Subject, hull_of_box};
use super::{Stage, Tools};
use crate::geometry::{Cluster, Coverage, Rect};
use crate::hash::hash;
use crate::pixels::Pixels;
use crate::scene::{Content, Object};

/// The pixels by which what a procedural makes may stand out from its bound.
const PROCEDURAL_SLACK: f32 = 2.0;
/// A cluster of at most so many faces, over at most so many pixels, is searched for faces to shade together.
const BATCH_FACES: usize = 48;
const BATCH_PIXELS: usize = 48 * 48;

/// About the memory of a node, with its subject or its face.
const NODE_BYTES: usize = 512;
/// What a face adds to its primitive's tree of clusters.
const CLUSTERED_FACE_BYTES: usize = 16;

/// Settles which of two surfaces at one depth is in front: the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Order {
    /// The place in the world, and then in the procedural that is there.
    object: [u32; 2],
    /// A hash of the way down the tree.
    path: u32,
}

impl Order {
    fn child(self, index: u32) -> Self {
        Self { path: hash(self.path, index), ..self }
    }
}

pub(super) struct Node {
    pub reach: Reach,
    pub order: Order,
    /// False for the parts of a solid, every one of which counts in deciding what is inside.
    pub can_be_hidden: bool,
    /// Locked while it is worked on, so that the work is done once.
    state: Mutex<State>,
}

enum State {
    Procedural(Arc<Object>),
    Cluster(Arc<Subject>, Cluster),
    Piece(Piece),
    Dicing(Dicing),
    /// Diced, but no sample has seen it yet.
    Unshaded(Box<Unshaded>),
    Split(Arc<[Arc<Node>]>),
    Shaded(Arc<ShadedGrid>),
    Gone,
}

/// What a bucket does with a node.
pub(super) enum Visit {
    Nothing,
    Descend(Arc<[Arc<Node>]>),
    Sample(Arc<ShadedGrid>),
}

impl Stage<'_> {
    /// The tree of the object with this index in the world, or in the procedural `parent`. `None` if it is out of view.
    pub(super) fn root(
        &self,
        object: &Arc<Object>,
        index: u32,
        parent: Option<&Node>,
        tools: &mut Tools,
    ) -> Option<Arc<Node>> {
        if !self.world.run.memory.admits(NODE_BYTES) {
            return None;
        }
        let (reach, state) = match &object.content {
            Content::Procedural { bound, .. } => {
                // Exporters round their bounds, and some leave the displacement out.
                let hull = hull_of_box(object, bound);
                let margin = object.displacement_bound(self.world) + 0.01 * hull.bound.size().max_element();
                (self.reach(&hull, margin, PROCEDURAL_SLACK)?, State::Procedural(Arc::clone(object)))
            }
            Content::Primitive { .. } if !object.attributes.seen_by_camera() => return None,
            Content::Primitive { primitive, times } => {
                let subject = Subject::new(self, object, primitive, times, tools);
                let reach = subject.reach(self, &hull_of_box(object, &primitive.bound()))?;
                self.world.run.memory.admits(primitive.face_count() * CLUSTERED_FACE_BYTES);
                (reach, State::Cluster(Arc::new(subject), primitive.root()))
            }
        };
        let (reach, order) = match parent {
            None => (reach, Order { object: [index, 0], path: 0 }),
            Some(parent) => (
                reach.within(&parent.reach)?,
                Order { object: [parent.order.object[0], index], ..parent.order.child(index) },
            ),
        };
        Some(Arc::new(Node { reach, order, can_be_hidden: object.solid.is_none(), state: Mutex::new(state) }))
    }
}

impl Node {
    pub fn release(&self) {
        *self.state.lock() = State::Gone;
    }

    /// The pixels that may still need it, which dicing narrows, and the children that it has so far.
    pub fn remains(&self) -> (Pixels, Option<Arc<[Arc<Node>]>>) {
        match &*self.state.lock() {
            State::Split(children) => (self.reach.pixels, Some(Arc::clone(children))),
            State::Unshaded(unshaded) => (unshaded.reach.pixels, None),
            State::Shaded(grid) => (grid.mesh.reach.pixels, None),
            _ => (self.reach.pixels, None),
        }
    }

    /// Does as much of the node's work as the bucket in `buffer` needs, unless another has done it.
    pub fn visit(&self, stage: &Stage, tools: &mut Tools, buffer: &mut SampleBuffer) -> Visit {
        let mut state = self.state.lock();
        loop {
            match &*state {
                State::Gone => return Visit::Nothing,
                State::Split(children) => return Visit::Descend(Arc::clone(children)),
                State::Shaded(grid) => return Visit::Sample(Arc::clone(grid)),
                _ => {}
            }
            *state = match std::mem::replace(&mut *state, State::Gone) {
                State::Unshaded(unshaded) => match unshaded.shade_if_seen(stage, tools, buffer) {
                    Ok(grid) => State::Shaded(Arc::new(grid)),
                    Err(unshaded) => {
                        *state = State::Unshaded(unshaded);
                        return Visit::Nothing;
                    }
                },
                other => self.advance(other, stage, tools),
            };
        }
    }

    fn advance(&self, state: State, stage: &Stage, tools: &mut Tools) -> State {
        stage.world.run.memory.admits(2 * NODE_BYTES);
        match state {
            State::Procedural(object) => {
                let Content::Procedural { source, .. } = &object.content else { return State::Gone };
                let (objects, counters) = (source.expand(), &stage.world.run.counters);
                counters.procedurals_read.add(1);
                counters.objects.add(objects.len());
                let roots =
                    objects.iter().zip(0..).filter_map(|(object, index)| stage.root(object, index, Some(self), tools));
                State::Split(roots.collect())
            }
            State::Cluster(subject, cluster) => self.split_cluster(stage, &subject, cluster, tools),
            State::Piece(piece) if piece.face.coverage(piece.rect) == Coverage::Nothing => State::Gone,
            State::Piece(piece) => match piece.plan(stage, &mut tools.dicer.positions) {
                Plan::Split(axis) => self.split(piece.rect.halves(axis).map(|rect| {
                    let reach = piece.subject.reach(stage, &piece.subject.hull_of_piece(&piece.face, rect));
                    (reach, State::Piece(Piece { rect, ..piece.clone() }))
                })),
                Plan::Dice(segments) => State::Dicing(Dicing {
                    subject: piece.subject,
                    faces: [piece.face].into(),
                    rect: piece.rect,
                    segments,
                }),
                Plan::Discard => State::Gone,
            },
            State::Dicing(dicing) => Unshaded::new(stage, dicing, self, tools).map_or(State::Gone, State::Unshaded),
            done => done,
        }
    }

    fn split_cluster(&self, stage: &Stage, subject: &Arc<Subject>, cluster: Cluster, tools: &mut Tools) -> State {
        let primitive = &subject.primitive;
        let piece = |index| Piece {
            subject: Arc::clone(subject),
            face: primitive.face(index, subject.viewpoint),
            rect: Rect::UNIT,
        };
        if primitive.face_count() == 1 {
            return State::Piece(piece(0));
        }
        let reach = |bound| subject.reach(stage, &hull_of_box(&subject.object, &bound));
        let is_dense = cluster.face_count() <= BATCH_FACES && self.reach.pixels.area() <= BATCH_PIXELS;
        if let Some(halves) = cluster.split().filter(|_| !is_dense) {
            let half = |half| (reach(primitive.cluster_bound(half)), State::Cluster(Arc::clone(subject), half));
            return self.split(halves.map(half));
        }

        let (mut parts, mut batches) = (Vec::new(), Batches::new(stage.film.sampler.count()));
        let can_batch = subject.can_batch();
        for &index in primitive.cluster_faces(cluster) {
            let (piece, bound) = (piece(index), primitive.face_bound(index));
            let may_batch = can_batch && piece.face.coverage(Rect::UNIT) == Coverage::Whole;
            match may_batch.then(|| piece.plan(stage, &mut tools.dicer.positions)) {
                Some(Plan::Dice(segments)) if Batches::takes(segments) => batches.add(piece, segments, bound),
                _ => parts.push((reach(bound), State::Piece(piece))),
            }
        }
        self.split(
            parts.into_iter().chain(batches.all.into_iter().map(|(bound, batch)| (reach(bound), State::Dicing(batch)))),
        )
    }

    /// Makes children of the parts that are in view.
    fn split(&self, parts: impl IntoIterator<Item = (Option<Reach>, State)>) -> State {
        let child = |((reach, state), index): ((Option<Reach>, State), u32)| {
            let (reach, order) = (reach?.within(&self.reach)?, self.order.child(index));
            Some(Arc::new(Node { reach, order, can_be_hidden: self.can_be_hidden, state: Mutex::new(state) }))
        };
        State::Split(parts.into_iter().zip(0..).filter_map(child).collect())
    }
}
