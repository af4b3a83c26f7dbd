//! One thread's lookups in a progressive render, and how many pixels each is seen in.

use std::sync::Arc;

use texod::stream::{StreamContext, Want};
use texod::{Footprint, Footprint3, Options, Texture, TextureInfo};

use super::Machine;
use crate::shading::passes::{Lookups, Pass, Progressive};
use crate::shading::program::MapKind;
use crate::shading::{Layout, ShadingContext};

/// What a lookup counts for until it is seen. The last pass shades hidden points too, so their tiles come, but last.
const UNSEEN_PIXELS: f32 = 1e-4;
/// The most that a pixel adds to its bucket's distance.
const FARTHEST: u32 = 16;

/// The coarse lookups of a grid, each with its point.
#[derive(Default)]
pub struct GridWants(Vec<(usize, Want)>);

impl GridWants {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

pub struct Streamed {
    context: StreamContext,
    progressive: Arc<Progressive>,
    pass: Pass,
    lookups: Lookups,
    /// While a hider is shading a grid whose visibility it will learn later.
    kept: Option<GridWants>,
    /// Summed over the pixels seen since the last bucket.
    distance: f32,
}

impl Streamed {
    pub fn new(progressive: &Arc<Progressive>) -> Self {
        let (mut context, pass) = (progressive.stream.context(), *progressive.pass.lock());
        context.set_waiting(pass.waits);
        context.set_pixels_per_lookup(UNSEEN_PIXELS);
        Self {
            context,
            progressive: Arc::clone(progressive),
            pass,
            lookups: Lookups::default(),
            kept: None,
            distance: 0.0,
        }
    }

    pub(super) fn look_up(
        &mut self,
        (kind, texture, options): (MapKind, &Texture, &Options),
        (flat, spatial): (&[Footprint], &[Footprint3]),
        channels: usize,
        values: &mut [f32],
    ) -> texod::Result<()> {
        let answer = match kind {
            MapKind::Texture => self.context.texture_batch(texture, options, flat, channels, values),
            MapKind::Environment => self.context.environment_batch(texture, options, spatial, channels, values),
            MapKind::Shadow => self.context.shadow_batch(texture, options, spatial, values),
        };
        let wants = self.context.wants();
        self.lookups.all += (values.len() / channels.max(1)) as u64;
        self.lookups.coarse += wants.len() as u64;
        self.lookups.unopened += wants.iter().filter(|want| want.distance() == Want::UNOPENED).count() as u64;
        answer.map(drop)
    }

    /// A texture that is still being opened has none for now, which makes the pass coarse.
    pub(super) fn info(&mut self, texture: &Texture) -> Option<Arc<TextureInfo>> {
        let info = self.context.info(texture);
        self.lookups.coarse += u64::from(info.is_none());
        info?.ok()
    }

    fn count_last(&mut self, grid_points: Option<&[usize]>) {
        let wants = self.context.wants().to_vec();
        match (&mut self.kept, grid_points) {
            (Some(kept), Some(points)) => kept.0.extend(wants.iter().map(|&want| (points[want.footprint()], want))),
            _ => self.count(&wants, self.pass.pixels_per_hit),
        }
    }

    fn count(&mut self, wants: &[Want], pixels: f32) {
        self.context.count_visible(wants, pixels);
        self.distance += pixels * wants.iter().map(|want| want.distance().min(FARTHEST)).sum::<u32>() as f32;
    }
}

impl Machine<'_> {
    /// Counts the last lookups as seen. If they were at these points of a hider's grid, that waits until it knows.
    pub(super) fn count_streamed(&mut self, points: Option<&[usize]>) {
        let grid_points = points.filter(|_| !matches!(self.job.grid.layout(), Layout::Hits(_)));
        self.context.maps.streamed.iter_mut().for_each(|streamed| streamed.count_last(grid_points));
    }
}

impl Drop for Streamed {
    fn drop(&mut self) {
        let total = &mut self.progressive.pass.lock().lookups;
        total.all += self.lookups.all;
        total.coarse += self.lookups.coarse;
        total.unopened += self.lookups.unopened;
    }
}

impl ShadingContext {
    /// Makes its lookups those of the pass that is being rendered.
    pub fn join(&mut self, progressive: &Arc<Progressive>) {
        self.maps.streamed = Some(Streamed::new(progressive));
    }

    /// Whether none of its lookups was coarse. What shaders compute from such lookups is not worth a warning.
    pub(in crate::shading) fn is_exact(&self) -> bool {
        !self.is_surveying() && self.maps.streamed.as_ref().is_none_or(|streamed| streamed.lookups.coarse == 0)
    }

    /// Runs shaders on a grid, and adds its coarse lookups to `wants` for [`Self::count_seen`].
    pub fn keeping_wants<T>(&mut self, wants: &mut GridWants, shade: impl FnOnce(&mut Self) -> T) -> T {
        self.maps.streamed.iter_mut().for_each(|streamed| streamed.kept = Some(std::mem::take(wants)));
        let result = shade(self);
        self.maps.streamed.iter_mut().for_each(|streamed| *wants = streamed.kept.take().unwrap_or_default());
        result
    }

    /// Counts a grid's wants, given the pixels in which each of its points is seen.
    pub fn count_seen(&mut self, wants: &GridWants, pixels: &[f32]) {
        let Some(streamed) = &mut self.maps.streamed else { return };
        for &(point, want) in &wants.0 {
            pixels.get(point).filter(|&&pixels| pixels > 0.0).inspect(|&&pixels| streamed.count(&[want], pixels));
        }
    }

    /// The pass, and the sum of the distances of the pixels that were seen since the last call.
    pub fn take_pass_and_distance(&mut self) -> (usize, f32) {
        self.maps.streamed.as_mut().map_or((0, 0.0), |own| (own.pass.number, std::mem::take(&mut own.distance)))
    }
}
