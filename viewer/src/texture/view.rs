//! What the page wants to see of a texture, and the footprints of that view's pixels.
//!
//! The camera looks at a point of the sheet, and tilts about the screen's horizontal. So each row of pixels is at one
//! depth, and its footprints change linearly. `page/camera.js` has the same projection.

use texod::{Filter, Footprint, Options, Wrap};

use super::sheet::Sheet;
use crate::http::Refusal;
use crate::limits::{VIEW_PIXELS, VIEW_SIDE};
use crate::query::Query;
use crate::tone::Tone;

/// The focal length, in heights of the picture.
const FOCAL_LENGTH: f64 = 1.1;
/// The ground fades into the sky between these multiples of the centre's depth.
const HAZE: [f64; 2] = [3.0, 24.0];
/// Motion hides a softer filter, which needs half the tiles and sums fewer texels.
const DRAFT_WIDTH: f32 = 1.4;
const DRAFT_ANISOTROPY: f32 = 4.0;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct View {
    pub size: [usize; 2],
    /// The texel at the centre of the picture.
    centre: [f64; 2],
    /// Texels for each pixel there, across.
    zoom: f64,
    /// In radians. A tilt of 0 looks straight down.
    turn: f64,
    tilt: f64,
    /// Whether copies of the texture cover the plane.
    repeats: bool,
    finest_level: [u8; 2],
    shows_texels: bool,
    is_draft: bool,
    pub tone: Tone,
}

impl View {
    /// What is not given shows the whole sheet.
    pub fn of(query: &Query, sheet: &Sheet) -> Result<Self, Refusal> {
        let side = |name, usual| Ok(query.number(name, 1..=VIEW_SIDE)?.unwrap_or(usual));
        let size = [side("width", 960)?, side("height", 540)?];
        if size[0] * size[1] > VIEW_PIXELS {
            return Err(Refusal::bad_request(format_args!("a picture past the limit of {VIEW_PIXELS} pixels")));
        }
        let whole = [0, 1].map(|axis| sheet.unit()[axis] * sheet.extent[axis]);
        let coordinate = |name, axis: usize| Ok(query.number(name, -1e12..=1e12)?.unwrap_or(whole[axis] / 2.0));
        let level = |name| Ok(query.number(name, 0..=31)?.unwrap_or(0));
        Ok(Self {
            size,
            centre: [coordinate("x", 0)?, coordinate("y", 1)?],
            zoom: query
                .number("zoom", 1e-6..=1e9)?
                .unwrap_or((whole[0] / size[0] as f64).max(whole[1] / size[1] as f64)),
            turn: query.number("turn", -1e6..=1e6f64)?.unwrap_or(0.0).to_radians(),
            tilt: query.number("tilt", 0.0..=89.0f64)?.unwrap_or(0.0).to_radians(),
            repeats: query.flag("repeat")? && !sheet.is_set(),
            finest_level: [level("s")?, level("t")?],
            shows_texels: query.flag("texels")?,
            is_draft: query.flag("draft")?,
            tone: Tone::of(query)?,
        })
    }

    pub fn options(&self, sheet: &Sheet) -> Options {
        let mut options = Options::default();
        options.wrap = [Some(if self.repeats { Wrap::Periodic } else { Wrap::Clamp }); 3];
        options.filter = if self.shows_texels { Filter::Closest } else { Filter::Anisotropic };
        options.finest_level = [self.finest_level[0], self.finest_level[1], 0];
        (options.flip_t, options.first_channel) = (sheet.is_set(), self.tone.channel.unwrap_or(0));
        if self.is_draft {
            (options.width, options.max_anisotropy) = ([DRAFT_WIDTH; 3], DRAFT_ANISOTROPY);
        }
        options
    }

    /// `None` in the sky.
    pub fn row(&self, sheet: &Sheet, row: usize) -> Option<Row> {
        let (x, y) = (0.5 - self.size[0] as f64 / 2.0, row as f64 + 0.5 - self.size[1] as f64 / 2.0);
        let lean = self.tilt.tan() / (FOCAL_LENGTH * self.size[1] as f64);
        let depth = Some(1.0 / (1.0 + y * lean)).filter(|depth| (0.0..HAZE[1]).contains(depth))?;
        let (unit, (sin, cos), stretch) = (sheet.unit(), self.turn.sin_cos(), 1.0 / self.tilt.cos());
        let flip = if sheet.is_set() { -1.0 } else { 1.0 };
        let on_sheet = |across: f64, down: f64| {
            let scale = self.zoom * depth;
            [(across * cos - down * sin) * scale / unit[0], flip * (across * sin + down * cos) * scale / unit[1]]
        };
        let mut centre = [0, 1].map(|axis| self.centre[axis] / unit[axis]);
        match sheet.is_set() {
            true => centre[1] = sheet.extent[1] - centre[1],
            false if self.repeats => centre = centre.map(|position| position.rem_euclid(1.0)),
            false => {}
        }
        let offset = on_sheet(x, y * stretch);
        Some(Row {
            first: [centre[0] + offset[0], centre[1] + offset[1]],
            per_x: on_sheet(1.0, 0.0),
            first_per_y: on_sheet(-x * depth * lean, depth * stretch).map(|change| change as f32),
            per_y_per_x: on_sheet(-depth * lean, 0.0).map(|change| change as f32),
            extent: (!self.repeats).then_some(sheet.extent.map(|extent| extent as f32)),
            opacity: ((HAZE[1] / depth - 1.0) / (HAZE[1] / HAZE[0] - 1.0)).min(1.0) as f32,
        })
    }
}

/// One row of pixels, in s and t.
pub(super) struct Row {
    first: [f64; 2],
    per_x: [f64; 2],
    first_per_y: [f32; 2],
    per_y_per_x: [f32; 2],
    /// Where the sheet ends, if it does.
    extent: Option<[f32; 2]>,
    opacity: f32,
}

impl Row {
    #[inline]
    pub fn footprint(&self, column: u32) -> Footprint {
        let [s, t] = [0, 1].map(|axis| (self.first[axis] + self.per_x[axis] * f64::from(column)) as f32);
        let [dsdy, dtdy] = [0, 1].map(|axis| self.first_per_y[axis] + self.per_y_per_x[axis] * column as f32);
        Footprint { s, t, dsdx: self.per_x[0] as f32, dtdx: self.per_x[1] as f32, dsdy, dtdy }
    }

    /// A pixel's alpha, which softens the sheet's edges and the horizon.
    pub fn alpha(&self, column: u32) -> u8 {
        let inside = self.extent.map_or(1.0, |[width, height]| {
            let Footprint { s, t, dsdx, dtdx, dsdy, dtdy } = self.footprint(column);
            let across = s.min(width - s) / (dsdx.abs() + dsdy.abs());
            (0.5 + across.min(t.min(height - t) / (dtdx.abs() + dtdy.abs()))).min(1.0)
        });
        (inside * self.opacity * 255.0 + 0.5) as u8
    }

    /// The alpha of all the pixels between two, if that is sure to be the same: the sheet is convex.
    pub fn shared_alpha(&self, first: u32, last: u32) -> Option<u8> {
        let whole = (self.opacity * 255.0 + 0.5) as u8;
        (self.alpha(first) == whole && self.alpha(last) == whole).then_some(whole)
    }
}
