//! The members of an r-set, against a slow prefilter written straight from its definition.

use texod::image::{Image, ImageSpec};
use texod::inspect::StoredTexture;
use texod::make::{MakeKind, Prefilter, Source};
use texod::{Level, Pattern, TexelType, Wrap};

use super::{Folder, assert_near, image, member, members, noise, noise_image};

pub const PREFILTERS: [Prefilter; 12] = [
    Prefilter::Tent,
    Prefilter::Box,
    Prefilter::Gaussian,
    Prefilter::BlackmanHarris,
    Prefilter::Mitchell,
    Prefilter::CatmullRom,
    Prefilter::Lanczos3,
    Prefilter::SharpGaussian,
    Prefilter::BSpline,
    Prefilter::Cubic,
    Prefilter::Simon,
    Prefilter::Rifman,
];

/// For each new texel, the weight of each old one: a tent over flat old texels, by the midpoint rule.
fn tent_weights(old: usize, periodic: bool) -> Vec<Vec<f64>> {
    let new = old / 2;
    // Steps of 1 / (2 * new) old texels meet every corner of the tent, so the rule is exact.
    let (step_count, reach) = (2 * new as i64, 2 * old as i64);
    let weights = |texel: usize| {
        let mut weights = vec![0.0; old];
        for step in -reach..reach {
            let index = ((2 * texel as i64 + 1) * old as i64 + step).div_euclid(step_count);
            let phase = index.rem_euclid(2 * old as i64) as usize;
            let inside = if periodic { phase % old } else { phase.min(2 * old - 1 - phase) };
            weights[inside] += (1.0 - ((step as f64 + 0.5) / reach as f64).abs()) / reach as f64;
        }
        weights
    };
    (0..new).map(weights).collect()
}

fn reference(source: &Image, level: Level, periodic: [bool; 3]) -> Vec<f32> {
    let mut values: Vec<f64> = source.to_floats().into_iter().map(f64::from).collect();
    let mut stride = source.spec().channels;
    for axis in 0..3 {
        let mut len = source.spec().size[axis] as usize;
        for _ in 0..level[axis] {
            let weights = tent_weights(len, periodic[axis]);
            let mut halved = Vec::new();
            for (run, weights) in values.chunks(len * stride).flat_map(|run| weights.iter().map(move |one| (run, one)))
            {
                let taps: Vec<_> = weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0).collect();
                halved.extend(
                    (0..stride).map(|i| taps.iter().map(|(old, weight)| *weight * run[old * stride + i]).sum::<f64>()),
                );
            }
            (values, len) = (halved, len / 2);
        }
        stride *= len;
    }
    values.into_iter().map(|value| value as f32).collect()
}

#[track_caller]
fn assert_members_are_right(texture: &std::path::Path, source: &Image, periodic: [bool; 3], tolerance: f32) {
    for (level, values) in members(texture) {
        assert_near(&values, &reference(source, level, periodic), tolerance);
    }
}

#[test]
fn every_member_of_every_size_is_the_tent_of_the_last() {
    let folder = Folder::new();
    let wraps = [[Wrap::Periodic, Wrap::Mirror], [Wrap::Black, Wrap::Periodic], [Wrap::Periodic; 2], [Wrap::Clamp; 2]];
    let sizes = [[1, 1], [2, 2], [1, 9], [7, 1], [3, 5], [16, 32], [31, 15], [45, 22], [12, 70]];
    for (index, size) in sizes.into_iter().enumerate() {
        for (other, [s, t]) in wraps.into_iter().enumerate() {
            let source = noise_image(size, 1 + (index + other) % 6, TexelType::Float);
            let texture = folder.make(&source, |options| {
                (options.wrap, options.tile_size) = ([Some(s), Some(t), None], Some([8, 4, 1]));
            });
            assert_members_are_right(&texture, &source, [s == Wrap::Periodic, t == Wrap::Periodic, false], 1e-6);
        }
    }
}

#[test]
fn every_pattern_has_its_own_members_with_the_same_values() {
    let (folder, source) = (Folder::new(), noise_image([40, 9], 3, TexelType::Float));
    let patterns = [
        (Pattern::Complete, 24),
        (Pattern::Lower, 18),
        (Pattern::Upper, 12),
        (Pattern::Diagonal, 6),
        (Pattern::Single, 1),
    ];
    for (pattern, count) in patterns {
        let texture = folder.make(&source, |options| options.pattern = Some(pattern));
        assert_eq!(members(&texture).len(), count, "{pattern}");
        assert_members_are_right(&texture, &source, [false; 3], 1e-6);
    }
}

