use glam::{IVec2, UVec2, Vec2, Vec4};

use super::kernel::Kernel;
use super::*;
use crate::pixels::Pixels;
use crate::scene::{FilterShape, PixelFilter};

#[test]
fn a_pixel_has_one_sample_in_each_cell_and_in_each_part_of_the_shutter() {
    let sampler = Sampler::new(UVec2::new(4, 3), true);
    for pixel in Pixels::of_size(UVec2::splat(9)).iter() {
        let mut layers = Vec::new();
        for (cell, sample) in sampler.pixel(pixel).iter().enumerate() {
            assert_eq!((sample.offset * Vec2::new(4.0, 3.0)).as_uvec2(), UVec2::new(cell as u32 % 4, cell as u32 / 4));
            assert_eq!((sample.time * 12.0) as u32, sample.layer);
            assert!(sample.lens.length() <= 1.0);
            layers.push(sample.layer);
        }
        layers.sort_unstable();
        assert_eq!(layers, (0..12).collect::<Vec<_>>());
    }
}

#[test]
fn every_filter_keeps_a_ramp_in_place() {
    let cells = UVec2::splat(3);
    for name in ["box", "triangle", "gaussian", "catmull-rom", "mitchell", "sinc", "lanczos", "blackman-harris", "disk"]
    {
        for width in [0.2, 1.0, 2.5, 6.0] {
            let filter = PixelFilter { shape: FilterShape::from_name(name).unwrap(), width: Vec2::splat(width) };
            let kernel = Kernel::new(&filter, cells);
            let pixels = Pixels::from(IVec2::new(5, 7));
            let sampled = pixels.padded(kernel.margin);
            let at = |pixel: IVec2, cell| (pixel.as_vec2() + Sampler::centre(cells, cell)).extend(0.0).extend(1.0);
            let samples: Vec<_> = sampled.iter().flat_map(|pixel| (0..9).map(move |cell| at(pixel, cell))).collect();
            let mut got = Vec::new();
            kernel.apply(&samples, sampled, pixels, &mut got);
            assert!(
                got[0].abs_diff_eq(Vec4::new(5.5, 7.5, 0.0, 1.0), 1e-4) && got[0].w == 1.0,
                "{name} {width}: {got:?}"
            );
        }
    }
}
