//! Cameras over a textured ground, rendered bucket by bucket.

use std::path::Path;

use texod::{Footprint, Options, TextureSystem};

const PICTURE: [u32; 2] = [960, 540];
const BUCKET: u32 = 32;
/// Lookups at every eighth pixel, each a pixel wide, touch nearly the same tiles as all would.
const STRIDE: usize = 8;

/// A camera that moves in a straight line, the way that it looks, through the middle of the ground.
pub struct Flight {
    /// Degrees from the direction of t towards that of s, and below the horizon.
    pub heading: f32,
    pub pitch: f32,
    /// In texels.
    pub height: f32,
    pub frames: u32,
}

impl Flight {
    pub const fn over_ground(heading: f32) -> Self {
        Self { heading, pitch: 30.0, height: 400.0, frames: 24 }
    }

    /// A hash of all the results.
    pub fn render(&self, system: &TextureSystem, texture: &Path) -> u64 {
        let (texture, mut context) = (system.open(texture).unwrap(), system.context());
        let (side, mut hasher) = (texture.info().unwrap().size()[0] as f32, xxhash_rust::xxh3::Xxh3Default::new());
        for frame in 0..self.frames {
            let along = 0.8 * ((frame as f32 + 0.5) / self.frames as f32 - 0.5);
            for [left, top] in grid([0, 0], PICTURE, BUCKET as usize) {
                let pixels = grid([left, top], [left + BUCKET, (top + BUCKET).min(PICTURE[1])], STRIDE);
                let all: Vec<_> = pixels.filter_map(|pixel| self.footprint(pixel, along, side)).collect();
                let mut colours = vec![0.0; 3 * all.len()];
                context.texture_batch(&texture, &Options::DEFAULT, &all, 3, &mut colours).unwrap();
                hasher.update(bytemuck::cast_slice(&colours));
            }
        }
        hasher.digest()
    }

    fn footprint(&self, pixel: [u32; 2], along: f32, side: f32) -> Option<Footprint> {
        let [(sin_heading, cos_heading), (sin, cos)] =
            [self.heading, self.pitch].map(|angle| angle.to_radians().sin_cos());
        let ground = |step: [u32; 2]| {
            let [x, y] =
                [0, 1].map(|axis| ((pixel[axis] + step[axis]) as f32 - PICTURE[axis] as f32 / 2.0) / PICTURE[0] as f32);
            let distance = self.height / side / (sin + y * cos);
            let (right, ahead) = (distance * x, along + distance * (cos - y * sin));
            [0.5 + ahead * sin_heading + right * cos_heading, 0.5 + ahead * cos_heading - right * sin_heading]
        };
        let [[s, t], beside, below] = [[0, 0], [1, 0], [0, 1]].map(ground);
        let at = Footprint { s, t, dsdx: beside[0] - s, dtdx: beside[1] - t, dsdy: below[0] - s, dtdy: below[1] - t };
        [s, t].iter().all(|place| (0.0..1.0).contains(place)).then_some(at)
    }
}

fn grid(from: [u32; 2], to: [u32; 2], step: usize) -> impl Iterator<Item = [u32; 2]> {
    (from[1]..to[1]).step_by(step).flat_map(move |y| (from[0]..to[0]).step_by(step).map(move |x| [x, y]))
}
