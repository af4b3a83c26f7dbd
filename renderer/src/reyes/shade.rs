//! Shading a grid, once a sample sees it.

use std::sync::OnceLock;

use glam::Vec4;
use parking_lot::Mutex;

use super::buffer::SampleBuffer;
use super::memory::Borrowed;
use super::mesh::{Mesh, ShadedGrid};
use super::reach::Reach;
use super::split::Dicing;
use super::tree::{Node, Order};
use super::{Stage, Tools};
use crate::display::Plane;
use crate::scene::Object;
use crate::shading::{Channel, Grid, GridWants, ShadingContext, TripleGlobal};

/// A piece whose micropolygons are known, but not their colours.
pub(super) struct Unshaded {
    dicing: Dicing,
    /// Its node's.
    bound: Reach,
    order: Order,
    /// Its micropolygons'.
    pub reach: Reach,
    diced: Option<Diced>,
}

struct Diced {
    mesh: Mesh,
    /// `None` if it needs no shader.
    variables: Option<Borrowed>,
    wants: GridWants,
}

impl Unshaded {
    /// `None` if the piece turns out to be out of view, or to face away.
    pub fn new(stage: &Stage, dicing: Dicing, node: &Node, tools: &mut Tools) -> Option<Box<Self>> {
        let mut unshaded = Self { dicing, bound: node.reach, order: node.order, reach: node.reach, diced: None };
        let diced = unshaded.dice(stage, tools)?;
        unshaded.reach = diced.mesh.reach;
        unshaded.diced = Some(diced);
        Some(Box::new(unshaded))
    }

    fn dice(&self, stage: &Stage, Tools { dicer, shading }: &mut Tools) -> Option<Diced> {
        let subject = &self.dicing.subject;
        stage.world.run.counters.grids_diced.add(1);
        let needs_shaders =
            stage.film.displays.wants_color || subject.object.is_displaced() || !subject.is_known_opaque();
        let mut variables = needs_shaders.then(|| Borrowed::new(&stage.memory));
        let (grid, mut wants) = (variables.as_mut().map(Borrowed::grid), GridWants::default());
        let path = shading.keeping_wants(&mut wants, |shading| dicer.dice(stage, &self.dicing, grid, shading));
        Some(Diced { mesh: Mesh::new(stage, &self.dicing, path, &self.bound, self.order)?, variables, wants })
    }

    /// Shades it if a sample in `buffer` sees it, and otherwise gives it back.
    pub fn shade_if_seen(
        mut self: Box<Self>,
        stage: &Stage,
        tools: &mut Tools,
        buffer: &mut SampleBuffer,
    ) -> Result<ShadedGrid, Box<Self>> {
        let in_solid = self.dicing.subject.object.solid.is_some();
        if buffer.touches(&self.reach) && (in_solid || !buffer.hides(&self.reach)) {
            match self.diced.take().or_else(|| self.dice(stage, tools)) {
                Some(diced) if in_solid || diced.variables.is_none() || buffer.sees(&diced.mesh) => {
                    return Ok(diced.shade(stage, tools.shading));
                }
                diced => self.diced = diced,
            }
        }
        self.diced.take_if(|_| stage.memory.has_too_many_waiting());
        Err(self)
    }
}

pub(super) fn run_surface(stage: &Stage, object: &Object, grid: &mut Grid, shading: &mut ShadingContext) {
    let tracer = stage.rays.tracer(object);
    let host = tracer.host();
    if stage.film.displays.wants_color || object.surface_moves_points() {
        shading.shade(grid, &object.shaders(), &host);
    } else {
        shading.shade_opacity(grid, &object.shaders(), &host);
    }
}

/// An opaque part of a solid has to be sampled to find what is inside, but most such parts turn out to be cut away or
/// hidden. It is shaded only when a sample is known to show it.
pub(super) struct Late {
    variables: Mutex<Option<Borrowed>>,
    values: OnceLock<Vec<Vec4>>,
}

impl Late {
    #[inline]
    pub fn values(&self) -> &[Vec4] {
        self.values.get().map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub fn shade(&self, stage: &Stage, mesh: &Mesh, shading: &mut ShadingContext) {
        self.values.get_or_init(|| {
            let variables = self.variables.lock().take();
            variables.map(|mut variables| shade_values(stage, mesh, variables.grid(), shading)).unwrap_or_default()
        });
    }
}

fn shade_values(stage: &Stage, mesh: &Mesh, grid: &mut Grid, shading: &mut ShadingContext) -> Vec<Vec4> {
    let (object, counters, displays) = (&mesh.subject.object, &stage.world.run.counters, stage.film.displays);
    if !object.surface_moves_points() {
        run_surface(stage, object, grid, shading);
    }
    counters.grids_shaded.add(1);
    counters.points_shaded.add(mesh.points());
    let planes = if displays.wants_color { &displays.planes[..] } else { &[] };
    let mut values = Vec::with_capacity(mesh.points() * planes.len());
    planes.iter().for_each(|plane| plane.read(grid, mesh.points(), &mut values));
    values
}

impl Diced {
    fn shade(mut self, stage: &Stage, shading: &mut ShadingContext) -> ShadedGrid {
        let (mesh, counters) = (self.mesh, &stage.world.run.counters);
        let (object, points) = (&mesh.subject.object, mesh.points());
        let (mut values, mut opacities) = (Vec::new(), Vec::new());
        let can_wait = object.solid.is_some()
            && mesh.subject.is_known_opaque()
            && object.attributes.atmosphere.is_none()
            && !stage.memory.has_too_many_waiting();
        let late = self.variables.take_if(|_| can_wait);
        let late =
            late.map(|variables| Box::new(Late { variables: Mutex::new(Some(variables)), values: OnceLock::new() }));
        if let Some(grid) = self.variables.as_mut().map(Borrowed::grid) {
            values = shading.keeping_wants(&mut self.wants, |shading| shade_values(stage, &mesh, grid, shading));
            let is_opaque = |channel: &Channel| {
                (0..if channel.as_uniform().is_some() { 1 } else { points }).all(|point| channel.get(point) >= 0.99999)
            };
            if !grid.global(TripleGlobal::Oi).iter().all(is_opaque) {
                Plane::Opacity.read(grid, points, &mut opacities);
            }
        }
        let bytes = size_of_val(&values[..]) + size_of_val(&opacities[..]) + mesh.bytes();
        stage.world.run.memory.admits(bytes);
        counters.micropolygons.add((mesh.columns - 1) * (mesh.rows - 1) * mesh.lattices);
        let (smooth, matte) = (object.attributes.smooth, object.attributes.matte);
        ShadedGrid {
            mesh,
            values,
            opacities,
            late,
            smooth,
            matte,
            wants: self.wants,
            _held: stage.memory.hold(bytes, &counters.peak_grid_bytes),
        }
    }
}
