//! Lookups in textures, environments and shadow maps, through the texture library.

use std::collections::HashMap;

use std::sync::Arc;

use glam::{Mat4, Vec3};
use texod::{Context, Filter, Footprint, Footprint3, Kind, Options, Texture, TextureInfo, TextureSystem, UpAxis};

use super::Machine;
use super::budget::{Budgeting, Caps};
use super::endless::lookup_work;
use super::streamed::Streamed;
use super::udim::Tiles;
use crate::diagnostics::Diagnostic;
use crate::shading::program::{Instruction, MapKind, Reg, lookup};
use crate::shading::strings::EMPTY;
use crate::shading::{Layout, Ray, RayResult, Value};

/// What a missing texture or environment shows. A missing shadow map casts no shadow.
const MISSING: [f32; 4] = [1.0, 0.0, 1.0, 1.0];

/// The bias of shadows where neither the shader nor the scene gives one.
const SHADOW_BIAS: f32 = 0.01;

/// The longest that a footprint in an environment may be for its width. A cube map has only square members, so a thin
/// footprint reads a long strip of a fine one.
const ENVIRONMENT_ANISOTROPY: f32 = 8.0;

/// The most texels of a shadow map that the footprint of a reflected point spans. A map has no coarser members, and
/// the samples of a wide footprint would each read another tile.
const REFLECTED_SHADOW_TEXELS: f32 = 8.0;

/// One thread's open textures, and the buffers of its batches.
pub struct Maps {
    system: TextureSystem,
    context: Context,
    /// By the bits of the name's number.
    pub(super) opened: HashMap<u32, Opened>,
    points: Vec<usize>,
    pub(super) flat: Vec<Footprint>,
    pub(super) spatial: Vec<Footprint3>,
    pub(super) values: Vec<f32>,
    pub(super) budgeting: Option<Budgeting>,
    pub(super) streamed: Option<Streamed>,
}

pub(super) struct Opened {
    pub(super) caps: Caps,
    pub(super) texture: texod::Result<Texture>,
    /// Once it has been asked for, and is known.
    info: Option<Arc<TextureInfo>>,
    /// Once it has been looked up in, and is open.
    pub(super) tiles: Option<Tiles>,
    reported: bool,
}

impl Maps {
    pub fn new(system: &TextureSystem) -> Self {
        let (opened, points, flat, spatial, values, budgeting, streamed) = Default::default();
        Self {
            system: system.clone(),
            context: system.context(),
            opened,
            points,
            flat,
            spatial,
            values,
            budgeting,
            streamed,
        }
    }
}

fn footprint3([p, dpdx, dpdy]: [Vec3; 3]) -> Footprint3 {
    Footprint3 { p: p.into(), dpdx: dpdx.into(), dpdy: dpdy.into() }
}

