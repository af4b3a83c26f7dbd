//! The default filter, held to exact convolution and to itself.

use super::*;

/// Detail at every scale, as a photograph has.
fn rough(x: u32, y: u32, channel: usize) -> f32 {
    (0..5).map(|octave| noise(x >> octave, y >> octave, channel + 8 * octave)).sum::<f32>() / 5.0
}

/// A Gaussian of half a pixel, and a third of a texel squared for reconstruction, on the source itself.
fn convolved(size: [u32; 2], wrap: Wrap, at: Footprint) -> f32 {
    let [width, height] = size.map(f64::from);
    let [ax, bx, ay, by] =
        [(at.dsdx, width), (at.dsdy, width), (at.dtdx, height), (at.dtdy, height)].map(|(d, n)| 0.5 * f64::from(d) * n);
    let (xx, xy, yy) = (ax * ax + bx * bx + 1.0 / 3.0, ax * ay + bx * by, ay * ay + by * by + 1.0 / 3.0);
    let (cx, cy) = (f64::from(at.s) * width - 0.5, f64::from(at.t) * height - 0.5);
    let inside = |index: i32, size: u32| {
        let (size, phase) = (size as i32, index.rem_euclid(2 * size as i32));
        match wrap {
            Wrap::Clamp => Some(index.clamp(0, size - 1)),
            Wrap::Periodic => Some(index.rem_euclid(size)),
            Wrap::Mirror => Some(if phase < size { phase } else { 2 * size - 1 - phase }),
            _ => (0..size).contains(&index).then_some(index),
        }
    };
    let around = |centre: f64, variance: f64| {
        (centre - 4.0 * variance.sqrt()).floor() as i32..=(centre + 4.0 * variance.sqrt()).ceil() as i32
    };
    let (mut sum, mut total, along_row) = (0.0, 0.0, xx - xy * xy / yy);
    for y in around(cy, yy) {
        let (down, ridge) = (f64::from(y) - cy, cx + xy / yy * (f64::from(y) - cy));
        for x in around(ridge, along_row) {
            let weight = (-0.5 * ((f64::from(x) - ridge).powi(2) / along_row + down * down / yy)).exp();
            sum += inside(x, size[0])
                .zip(inside(y, size[1]))
                .map_or(0.0, |(x, y)| weight * f64::from(rough(x as u32, y as u32, 0)));
            total += weight;
        }
    }
    (sum / total) as f32
}

#[test]
fn every_wrap_and_pattern_is_close_to_exact_convolution() {
    let (mut bench, size) = (Bench::new(""), [200, 117]);
    let footprints: Vec<_> = (0..250).map(|index| scattered(index, [0.001, 0.02], 8.0)).collect();
    for wrap in WRAPS {
        let exact: Vec<_> = footprints.iter().map(|&at| convolved(size, wrap, at)).collect();
        for pattern in [Pattern::Complete, Pattern::Diagonal, Pattern::Lower, Pattern::Upper, Pattern::Single] {
            let texture = bench.make(&picture(size, 1, rough), |make| {
                (make.pattern, make.wrap, make.tile_size) = (Some(pattern), [Some(wrap); 3], Some([16, 16, 1]));
            });
            let squares = footprints
                .iter()
                .zip(&exact)
                .map(|(&at, exact)| (bench.grey(&texture, &Options::DEFAULT, at) - exact).powi(2));
            let error = (squares.sum::<f32>() / footprints.len() as f32).sqrt();
            // Beyond a clamped or black edge a coarse member cannot know what the last texel was.
            let allowed = if matches!(wrap, Wrap::Periodic | Wrap::Mirror) { 0.006 } else { 0.02 };
            assert!(error < allowed, "{wrap}, {pattern}: {error}");
        }
    }
}

/// Single and batched, vector and portable, by position and by map, in a large cache and a tiny one.
#[test]
fn every_path_gives_the_same_bits() {
    let mut benches = ["", "portable=1", "mmap=1,cache_mb=0.1"].map(Bench::new);
    let mut footprints: Vec<_> = (0..403).map(|index| scattered(index, [0.0005, 0.3], 60.0)).collect();
    footprints.extend((0..40).map(|index| scattered(index, [0.0001, 0.001], 2.0)));
    let types = [TexelType::U8, TexelType::U16, TexelType::Half, TexelType::Float];
    for (index, (texel_type, channels)) in types.into_iter().flat_map(|of| [1, 2, 3, 4, 6].map(|n| (of, n))).enumerate()
    {
        let path = benches[0].path(&format!("{index}.tod"));
        picture([83, 70], channels, rough).write(&path, |make| {
            (make.texel_type, make.tile_size) = (Some(texel_type), Some([32, 32, 1]));
            make.pattern = Some(if index % 3 == 0 { Pattern::Diagonal } else { Pattern::Complete });
        });
        let options = wrapped(WRAPS[index % 4]);
        let results = benches.each_mut().map(|bench| {
            let texture = bench.system.open(&path).unwrap();
            let [mut batched, mut single] = [0, 1].map(|_| vec![f32::NAN; footprints.len() * channels]);
            bench.context.texture_batch(&texture, &options, &footprints, channels, &mut batched).unwrap();
            for (at, out) in footprints.iter().zip(single.chunks_mut(channels)) {
                bench.context.texture(&texture, &options, at, out).unwrap();
            }
            assert!(batched == single, "{texel_type} x {channels}");
            batched
        });
        assert!(results[0] == results[1] && results[0] == results[2], "{texel_type} x {channels}");
    }
}

