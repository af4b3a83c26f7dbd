//! Fires batches of rays in cones, and toward lights.

use glam::Vec3;

use super::cone::{Cones, reach};
use super::endless::RAY_WORK;
use super::mask::Mask;
use super::noise::{hash, unit};
use super::penumbra::Penumbra;
use super::{Frame, Job, Machine, differentiate};
use crate::shading::limits::RAY_SAMPLES;
use crate::shading::program::{Derivative, FAR, Instruction, Trace, rays};
use crate::shading::{Channel, Host, Ray, RayGoal, RayKind, RayQuery, RayResult, RayResults, ShadingContext};

/// Enough rays for their hits to be shaded in large groups, and few enough to stay in the cache.
const BATCH: usize = 4096;

#[derive(Debug, Default)]
pub struct Batch {
    rays: Vec<Ray>,
    /// Each ray's share of its point's result.
    weights: Vec<f32>,
    results: RayResults,
    points: Vec<usize>,
    penumbra: Penumbra,
}

/// Which of their samples points fire.
#[derive(Clone, Copy, PartialEq)]
enum Round {
    All,
    /// Those that find the [`Penumbra`].
    First,
    /// The others, inside it.
    Rest,
}

fn fire(context: &mut ShadingContext, host: &dyn Host, query: &RayQuery, results: &mut RayResults) {
    results.rays.clear();
    results.rays.resize(query.rays.len(), RayResult::default());
    results.variables.clear();
    results.variables.resize(query.rays.len() * query.variables.len(), None);
    if let Some(tracer) = host.tracer().filter(|_| query.rays.iter().any(|ray| ray.max_distance > 0.0)) {
        tracer.trace(context, query, results);
    }
}

impl Machine<'_> {
    pub(super) fn trace(&mut self, trace: &Trace, instruction: &Instruction) {
        self.registers.zero_all(&instruction.outputs);
        let mut batch = std::mem::take(&mut self.scratch.rays);
        batch.points.clear();
        batch.points.extend(self.masks.top().points());
        let asked = self.registers.read(instruction.inputs[rays::SAMPLES]);
        if batch.points.iter().any(|&point| asked.get(point) > RAY_SAMPLES as f32) {
            self.warn(instruction, || format!("the samples are reduced to the limit of {RAY_SAMPLES}"));
        }
        let (layout, setting) = (self.job.grid.layout(), |at: usize| self.first(instruction.inputs[at]));
        let samples = self.registers.read(instruction.inputs[rays::SAMPLES]).as_uniform();
        let is_soft = samples.is_none_or(|samples| samples > 1.0) && setting(rays::ADAPTIVE) != 0.0;
        if trace.kind == RayKind::Transmission && is_soft && layout.sides() != [1, 1] {
            batch.penumbra.reset(layout.sides(), layout.shaded_points());
            self.fire_round(Round::First, trace, instruction, &mut batch);
            batch.penumbra.compare();
            self.fire_round(Round::Rest, trace, instruction, &mut batch);
        } else {
            self.fire_round(Round::All, trace, instruction, &mut batch);
        }
        self.scratch.rays = batch;
        self.extend_to_extra_points(instruction);
    }

    fn fire_round(&mut self, round: Round, trace: &Trace, instruction: &Instruction, batch: &mut Batch) {
        let (inputs, outputs, mut next) = (&instruction.inputs, &instruction.outputs, 0);
        if round == Round::Rest {
            batch.points.retain(|&point| {
                let samples = self.registers.read(inputs[rays::SAMPLES]).get(point).ceil() as usize;
                let Some(opacity) = batch.penumbra.verdict(point, samples) else { return true };
                outputs[rays::OPACITY..][..3].iter().for_each(|&output| *self.registers.slot(output, point) = opacity);
                false
            });
        }
        while next < batch.points.len() {
            let (mut cones, mut aimless) = (Cones::new(&self.registers, inputs), Vec::new());
            while let Some(&point) = batch.points.get(next).filter(|_| batch.rays.len() < BATCH) {
                next += 1;
                let Some(cone) = cones.at(point) else {
                    aimless.push(point);
                    continue;
                };
                let (first, step) =
                    if round == Round::All { (0, 1) } else { batch.penumbra.subset(point, cone.samples) };
                let ray = |sample| cone.ray(sample);
                match cone.only {
                    Some(only) => batch.rays.push(ray(only)),
                    None if round == Round::Rest => {
                        batch.rays.extend((0..cone.samples).filter(|sample| sample % step != first).map(ray));
                    }
                    None => batch.rays.extend((first..cone.samples).step_by(step).map(ray)),
                }
                batch
                    .weights
                    .resize(batch.rays.len(), if cone.only.is_some() { 1.0 } else { 1.0 / cone.samples as f32 });
            }
            aimless.into_iter().for_each(|point| *self.registers.slot(outputs[rays::DISTANCE], point) = FAR);
            self.finish_batch(trace, instruction, batch);
            if round == Round::First {
                let found = batch.rays.iter().zip(&batch.results.rays);
                found.for_each(|(ray, result)| batch.penumbra.note(ray.point as usize, result.opacity));
            }
            batch.rays.clear();
            batch.weights.clear();
        }
    }

    /// Fires the batch, and adds what it finds to the outputs.
    fn finish_batch(&mut self, trace: &Trace, instruction: &Instruction, batch: &mut Batch) {
        let (inputs, outputs) = (&instruction.inputs, &instruction.outputs);
        let variables: Vec<&str> = trace.variables.iter().map(String::as_str).collect();
        let (label, bias) =
            (self.text(inputs[rays::LABEL]), Some(self.first(inputs[rays::BIAS])).filter(|&bias| bias > 0.0));
        let query = RayQuery {
            kind: trace.kind,
            goal: trace.goal,
            rays: &batch.rays,
            bias,
            label: &label,
            variables: &variables,
        };
        fire(self.context, self.job.host, &query, &mut batch.results);
        self.steps += batch.rays.len() as u64 / 4;
        self.work += RAY_WORK * batch.rays.len() as u64;
        if trace.goal == RayGoal::Distance {
            batch
                .results
                .rays
                .iter_mut()
                .for_each(|result| result.opacity = Vec3::splat(f32::from(result.distance.is_some())));
        }
        self.add_environment(inputs[rays::ENVIRONMENT], &batch.rays, &mut batch.results.rays);

        for (index, ((ray, result), &weight)) in
            batch.rays.iter().zip(&batch.results.rays).zip(&batch.weights).enumerate()
        {
            let mut add = |at: usize, values: &[f32]| {
                for (&output, value) in outputs[at..].iter().zip(values) {
                    *self.registers.slot(output, ray.point as usize) += weight * value;
                }
            };
            add(rays::OPACITY, result.opacity.as_ref());
            if trace.kind == RayKind::Transmission {
                continue;
            }
            add(rays::COLOR, result.color.as_ref());
            add(rays::HITS, &[f32::from(result.distance.is_some())]);
            add(rays::DISTANCE, &[result.distance.unwrap_or(FAR)]);
            add(rays::DIRECTION, ray.direction.as_ref());
            if result.distance.is_none() {
                add(rays::OPEN_DIRECTION, ray.direction.as_ref());
            }
            for (at, value) in batch.results.variables[index * variables.len()..][..variables.len()].iter().enumerate()
            {
                value.inspect(|value| add(rays::VARIABLES + 4 * at, &[1.0, value.x, value.y, value.z]));
            }
        }
    }
}

