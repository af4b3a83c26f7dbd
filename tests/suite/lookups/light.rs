//! Blur: how wide it is, and that it keeps an environment's light.

use std::f32::consts::{PI, TAU};

use texod::make::MakeKind;
use texod::{Footprint3, UpAxis};

use super::*;

/// The mean of lookups over directions that are spread evenly.
fn mean_light(bench: &mut Bench, texture: &Texture, blur: f32) -> f32 {
    const COUNT: usize = 20_000;
    let direction = |index: usize| {
        let (y, (sin, cos)) =
            (1.0 - (2 * index + 1) as f32 / COUNT as f32, ((index as f64 * 0.618_034).fract() as f32 * TAU).sin_cos());
        Footprint3::point([cos * (1.0 - y * y).sqrt(), y, sin * (1.0 - y * y).sqrt()])
    };
    let (all, mut out) = ((0..COUNT).map(direction).collect::<Vec<_>>(), vec![0.0; COUNT]);
    bench.context.environment_batch(texture, &options(|options| options.blur = [blur; 3]), &all, 1, &mut out).unwrap();
    out.iter().sum::<f32>() / COUNT as f32
}

#[test]
fn a_blurred_lat_long_map_keeps_its_light_whatever_it_was_made_as() {
    let mut bench = Bench::new("");
    for rows in [0..24, 0..2, 126..128, 30..34, 60..70] {
        let want = 0.5 * ((rows.start as f32 / 128.0 * PI).cos() - (rows.end as f32 / 128.0 * PI).cos());
        let band = picture([256, 128], 1, |_, y, _| f32::from(rows.contains(&y)));
        for (kind, pattern) in [
            (MakeKind::Plain, Pattern::Complete),
            (MakeKind::Plain, Pattern::Diagonal),
            (MakeKind::LatLong, Pattern::Complete),
        ] {
            let texture = bench.make(&band, |make| (make.kind, make.pattern) = (Some(kind), Some(pattern)));
            for blur in [0.1, 0.5, 2.0, 6.0] {
                let got = mean_light(&mut bench, &texture, blur);
                let allowed = if rows.len() > 4 { 0.03 } else { 0.08 };
                assert!(
                    (got / want - 1.0).abs() < allowed,
                    "{got}, not {want}: rows {rows:?}, {kind:?}, {pattern}, blur {blur}"
                );
            }
        }
    }
}

#[test]
fn a_blurred_cube_map_keeps_its_light() {
    let mut bench = Bench::new("");
    for corner in [0, 24] {
        let is_lit = move |x: u32, y: u32| (corner..corner + 16).contains(&x) && (corner..corner + 16).contains(&y);
        let solid_angle = |at: u32| {
            let [x, y] = [at % 64, at / 64].map(|index| (index as f32 + 0.5) / 32.0 - 1.0);
            f32::from(is_lit(at % 64, at / 64)) * (1.0 + x * x + y * y).powf(-1.5) / 1024.0
        };
        let want = (0..64 * 64).map(solid_angle).sum::<f32>() / (4.0 * PI);
        let cube = bench
            .make(&picture([192, 128], 1, |x, y, _| f32::from(is_lit(x, y))), |make| make.kind = Some(MakeKind::Cube));
        for blur in [0.1, 0.3, 0.6, 2.0] {
            let got = mean_light(&mut bench, &cube, blur);
            assert!((got / want - 1.0).abs() < 0.05, "{got}, not {want}, from texel {corner} on with a blur of {blur}");
        }
    }
}

#[test]
fn blur_adds_to_the_width_of_a_footprint() {
    let mut bench = Bench::new("");
    let (texture, blurred) =
        (bench.make(&picture([256, 256], 1, noise), periodic), options(|options| options.blur = [0.02; 3]));
    for index in 0..100 {
        let (s, t, (sin, cos)) = (noise(index, 0, 0), noise(index, 1, 0), (index as f32).sin_cos());
        let at = |major: f32, minor: f32| Footprint {
            s,
            t,
            dsdx: major * cos,
            dtdx: major * sin,
            dsdy: -minor * sin,
            dtdy: minor * cos,
        };
        assert_near(
            bench.look::<1>(&texture, &blurred, at(0.05, 0.02)),
            bench.look(&texture, &Options::DEFAULT, at(0.07, 0.04)),
            1e-4,
        );
    }
}

#[test]
fn the_up_axis_that_a_file_states_outranks_the_option() {
    let mut bench = Bench::new("");
    let (sky, z_up) = (picture([64, 32], 1, |_, y, _| f32::from(y < 8)), options(|options| options.up = UpAxis::Z));
    for (name, kind, want) in
        [("stated.exr", MakeKind::LatLong, [1.0, 0.0]), ("plain.exr", MakeKind::Plain, [0.0, 1.0])]
    {
        sky.write(&bench.path(name), |make| make.kind = Some(kind));
        let (texture, mut out) = (bench.system.open(bench.path(name)).unwrap(), [0.0; 2]);
        bench
            .context
            .environment_batch(&texture, &z_up, &[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(Footprint3::point), 1, &mut out)
            .unwrap();
        assert_near(out, want, 1e-6);
    }
}