impl Machine<'_> {
    pub(super) fn open(&mut self, name: f32) -> &Opened {
        let (maps, strings) = (&mut self.context.maps, &mut self.context.strings);
        maps.opened.entry(name.to_bits()).or_insert_with(|| {
            let name = strings.text(name);
            let path = self.job.host.find_texture(&name);
            let texture = if maps.streamed.is_some() { Ok(maps.system.texture(path)) } else { maps.system.open(path) };
            let caps = texture.as_ref().map(|texture| Caps::new(maps.budgeting.as_ref(), texture)).unwrap_or_default();
            Opened { info: None, tiles: None, caps, texture, reported: false }
        })
    }

    fn info(&mut self, name: f32) -> Option<Arc<TextureInfo>> {
        self.open(name);
        let Maps { opened, streamed, .. } = &mut self.context.maps;
        let Opened { texture, info, .. } = opened.get_mut(&name.to_bits())?;
        if info.is_none() {
            let texture = texture.as_ref().ok()?;
            *info = streamed.as_mut().map_or_else(|| texture.info().ok(), |streamed| streamed.info(texture));
        }
        info.clone()
    }

    /// Looks up the footprints in the buffers, and leaves `channels` values for each.
    fn look_up(&mut self, kind: MapKind, name: f32, options: &Options, channels: usize) {
        self.open(name);
        let Maps { context, opened, flat, spatial, values, streamed, .. } = &mut self.context.maps;
        let Some(Opened { texture, reported, .. }) = opened.get_mut(&name.to_bits()) else { return };
        values.resize(channels * if kind == MapKind::Texture { flat.len() } else { spatial.len() }, 0.0);
        let outcome = match (&*texture, kind) {
            (Ok(texture), _) if let Some(streamed) = streamed => {
                streamed.look_up((kind, texture, options), (flat, spatial), channels, values)
            }
            (Ok(texture), MapKind::Texture) => context.texture_batch(texture, options, flat, channels, values),
            (Ok(texture), MapKind::Environment) => {
                context.environment_batch(texture, options, spatial, channels, values)
            }
            (Ok(texture), MapKind::Shadow) => context.shadow_batch(texture, options, spatial, values),
            (Err(error), _) => {
                values.chunks_mut(channels).for_each(|value| value.copy_from_slice(&options.missing_color[..channels]));
                Err(error.clone())
            }
        };
        if let Err(error) = outcome
            && !std::mem::replace(reported, true)
        {
            let place = self.job.instance.shader.locate(self.span);
            self.context.diagnostics.report_once(Diagnostic::error(format!("cannot use a texture: {error}")).at(place));
        }
    }

    pub(super) fn lookup(&mut self, kind: MapKind, instruction: &Instruction) {
        self.registers.zero_all(&instruction.outputs);
        let mut points = std::mem::take(&mut self.context.maps.points);
        let (settings, layout) = (&instruction.inputs[..lookup::COORDINATES], self.job.grid.layout());
        let uniform = self.registers.all_uniform(settings);
        points.clear();
        match layout {
            Layout::Hits(hits) if instruction.wide => {
                points.extend(self.masks.top().points().flat_map(|hit| [hit, hits + hit, 2 * hits + hit]));
            }
            _ if self.masks.top().count() == layout.shaded_points() => points.extend(0..layout.shaded_points()),
            _ if instruction.wide && !self.registers.read(settings[lookup::NAME]).varying => {
                points.extend(0..layout.points())
            }
            _ => points.extend(self.masks.top().points()),
        }
        // Options that vary split the batch where they change.
        let mut rest = &points[..];
        while let Some(&first) = rest.first() {
            let differs = |&point: &usize| {
                settings
                    .iter()
                    .map(|&reg| self.registers.read(reg))
                    .any(|values| values.get(point).to_bits() != values.get(first).to_bits())
            };
            let len = match self.context.record {
                Some(_) => 1,
                None if uniform => rest.len(),
                None => rest.iter().position(differs).unwrap_or(rest.len()),
            };
            let mut options = self.options(kind, instruction, first);
            let (finest_level, len) = self.cap_of_run(kind, &instruction.inputs, &rest[..len]);
            options.finest_level = finest_level;
            let (batch, later) = rest.split_at(len);
            let faults = self.context.maps.context.tile_faults();
            self.lookup_batch(kind, instruction, &options, batch);
            if let Some(record) = &mut self.context.record {
                let Maps { context, opened, flat, .. } = &mut self.context.maps;
                let name = self.registers.read(settings[lookup::NAME]).get(first).to_bits();
                let texture = opened
                    .get(&name)
                    .and_then(|opened| opened.texture.as_ref().ok())
                    .filter(|_| kind == MapKind::Texture);
                let member = texture.and_then(|texture| context.member_level(texture, &options, flat.first()?).ok()?);
                record.add(first, member, context.tile_faults() - faults);
            }
            rest = later;
        }
        self.context.maps.points = points;
    }

    fn lookup_batch(&mut self, kind: MapKind, instruction: &Instruction, options: &Options, points: &[usize]) {
        let (inputs, outputs) = (&instruction.inputs, &instruction.outputs);
        let name = self.registers.read(inputs[lookup::NAME]).get(points[0]);
        // Shaders pass an empty name to mean no texture, not always behind a test.
        if name == EMPTY {
            return;
        }

        let to_world = (kind == MapKind::Shadow).then(|| self.world_from_current());
        let (maps, registers, coordinates) = (&mut self.context.maps, &self.registers, &inputs[lookup::COORDINATES..]);
        if kind == MapKind::Texture {
            let channels = [0, 1, 2, 3, 4, 5].map(|at| registers.read(coordinates[at]));
            maps.flat.clear();
            maps.flat.extend(points.iter().map(|&point| {
                let [s, t, dsdx, dtdx, dsdy, dtdy] = channels.map(|channel| channel.get(point));
                Footprint { s, t, dsdx, dtdx, dsdy, dtdy }
            }));
            self.check_udim_tiles(name, points);
        } else {
            let channels: [_; 9] = std::array::from_fn(|at| registers.read(coordinates[at]));
            maps.spatial.clear();
            maps.spatial.extend(points.iter().map(|&point| {
                let triple = |at: usize| {
                    Vec3::new(channels[at].get(point), channels[at + 1].get(point), channels[at + 2].get(point))
                };
                let (p, dx, dy) = (triple(0), triple(3), triple(6));
                footprint3(
                    to_world.map_or([p, dx, dy], |m| {
                        [m.transform_point3(p), m.transform_vector3(dx), m.transform_vector3(dy)]
                    }),
                )
            }));
            if kind == MapKind::Shadow && self.job.host.ray_info().depth > 0 {
                self.narrow_shadow_footprints(name);
            }
        }
        self.work += lookup_work(kind, options.samples) * points.len() as u64;
        self.look_up(kind, name, options, outputs.len());
        self.count_streamed(Some(points));
        self.survey(kind, name, options, points.iter().copied());
        for (channel, &output) in outputs.iter().enumerate() {
            let results = self.registers.write(output).overwrite(self.job.grid.points());
            let values = self.context.maps.values.chunks_exact(outputs.len());
            points.iter().zip(values).for_each(|(&point, value)| results[point] = value[channel]);
        }
    }

    fn narrow_shadow_footprints(&mut self, name: f32) {
        let Some(info) = self.info(name) else { return };
        let Some(to_screen) = info.world_to_screen.as_ref().map(Mat4::from_cols_array) else { return };
        let texels = |axis: usize| to_screen.row(axis).truncate().length() * 0.5 * info.size()[axis] as f32;
        let (to_depth, longest) = (to_screen.row(3), REFLECTED_SHADOW_TEXELS / texels(0).max(texels(1)));
        for Footprint3 { p, dpdx, dpdy } in &mut self.context.maps.spatial {
            let longest = (longest * to_depth.dot(Vec3::from(*p).extend(1.0))).max(0.0);
            [*dpdx, *dpdy] = [*dpdx, *dpdy].map(|side| Vec3::from(side).clamp_length_max(longest).into());
        }
    }

    fn options(&mut self, kind: MapKind, instruction: &Instruction, point: usize) -> Options {
        let mut options = map_options(kind);
        options.filter = self.filter(instruction, point);
        let setting = |at: usize| self.registers.read(instruction.inputs[at]).get(point);
        options.first_channel = setting(lookup::CHANNEL) as usize;
        options.fill = setting(lookup::FILL);
        options.blur = [setting(lookup::BLUR), setting(lookup::BLUR + 1), 0.0].map(|blur| blur.max(0.0));
        options.width = [setting(lookup::WIDTH), setting(lookup::WIDTH + 1), 1.0].map(|width| width.max(0.0));
        if kind == MapKind::Shadow {
            options.missing_color = [0.0; 4];
            options.samples = options.samples.max(setting(lookup::SAMPLES) as u32);
            options.bias = Some(setting(lookup::BIAS)).filter(|&bias| bias > 0.0).unwrap_or_else(|| self.scene_bias());
        }
        options
    }

    /// RenderMan's usual names, "box" among them, all ask for a good filter; the library's name its quicker ones.
    fn filter(&mut self, instruction: &Instruction, point: usize) -> Filter {
        match &*self.context.strings.text(self.registers.read(instruction.inputs[lookup::FILTER]).get(point)) {
            "closest" | "none" | "point" => Filter::Closest,
            "bilinear" => Filter::Bilinear,
            "bicubic" => Filter::Bicubic,
            "trilinear" => Filter::Trilinear,
            "" | "box" | "gaussian" | "ewa" | "anisotropic" => Filter::Anisotropic,
            other => {
                self.warn(instruction, || format!("the filter \"{other}\" is not supported; \"ewa\" is used"));
                Filter::Anisotropic
            }
        }
    }

    fn scene_bias(&self) -> f32 {
        let option = |name| match self.job.host.option(name)? {
            Value::Floats(values) => values.first().copied(),
            Value::Strings(_) => None,
        };
        option("shadow:bias").unwrap_or_else(|| match (option("shadow:bias0"), option("shadow:bias1")) {
            (Some(low), Some(high)) => 0.5 * (low + high),
            (low, high) => low.or(high).unwrap_or(SHADOW_BIAS),
        })
    }

    /// Adds the light of an environment in world space, as far as it gets through along each ray.
    pub(super) fn add_environment(&mut self, name: Reg, rays: &[Ray], results: &mut [RayResult]) {
        let name = self.first(name);
        if name == EMPTY {
            return;
        }
        let to_world = self.world_from_current();
        let is_open = |result: &RayResult| result.opacity.min_element() < 1.0;
        let open = rays.iter().zip(&*results).filter(|(_, result)| is_open(result));
        self.context.maps.spatial.clear();
        self.context.maps.spatial.extend(open.clone().map(|(ray, _)| {
            let [dx, dy] = ray.direction_differentials;
            footprint3([ray.direction, dx, dy].map(|vector| to_world.transform_vector3(vector)))
        }));
        let mut options = map_options(MapKind::Environment);
        options.finest_level = self.cap(MapKind::Environment, name);
        self.look_up(MapKind::Environment, name, &options, 3);
        self.count_streamed(None);
        self.survey(MapKind::Environment, name, &options, open.map(|(ray, _)| ray.point as usize));
        for (result, color) in
            results.iter_mut().filter(|result| is_open(result)).zip(self.context.maps.values.chunks_exact(3))
        {
            result.color += (1.0 - result.opacity) * Vec3::from_slice(color);
        }
    }

    pub(super) fn texture_info(&mut self, texture: Reg, name: &str) -> Option<Value> {
        let number = self.first(texture);
        let info = self.info(number);
        if name == "exists" {
            return info.map(|_| Value::from(1.0));
        }
        let info = info?;
        let from_current =
            |matrix| Value::Floats((Mat4::from_cols_array(&matrix) * self.world_from_current()).to_cols_array().into());
        match name {
            "resolution" => Some(Value::Floats(info.size()[..2].iter().map(|&size| size as f32).collect())),
            "channels" => Some(Value::from(info.channels as f32)),
            "type" => Some(Value::from(match info.kind {
                Kind::Shadow => "shadow",
                Kind::LatLong | Kind::Cube { .. } => "environment",
                _ => "texture",
            })),
            "viewingmatrix" => info.world_to_camera.map(from_current),
            "projectionmatrix" => info.world_to_screen.map(from_current),
            _ => None,
        }
    }
}

fn map_options(kind: MapKind) -> Options {
    let mut options = Options::default();
    (options.missing_color, options.up) = (MISSING, UpAxis::Z);
    // The specification fills the channels that a map lacks.
    options.grey_to_rgb = false;
    if kind == MapKind::Environment {
        options.max_anisotropy = ENVIRONMENT_ANISOTROPY;
    }
    options
}