/// Dims the `Cl` that a light left in `frame` by what lies between it and the lit points.
pub fn shadow(context: &mut ShadingContext, job: Job<'_>, position: &[Channel; 3], frame: &mut Frame, lit: &Mask) {
    let Frame { file, scratch, .. } = frame;
    let (results, points) = (&job.program.results.light, job.grid.points());
    for (at, tangent) in scratch.tangents.iter_mut().enumerate() {
        differentiate(job.grid, Derivative::Footprint(at / 3), &position[at % 3], tangent);
    }
    let Batch { rays, results: found, .. } = &mut scratch.rays;
    let triple = |channels: &[Channel], point| Vec3::from([0, 1, 2].map(|at| channels[at].get(point)));
    let ray = |point| {
        let result = |at: usize| file[results[at].index()].get(point);
        let origin =
            Some(triple(position, point)).filter(|origin| origin.is_finite() && [3, 4, 5].map(result) != [0.0; 3])?;
        let (origin_differentials, max_distance) =
            ([0, 3].map(|at| triple(&scratch.tangents[at..], point)), reach(result(6)));
        Some(Ray {
            point: point as u32,
            origin,
            direction: -Vec3::from([0, 1, 2].map(result)).try_normalize()?,
            max_distance,
            shutter: unit(origin.to_array().into_iter().fold(job.seed, hash)),
            origin_differentials,
            direction_differentials: origin_differentials.map(|change| -change / max_distance),
        })
    };
    rays.extend(lit.points().filter_map(ray));
    let query =
        RayQuery { kind: RayKind::Transmission, goal: RayGoal::Opacity, rays, bias: None, label: "", variables: &[] };
    fire(context, job.host, &query, found);
    for (component, reg) in results[3..6].iter().enumerate() {
        let color = file[reg.index()].values_mut(points);
        rays.iter()
            .zip(&found.rays)
            .for_each(|(ray, found)| color[ray.point as usize] *= 1.0 - found.opacity[component]);
    }
    rays.clear();
}
