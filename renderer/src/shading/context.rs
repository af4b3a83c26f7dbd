//! One thread's means of running shaders.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use glam::Vec3;
use regex_lite::Regex;
use texod::TextureSystem;

use super::machine::{Frame, Job, LookupRecord, Maps, Mask, calculate_normal, differentiate};
use super::program::{Derivative, Program};
use super::strings::LocalStrings;
use super::syntax::Span;
use super::{
    Channel, FloatGlobal, Global, Grid, Host, Layout, Light, Shader, ShaderInstance, ShaderKind, ShaderLibrary,
    TripleGlobal, limits,
};
use crate::diagnostics::Diagnostics;
use crate::memory::Memory;

/// The colour of a surface whose shader stopped at a limit.
const HALTED: Vec3 = Vec3::new(1.0, 0.0, 1.0);

/// The shaders of a primitive.
#[derive(Clone, Copy, Debug)]
pub struct Shaders<'a> {
    /// The surface shader.
    pub surface: &'a ShaderInstance,
    /// The displacement shader.
    pub displacement: Option<&'a ShaderInstance>,
    /// The volume shader between the surface and the ray's origin.
    pub atmosphere: Option<&'a ShaderInstance>,
    /// The lights that are on.
    pub lights: &'a [Arc<Light>],
}

impl Shaders<'_> {
    /// All but the lights.
    pub fn own(&self) -> impl Iterator<Item = &Shader> {
        [Some(self.surface), self.displacement, self.atmosphere].into_iter().flatten().map(|instance| &*instance.shader)
    }

    /// Whether any of them needs a global to be filled in.
    pub fn reads(&self, global: impl Into<Global>) -> bool {
        let global = global.into();
        self.own().chain(self.lights.iter().map(|light| &*light.shader.shader)).any(|shader| shader.reads(global))
    }

    /// Whether any of them has a parameter for a primitive variable.
    pub fn reads_variable(&self, name: &str) -> bool {
        self.own().any(|shader| shader.parameter_type(name).is_some())
    }
}

/// Registers, scratch space and texture state for one thread and one world. Keep it from grid to grid.
pub struct ShadingContext {
    pub(super) diagnostics: Diagnostics,
    pub(super) memory: Arc<Memory>,
    pub(super) strings: LocalStrings,
    pub(super) maps: Maps,
    /// Those not in use: a ray's hit is shaded while the shader that fired it waits.
    pub(super) frames: Vec<Frame>,
    pub(super) spare_masks: Vec<Mask>,
    /// Shaders, by their address, and the places in them that have warned.
    pub(super) warned: HashSet<(usize, Span)>,
    pub(super) patterns: HashMap<Box<str>, Option<Regex>>,
    pub(super) printed: usize,
    /// The most steps of one shader on one grid.
    pub step_limit: u64,
    /// Of the running shader, if lookups are being recorded.
    pub(super) record: Option<LookupRecord>,
    tangents: [Channel; 6],
    spare: [Channel; 3],
}

impl ShadingContext {
    /// A context for the shaders of `library`.
    pub fn new(library: &ShaderLibrary, textures: &TextureSystem) -> Self {
        let (frames, spare_masks, warned, patterns, tangents, spare) = Default::default();
        let (diagnostics, strings) = (library.diagnostics.clone(), LocalStrings::new(library.strings.clone()));
        Self {
            diagnostics,
            memory: Arc::clone(&library.memory),
            strings,
            maps: Maps::new(textures),
            frames,
            spare_masks,
            warned,
            patterns,
            printed: 0,
            step_limit: limits::STEPS,
            record: None,
            tangents,
            spare,
        }
    }

    /// Makes every grid keep the variables of a [`LookupRecord`]. Lookups are then made one at a time.
    pub fn record_lookups(&mut self, on: bool) {
        self.record = on.then(LookupRecord::default);
    }

    /// Runs the displacement shader, if there is one. It changes `P` and `N`, and `Ng` and `I` follow `P`.
    pub fn displace(&mut self, grid: &mut Grid, shaders: &Shaders<'_>, host: &dyn Host) {
        let Some(displacement) = shaders.displacement else { return };
        // Parallel rays stay as they are.
        let moves_rays = displacement.shader.moves_points() && grid.global(TripleGlobal::I)[0].varying;
        if moves_rays {
            add_position_to_rays(grid, -1.0);
        }
        self.run(grid, Some(shaders), host, (displacement, &displacement.shader.compiled.main));
        if moves_rays {
            add_position_to_rays(grid, 1.0);
        }
        if displacement.shader.moves_points() && shaders.reads(TripleGlobal::Ng) {
            self.follow_with_geometric_normal(grid);
        }
    }

    /// Runs the surface shader with its lights, then the atmosphere, leaving `Ci`, `Oi` and the output parameters.
    pub fn shade(&mut self, grid: &mut Grid, shaders: &Shaders<'_>, host: &dyn Host) {
        self.surface(grid, shaders, host, &shaders.surface.shader.compiled.main);
        if let Some(atmosphere) = shaders.atmosphere {
            self.run(grid, Some(shaders), host, (atmosphere, &atmosphere.shader.compiled.main));
        }
    }

    /// Leaves the right `Oi`, for shadow rays, doing as little else as it can.
    pub fn shade_opacity(&mut self, grid: &mut Grid, shaders: &Shaders<'_>, host: &dyn Host) {
        let compiled = &shaders.surface.shader.compiled;
        self.surface(
            grid,
            shaders,
            host,
            if shaders.surface.shader.moves_points() { &compiled.main } else { &compiled.opacity },
        );
    }

