//! Images whose data window is not their display window.

use texod::Window;

use super::*;

/// White, at this place in a display window of 256 x 256.
fn white(bench: &Bench, origin: [i32; 2], size: [u32; 2]) -> Texture {
    let (mut spec, path) = (ImageSpec::new(size, 1, TexelType::Float), bench.path(&format!("{origin:?}{size:?}.tod")));
    (spec.data_origin, spec.display_window) = (origin, Some(Window { origin: [0; 2], size: [256; 2] }));
    make::texture(Source::generated(spec, |_, _, row: &mut [f32]| row.fill(1.0)), &path, &MakeOptions::default())
        .unwrap();
    bench.system.open(path).unwrap()
}

#[test]
fn a_repeated_crop_keeps_its_mean_at_every_width() {
    let mut bench = Bench::new("");
    for (origin, size) in [([28, 28], [200, 200]), ([0, 100], [256, 40]), ([200, 10], [32, 24])] {
        let (texture, mean) = (white(&bench, origin, size), (size[0] * size[1]) as f32 / 65536.0);
        for (wrap, width) in [Wrap::Periodic, Wrap::Mirror]
            .into_iter()
            .flat_map(|wrap| [0.04, 0.2, 0.6, 0.85, 1.7, 4.0, 1e4].map(|width| (wrap, width)))
        {
            let at = |index: u32| {
                Footprint::upright((index % 64) as f32 / 32.0 + 0.007, (index / 64) as f32 / 32.0 + 0.011, width, width)
            };
            let values: Vec<_> = (0..64 * 64).map(|index| bench.grey(&texture, &wrapped(wrap), at(index))).collect();
            let got = values.iter().sum::<f32>() / values.len() as f32;
            assert!((got / mean - 1.0).abs() < 0.02, "{got}, not {mean}, for {size:?}, {wrap} and a width of {width}");
            assert!(width < 4.0 || values.iter().all(|value| (value / mean - 1.0).abs() < 0.001));
        }
    }
}

#[test]
fn a_footprint_reaches_into_the_next_copy() {
    let mut bench = Bench::new("");
    let (texture, at) = (white(&bench, [0, 0], [128, 256]), |s| Footprint::upright(s, 0.5, 0.05, 0.05));
    let values = [0.0, 0.5, 0.75, 1.0, 1.25].map(|s| bench.grey(&texture, &wrapped(Wrap::Periodic), at(s)));
    assert_near(values, [0.5, 0.5, 0.0, 0.5, 1.0], 1e-3);
    assert_near([0.0, 1.25, 1.75].map(|s| bench.grey(&texture, &wrapped(Wrap::Mirror), at(s))), [1.0, 0.0, 1.0], 1e-3);
    assert_near(
        [-3.0, 0.0, 0.5, 3.0].map(|s| bench.grey(&texture, &wrapped(Wrap::Clamp), at(s))),
        [1.0, 1.0, 0.5, 0.0],
        1e-3,
    );
}