#[test]
fn the_size_of_the_tiles_changes_nothing() {
    let mut bench = Bench::new("");
    let [small, large] =
        [4, 256].map(|side| bench.make(&picture([150, 90], 3, rough), |make| make.tile_size = Some([side, side, 1])));
    for index in 0..2000 {
        let (at, options) = (scattered(index, [0.0005, 0.1], 40.0), wrapped(WRAPS[index as usize % 4]));
        assert_near(bench.look::<3>(&small, &options, at), bench.look(&large, &options, at), 2e-4);
    }
}

#[test]
fn a_magnified_ramp_is_smooth_and_monotonic() {
    let mut bench = Bench::new("");
    let ramp = bench.make(&picture([4, 1], 1, |x, _, _| x as f32), |_| {});
    let values: Vec<_> = (0..=400)
        .map(|at| bench.grey(&ramp, &wrapped(Wrap::Clamp), Footprint::upright(at as f32 / 400.0, 0.5, 0.0025, 0.0025)))
        .collect();
    assert!(values.windows(2).all(|pair| pair[1] > pair[0]));
    assert!(values.windows(3).all(|three| (three[0] - 2.0 * three[1] + three[2]).abs() < 2e-4));
    assert_near([values[160], values[200]], [1.1, 1.5], 1e-5);
}

#[test]
fn blur_alone_makes_a_checker_grey() {
    let mut bench = Bench::new("");
    let checker = bench.make(&picture([64, 64], 1, |x, y, _| ((x + y) % 2) as f32), periodic);
    for index in 0..50 {
        let at = Footprint::point(noise(index, 0, 0), noise(index, 1, 0));
        assert_near(bench.look(&checker, &options(|options| options.blur = [0.5; 3]), at), [0.5], 0.01);
    }
}

#[test]
fn a_long_footprint_across_stripes_is_grey_and_one_along_them_is_not() {
    let mut bench = Bench::new("");
    for pattern in [Pattern::Complete, Pattern::Diagonal] {
        let stripes = bench.make(&picture([256, 256], 1, |x, _, _| (x % 2) as f32), |make| {
            periodic(make);
            make.pattern = Some(pattern);
        });
        for index in 0..200 {
            let across = Footprint::upright(noise(index, 0, 0), noise(index, 1, 0), 16.0 / 256.0, 1.0 / 256.0);
            assert_near(bench.look(&stripes, &Options::DEFAULT, across), [0.5], 0.01);
        }
        assert!(
            bench.grey(&stripes, &Options::DEFAULT, Footprint::upright(1.5 / 256.0, 0.3, 0.5 / 256.0, 8.0 / 256.0))
                > 0.57
        );
    }
}

#[test]
fn a_shrinking_footprint_never_jumps_and_only_gets_finer() {
    let mut bench = Bench::new("");
    let texture = bench.make(&picture([256, 200], 1, rough), periodic);
    for index in 0..20 {
        let shape = scattered(index, [1.0, 1.0], 4.0);
        let (mut last_value, mut last_level) = (None, [u8::MAX; 3]);
        for step in 0..4200 {
            let size = 0.995f32.powi(step);
            let at = Footprint {
                dsdx: shape.dsdx * size,
                dtdx: shape.dtdx * size,
                dsdy: shape.dsdy * size,
                dtdy: shape.dtdy * size,
                ..shape
            };
            let value = bench.grey(&texture, &Options::DEFAULT, at);
            let level = bench.context.member_level(&texture, &Options::DEFAULT, &at).unwrap().unwrap();
            assert!(
                last_value.is_none_or(|last: f32| (value - last).abs() < 0.02),
                "{last_value:?} to {value} at {size}"
            );
            assert!(
                size > 0.25 || (level[0] <= last_level[0] && level[1] <= last_level[1]),
                "{last_level:?} to {level:?}"
            );
            (last_value, last_level) = (Some(value), level);
        }
        assert_eq!(last_level, [0; 3]);
    }
}

#[test]
fn a_thin_footprint_is_widened_to_the_anisotropy_allowed() {
    let mut bench = Bench::new("");
    let texture = bench.make(&picture([512, 512], 1, rough), periodic);
    let level = |bench: &mut Bench, ratio: f32| {
        let options = options(|options| options.max_anisotropy = ratio);
        bench
            .context
            .member_level(&texture, &options, &Footprint::upright(0.5, 0.5, 48.0 / 512.0, 0.0))
            .unwrap()
            .unwrap()
    };
    assert_eq!([64.0, 8.0, 1.0].map(|ratio| level(&mut bench, ratio)), [[5, 0, 0], [5, 2, 0], [5, 5, 0]]);
}

/// A narrow ellipse, an upright one and a slanted one are each summed by a loop of their own.
#[test]
fn a_turning_and_widening_footprint_is_smooth_on_one_member() {
    let mut bench = Bench::new("");
    let texture = bench.make(&picture([128, 128], 1, noise), |make| make.pattern = Some(Pattern::Single));
    for length in [3.0, 9.0, 24.0] {
        let at = |step: u32| {
            let (width, (sin, cos)) = (0.8 + step as f32 * 5e-4, (step as f32 * 2e-4).sin_cos());
            let [dsdx, dtdx, dsdy, dtdy] = [width * cos, width * sin, -length * sin, length * cos].map(|of| of / 128.0);
            Footprint { s: 0.503, t: 0.498, dsdx, dtdx, dsdy, dtdy }
        };
        let values: Vec<_> = (0..5000).map(|step| bench.grey(&texture, &Options::DEFAULT, at(step))).collect();
        for (step, three) in values.windows(3).enumerate() {
            let bend = three[0] - 2.0 * three[1] + three[2];
            assert!(bend.abs() < 4e-5, "{bend} at step {step}, {length} texels long");
        }
    }
}