#[test]
fn members_are_rounded_once_and_the_source_not_at_all() {
    let folder = Folder::new();
    let source = noise_image([64, 50], 3, TexelType::U8);
    assert_members_are_right(&folder.make(&source, |_| {}), &source, [false; 3], 0.501 / 255.0);

    let words: Vec<u32> = (0..64).map(|index| u32::MAX - index).collect();
    let spec = ImageSpec::new([8, 8], 1, TexelType::U32);
    let source = Image::from_bytes(spec, bytemuck::cast_slice(&words).to_vec()).unwrap();
    assert_eq!(Image::read(folder.make(&source, |_| {})).unwrap().bytes(), source.bytes());
}

#[test]
fn a_periodic_source_of_many_batches_gets_its_first_rows_last() {
    // The first band of tiles of the half-height member is large enough to wait on disk.
    let (folder, source) = (Folder::new(), noise_image([1200, 701], 4, TexelType::Float));
    let texture = folder.make(&source, |options| options.wrap = [Some(Wrap::Periodic); 3]);
    for level in [[0, 1, 0], [3, 2, 0], [10, 9, 0]] {
        assert_near(&member(&texture, level), &reference(&source, level, [true; 3]), 1e-6);
    }
}

#[test]
fn a_tall_image_has_the_members_of_the_same_image_lying_down() {
    let folder = Folder::new();
    // The last run of rows is whole, one row long, or one short, at several levels.
    let lengths = [4096, 4097, 4099, 8191, 20_000];
    for ((prefilter, length), wrap) in PREFILTERS
        .into_iter()
        .zip(lengths.into_iter().cycle())
        .zip([Wrap::Periodic, Wrap::Periodic, Wrap::Clamp].repeat(4))
    {
        let [tall, wide] = [[1, length], [length, 1]].map(|size| {
            let source = noise_image(size, 3, TexelType::Float);
            members(&folder.make(&source, |options| (options.prefilter, options.wrap) = (prefilter, [Some(wrap); 3])))
        });
        assert_eq!(tall.len(), wide.len());
        tall.iter().zip(&wide).for_each(|((_, tall), (_, wide))| assert_near(tall, wide, 1e-6));
    }
}

#[test]
fn a_volume_is_halved_along_all_three_axes() {
    let folder = Folder::new();
    for size in [[9, 20, 35], [12, 5, 2], [1, 1, 6]] {
        let mut spec = ImageSpec::new([1, 1], 2, TexelType::Float);
        spec.size = size;
        let source = Image::from_floats(spec, &noise(2 * size.iter().product::<u32>() as usize)).unwrap();
        let texture = folder.make(&source, |options| options.wrap = [None, None, Some(Wrap::Periodic)]);
        assert_eq!(members(&texture).last().unwrap().1.len(), 2);
        assert_members_are_right(&texture, &source, [false, false, true], 1e-6);
    }
}

#[test]
fn every_prefilter_keeps_a_flat_image_flat_and_a_ramp_in_place() {
    let folder = Folder::new();
    let ramp = Vec::from_iter((0..63).map(|x| (x as f32 + 0.5) / 63.0));
    for prefilter in PREFILTERS {
        let flat =
            folder.make(&image([13, 22], TexelType::Float, &[0.3; 13 * 22]), |options| options.prefilter = prefilter);
        members(&flat).iter().for_each(|(_, values)| assert_near(values, &vec![0.3; values.len()], 1e-6));

        let texture = folder.make(&image([63, 1], TexelType::Float, &ramp), |options| options.prefilter = prefilter);
        let inner = Vec::from_iter((3..28).map(|x| (x as f32 + 0.5) / 31.0));
        assert_near(&member(&texture, [1, 0, 0])[3..28], &inner, 1e-3);
    }
}

#[test]
fn the_file_records_the_variance_of_its_prefilter() {
    let (folder, source) = (Folder::new(), noise_image([4, 4], 1, TexelType::U8));
    let variances = [Prefilter::Tent, Prefilter::Box].map(|prefilter| {
        let texture = folder.make(&source, |options| options.prefilter = prefilter);
        StoredTexture::open(texture).unwrap().info().prefilter_variance
    });
    assert_near(&variances, &[1.0 / 4.0, 1.0 / 12.0], 1e-6);
}

#[test]
fn a_lat_long_map_is_averaged_over_solid_angle() {
    // The cap above 30 degrees of latitude is a third of the rows, and a quarter of the sphere.
    let cap = Source::generated(ImageSpec::new([96, 96], 1, TexelType::Float), |y, _, row| row.fill(f32::from(y < 32)));
    let folder = Folder::new();
    let texture = folder.make(cap, |options| options.kind = Some(MakeKind::LatLong));
    assert_near(&member(&texture, [6, 6, 0]), &[0.25], 1e-5);
}

#[test]
fn the_file_does_not_depend_on_the_threads() {
    let (folder, source) = (Folder::new(), noise_image([300, 200], 3, TexelType::Half));
    for format in ["tod", "tiff", "exr"] {
        let [one, many] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            std::fs::read(pool.install(|| folder.make(&source, |options| options.format = format.parse().ok())))
                .unwrap()
        });
        assert!(one == many, "{format}");
    }
}
