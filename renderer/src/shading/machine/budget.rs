//! Lookups under a texture budget: those of the quick pass, which are noted, and those that are then capped.

use std::collections::HashMap;
use std::sync::Arc;

use texod::perceptual::Allocation;
use texod::{Footprint, Footprint3, Level, Options, Texture};

use super::Machine;
use super::noise::hash;
use crate::shading::ShadingContext;
use crate::shading::program::{MapKind, Reg, lookup};
use crate::shading::strings::EMPTY;

/// The quick pass reads no member that is wider or higher than this.
const SURVEY_TEXELS: u32 = 32;

/// What a thread's lookups do about the budget.
pub enum Budgeting {
    /// They are coarse, and are added to the list.
    Noting(Vec<NotedLookup>),
    /// They are coarse, and those in one texture for each of the camera's rays have noise added.
    Disturbing(Vec<Option<Texture>>),
    /// They are capped.
    Keeping(Arc<Allocation>),
}

impl Budgeting {
    /// The noise, in the square root of a texture's values.
    pub const DISTURBANCE: f32 = 0.03;
}

pub struct NotedLookup {
    /// The camera's ray that it served.
    pub sample: u32,
    pub texture: Texture,
    pub options: Options,
    pub place: LookupPlace,
}

pub enum LookupPlace {
    Flat(Footprint),
    Direction(Footprint3),
}

/// The caps on an open texture.
#[derive(Default)]
pub(super) struct Caps {
    whole: Level,
    /// For a UDIM set, by column and row.
    tiles: HashMap<[u32; 2], Level>,
}

impl Caps {
    pub(super) fn new(budgeting: Option<&Budgeting>, texture: &Texture) -> Self {
        match budgeting {
            None => Self::default(),
            Some(Budgeting::Keeping(allocation)) => {
                let tiles = texture.udim_tiles().unwrap_or_default().into_iter();
                let tiles = tiles.map(|(cell, tile)| (cell, allocation.finest_level(&tile))).collect();
                Self { whole: allocation.finest_level(texture), tiles }
            }
            Some(_) => {
                let side = texture.info().map_or(1, |info| info.size()[0].max(info.size()[1]));
                let level = side.div_ceil(SURVEY_TEXELS).next_power_of_two().ilog2() as u8;
                Self { whole: [level, level, 0], ..Self::default() }
            }
        }
    }
}

impl ShadingContext {
    /// Returns what it did before. A context either serves the quick pass or keeps to an allocation, for all its life.
    pub fn set_budgeting(&mut self, budgeting: Budgeting) -> Option<Budgeting> {
        self.maps.budgeting.replace(budgeting)
    }

    pub(in crate::shading) fn is_surveying(&self) -> bool {
        matches!(self.maps.budgeting, Some(Budgeting::Noting(_) | Budgeting::Disturbing(_)))
    }
}

impl Machine<'_> {
    /// Geometry is never changed, as it must agree with shadow maps.
    fn is_budgeted(&self, kind: MapKind) -> bool {
        self.context.maps.budgeting.is_some() && kind != MapKind::Shadow && !self.job.instance.shader.moves_points()
    }

    pub(super) fn cap(&mut self, kind: MapKind, name: f32) -> Level {
        if !self.is_budgeted(kind) || name == EMPTY {
            return [0; 3];
        }
        self.open(name).caps.whole
    }

    /// The cap at the first of the points, and how many of them share it.
    pub(super) fn cap_of_run(&mut self, kind: MapKind, inputs: &[Reg], points: &[usize]) -> (Level, usize) {
        let name = self.registers.read(inputs[lookup::NAME]).get(points[0]);
        if !self.is_budgeted(kind) {
            return ([0; 3], points.len());
        }
        let whole = self.cap(kind, name);
        let caps = self.context.maps.opened.get(&name.to_bits()).map(|opened| &opened.caps.tiles);
        let Some(tiles) = caps.filter(|tiles| !tiles.is_empty()) else {
            return (whole, points.len());
        };
        let cell = |point| [0, 1].map(|axis| self.registers.read(inputs[lookup::COORDINATES + axis]).get(point) as u32);
        let first = cell(points[0]);
        (tiles.get(&first).copied().unwrap_or(whole), points.iter().take_while(|&&point| cell(point) == first).count())
    }

    /// In the quick pass, notes or disturbs the lookups that were just made at these points.
    pub(super) fn survey(&mut self, kind: MapKind, name: f32, options: &Options, points: impl Iterator<Item = usize>) {
        if !self.is_budgeted(kind) {
            return;
        }
        let (samples, maps) = (self.job.host.ray_info().samples, &self.context.maps);
        let texture = maps.opened.get(&name.to_bits()).and_then(|opened| opened.texture.as_ref().ok());
        let Some(texture) = texture.filter(|_| !samples.is_empty()).cloned() else { return };
        let maps = &mut self.context.maps;
        let count = if kind == MapKind::Texture { maps.flat.len() } else { maps.spatial.len() };
        let channels = (maps.values.len() / count.max(1)).max(1);
        for (index, (point, values)) in points.zip(maps.values.chunks_mut(channels)).enumerate() {
            let sample = samples[point % samples.len()];
            let (place, position) = match kind {
                MapKind::Texture => {
                    (LookupPlace::Flat(maps.flat[index]), [maps.flat[index].s, maps.flat[index].t, 0.0])
                }
                _ => (LookupPlace::Direction(maps.spatial[index]), maps.spatial[index].p),
            };
            match &mut maps.budgeting {
                Some(Budgeting::Noting(noted)) if point < samples.len() => {
                    let mut options = options.clone();
                    options.finest_level = [0; 3];
                    noted.push(NotedLookup { sample, texture: texture.clone(), options, place });
                }
                // A hit's extra points get other noise than the hit, which shows what a bump map does.
                Some(Budgeting::Disturbing(chosen)) if chosen[sample as usize].as_ref() == Some(&texture) => {
                    let noise = Budgeting::DISTURBANCE.copysign(position.into_iter().fold(0, hash) as i32 as f32);
                    values.iter_mut().for_each(|value| *value = (value.abs().sqrt() + noise).powi(2).copysign(*value));
                }
                _ => {}
            }
        }
    }
}
