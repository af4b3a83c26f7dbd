//! The part of the graphics state that belongs to a whole picture.

use std::sync::Arc;

use glam::{Mat4, UVec2, Vec4};

use super::{DisplayRequest, Exposure, NamedValues, Output, PixelFilter, Quantizer, SearchPaths, Table};
use crate::settings::Hider;
use crate::shading::ShaderInstance;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Projection {
    Orthographic,
    /// With its field of view in degrees.
    Perspective(f32),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct DepthOfField {
    pub f_stop: f32,
    pub focal_length: f32,
    pub focal_distance: f32,
}

/// How a pixel's depth comes from those of its samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DepthFilter {
    Min,
    Max,
    Average,
    /// The least of the depths halfway between each sample's first two surfaces.
    Midpoint,
}

#[derive(Clone)]
pub(crate) struct Options {
    pub resolution: UVec2,
    pub pixel_aspect: f32,
    pub frame_aspect: Option<f32>,
    /// Left, right, bottom and top.
    pub screen_window: Option<[f32; 4]>,
    /// Least and greatest x, then y, as fractions of the picture.
    pub crop_window: [f32; 4],
    pub projection: Projection,
    /// Applied after the projection: what the transformation was when `Projection` was requested.
    pub screen_transform: Mat4,
    /// The near and far planes.
    pub clipping: [f32; 2],
    /// In camera space. What lies on the positive side of one is cut away.
    pub clipping_planes: Vec<Vec4>,
    pub depth_of_field: Option<DepthOfField>,
    pub shutter: [f32; 2],
    pub pixel_samples: UVec2,
    pub jitter: bool,
    pub pixel_filter: PixelFilter,
    pub depth_filter: DepthFilter,
    pub hider: Hider,
    pub exposure: Exposure,
    pub imager: Option<Arc<ShaderInstance>>,
    /// From `Quantize`, by "rgba", "z" or the name of a variable.
    pub quantizers: Table<Quantizer>,
    pub displays: Vec<DisplayRequest>,
    /// The file to write if no display names one.
    pub default_display: String,
    pub relative_detail: f32,
    /// From `ColorSamples`: the red, green and blue of each component of the scene's colours.
    pub color_components: Option<Vec<[f32; 3]>>,
    pub search_paths: SearchPaths,
    /// Everything from the `Option` request.
    pub named: NamedValues,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            resolution: UVec2::new(640, 480),
            pixel_aspect: 1.0,
            frame_aspect: None,
            screen_window: None,
            crop_window: [0.0, 1.0, 0.0, 1.0],
            projection: Projection::Orthographic,
            screen_transform: Mat4::IDENTITY,
            clipping: [1e-10, 1e38],
            clipping_planes: Vec::new(),
            depth_of_field: None,
            shutter: [0.0; 2],
            pixel_samples: UVec2::splat(2),
            jitter: true,
            pixel_filter: PixelFilter::default(),
            depth_filter: DepthFilter::Min,
            hider: Hider::Reyes,
            exposure: Exposure::default(),
            imager: None,
            quantizers: Table::default(),
            displays: Vec::new(),
            default_display: "texod.tif".into(),
            relative_detail: 1.0,
            color_components: None,
            search_paths: SearchPaths::default(),
            named: NamedValues::default(),
        }
    }
}

impl Options {
    /// The variables that the displays show, with their counts of numbers.
    pub fn displayed_variables(&self) -> impl Iterator<Item = (&DisplayRequest, &str, usize)> {
        self.displays.iter().flat_map(|display| {
            display.outputs.iter().filter_map(move |output| match output {
                Output::Variable { name, width, .. } => Some((display, &**name, *width)),
                _ => None,
            })
        })
    }

    /// The width over the height of the whole picture.
    pub fn aspect(&self) -> f32 {
        self.frame_aspect.unwrap_or(self.pixel_aspect * self.resolution.x as f32 / self.resolution.y as f32)
    }

    /// The size of the largest picture of that shape that fits the format.
    pub fn picture_size(&self) -> UVec2 {
        let (format, in_pixels) = (self.resolution.as_vec2(), self.aspect() / self.pixel_aspect);
        // Scenes write 1.33 for 4/3 and mean the whole format.
        if (in_pixels * format.y / format.x - 1.0).abs() < 0.005 {
            return self.resolution;
        }
        let fitted = format.min(glam::vec2(format.y * in_pixels, format.x / in_pixels));
        fitted.round().as_uvec2().max(UVec2::ONE)
    }

    /// What is added to the times of `Shutter` and `MotionBegin` requests from now on.
    pub fn shutter_offset(&self) -> f32 {
        self.named.number("shutter:offset").unwrap_or(0.0)
    }
}