    /// Runs an imager over pixels, whose `P`, `Ci`, `Oi` and `alpha` are set. It changes the last three.
    pub fn image(&mut self, grid: &mut Grid, imager: &ShaderInstance, host: &dyn Host) {
        self.run(grid, None, host, (imager, &imager.shader.compiled.main));
    }

    fn surface(&mut self, grid: &mut Grid, shaders: &Shaders<'_>, host: &dyn Host, program: &Program) {
        grid.set_triple(TripleGlobal::Ci, Vec3::ZERO);
        grid.set_triple(TripleGlobal::Oi, Vec3::ONE);
        if !self.run(grid, Some(shaders), host, (shaders.surface, program)) {
            grid.set_triple(TripleGlobal::Ci, HALTED);
        }
    }

    /// Runs a shader and moves its results to the grid, unless it halts.
    fn run(
        &mut self,
        grid: &mut Grid,
        shaders: Option<&Shaders<'_>>,
        host: &dyn Host,
        (instance, program): (&ShaderInstance, &Program),
    ) -> bool {
        let (shader, points) = (&instance.shader, grid.points());
        if points == 0 {
            return true;
        }
        if matches!(grid.layout(), Layout::Hits(_)) && shaders.is_some_and(|shaders| shaders.reads(FloatGlobal::Du)) {
            self.derive_parametric_steps(grid);
        }
        let mut frame = self.frames.pop().unwrap_or_default();
        // That of the shader whose rays found this grid.
        let outer_record = self.record.as_mut().map(std::mem::take);
        let finished =
            frame.run(self, Job { grid, host, shaders, instance, program, seed: shader.kind() as u32 }).is_ok();
        let hits = match grid.layout() {
            Layout::Hits(hits) if shader.kind() != ShaderKind::Displacement => Some(hits),
            _ => None,
        };
        let (shaded_points, mut has_nan) = (grid.layout().shaded_points(), false);
        let mut export = |reg, target: &mut Channel| {
            std::mem::swap(frame.result(reg), target);
            hits.inspect(|&hits| target.repeat_hits(hits));
            // One such number would spoil every pixel whose filter reaches it.
            has_nan |= target.replace_nan(points, shaded_points);
        };
        if finished {
            program.results.globals.iter().for_each(|&(channel, reg)| export(reg, &mut grid.globals[channel]));
            for (parameter, regs) in shader.compiled.parameters.iter().zip(&program.results.parameters) {
                if parameter.ty.output && !regs.is_empty() {
                    let (key, ty) = ((&*parameter.name, Some(shader.kind())), parameter.ty);
                    let channels = grid.add_channels(key, ty.base, ty.array_len.unwrap_or(1));
                    regs.iter().zip(channels).for_each(|(&reg, target)| export(reg, target));
                }
            }
        }
        self.frames.push(frame);
        if has_nan && self.is_exact() && self.warned.insert((Arc::as_ptr(shader).addr(), Span::default())) {
            let message = format!("the shader \"{}\" gives results that are not numbers; 0 is used", shader.name());
            self.diagnostics.warn_at(shader.locate(shader.span).as_ref(), message);
        }
        std::mem::replace(&mut self.record, outer_record).inspect(|record| record.export(grid));
        finished
    }

    /// Sets `du` and `dv` at ray hits to the extent of their footprints.
    fn derive_parametric_steps(&mut self, grid: &mut Grid) {
        for (parameter, step) in [(FloatGlobal::U, FloatGlobal::Du), (FloatGlobal::V, FloatGlobal::Dv)] {
            let [x, y, _] = &mut self.spare;
            differentiate(grid, Derivative::Step(0), &grid.global(parameter)[0], x);
            differentiate(grid, Derivative::Step(1), &grid.global(parameter)[0], y);
            grid.fill_floats(step, |point| glam::Vec2::new(x.get(point), y.get(point)).length());
        }
    }

    /// Makes `Ng` perpendicular to the displaced surface, on the side that it was on.
    fn follow_with_geometric_normal(&mut self, grid: &mut Grid) {
        let position = grid.global(TripleGlobal::P);
        calculate_normal(grid, [&position[0], &position[1], &position[2]], &mut self.tangents, self.spare.each_mut());
        let (old, points) = (grid.global(TripleGlobal::Ng), grid.points());
        let agreement =
            |point| self.spare.iter().zip(old).map(|(new, old)| new.get(point) * old.get(point)).sum::<f32>();
        // However steep a displacement along the normal is, it leaves the two on one side; a few points settle it.
        let opposed = (0..points).step_by(points / 8 + 1).map(|point| agreement(point).signum()).sum::<f32>() < 0.0;
        for (new, old) in self.spare.iter_mut().zip(grid.global_mut(TripleGlobal::Ng)) {
            if opposed {
                new.values_mut(points).iter_mut().for_each(|value| *value = -*value);
            }
            std::mem::swap(new, old);
        }
    }

    pub(super) fn print(&mut self, text: String) {
        if self.is_surveying() {
            return;
        }
        self.diagnostics.print(text);
        self.printed += 1;
        if self.printed == limits::PRINTED {
            self.diagnostics
                .warn_once(format!("printf has passed the limit of {} calls; the rest are not shown", limits::PRINTED));
        }
    }
}

fn add_position_to_rays(grid: &mut Grid, sign: f32) {
    let points = grid.points();
    for (position, ray) in Global::from(TripleGlobal::P).channels().zip(Global::from(TripleGlobal::I).channels()) {
        let Ok([position, ray]) = grid.globals.get_disjoint_mut([position, ray]) else { continue };
        ray.values_mut(points)
            .iter_mut()
            .zip(position.values_mut(points))
            .for_each(|(ray, position)| *ray += sign * *position);
    }
}
