//! What a lookup gives while its tiles are absent, and once they have come.

use texod::make::MakeKind;
use texod::{Error, ErrorKind, Footprint3, VolumeFootprint};

use super::*;

#[test]
fn the_answer_climbs_from_the_mean_through_each_parent() {
    let mut rig = Rig::by_hand();
    let texture = rig.levels(Pattern::Diagonal);
    let mut answers = Vec::new();
    for _ in 0..8 {
        answers.push(rig.look(&texture, in_tile(10, 21)));
        rig.stream.end_frame();
        rig.stream.fetch(1);
    }
    let parents = (1..=6).rev().map(|level| (11.0 * level as f32, Some(2 * level)));
    assert_eq!(answers, [(MEAN, Some(20))].into_iter().chain(parents).chain([(0.0, None)]).collect::<Vec<_>>());
}

#[test]
fn the_nearest_resident_member_answers_though_it_is_no_parent() {
    let mut rig = Rig::by_hand();
    let (texture, at) = (rig.levels(Pattern::Complete), in_tile(10, 21));
    for level in [[2, 2, 0], [0, 1, 0]] {
        rig.bench.grey(&texture, &options(|options| options.finest_level = level), at);
    }
    assert_eq!(rig.look(&texture, at), (1.0, Some(1)));
    rig.take_reads();
    rig.settle();
    assert_eq!(rig.take_reads(), [(0, 10, 21)], "no parent is as good as the answer was");
}

/// Fetches a little at a time until all answers are exact. Meanwhile each is the same in a batch as alone, and either
/// has the bits of `exact` or has a want.
fn assert_sharpens<F>(
    rig: &mut Rig,
    (all, exact): (&[F], &[f32]),
    lookups: impl Fn(&mut StreamContext, &[F], &mut [f32]) -> Result<Answer>,
) {
    let (each, mut out) = (exact.len() / all.len(), vec![f32::NAN; exact.len()]);
    for frame in 0..200 {
        let answer = lookups(&mut rig.context, all, &mut out).unwrap();
        let coarse: Vec<_> = rig.context.wants().iter().map(Want::footprint).collect();
        assert!(coarse.is_sorted_by(|a, b| a < b) && out.iter().all(|value| value.is_finite()));
        for (index, (own, exact)) in out.chunks(each).zip(exact.chunks(each)).enumerate() {
            let mut alone = vec![f32::NAN; each];
            let answer = lookups(&mut rig.context, &all[index..=index], &mut alone).unwrap();
            assert_eq!((bits(&alone), answer == Answer::Coarse), (bits(own), coarse.contains(&index)), "{index}");
            assert!(answer == Answer::Coarse || bits(own) == bits(exact), "footprint {index} of frame {frame}");
        }
        if answer == Answer::Exact {
            return assert!(frame > 1);
        }
        rig.stream.end_frame();
        rig.stream.fetch(1000 << frame.min(20));
    }
    panic!("still coarse");
}

fn noisy(size: [u32; 2]) -> Picture<impl Fn(u32, u32, usize) -> f32 + Send + Sync> {
    picture(size, 3, noise)
}

#[test]
fn every_filter_and_wrap_ends_with_the_bits_of_a_waiting_lookup() {
    let mut waiting = Bench::new("");
    let all: Vec<_> = (0..150).map(|index| scattered(index, [0.001, 0.1], 20.0)).collect();
    let patterns = [Pattern::Complete, Pattern::Diagonal, Pattern::Lower, Pattern::Upper];
    for (turn, filter) in FILTERS.into_iter().enumerate() {
        let made = waiting.make(&noisy([301, 170]), |options| {
            (options.pattern, options.tile_size) = (Some(patterns[turn % 4]), Some([16, 16, 1]));
        });
        let options = options(|options| (options.filter, options.wrap) = (filter, [Some(WRAPS[turn / 2]); 3]));
        let mut exact = vec![0.0; 3 * all.len()];
        waiting.context.texture_batch(&made, &options, &all, 3, &mut exact).unwrap();

        let mut rig = Rig::by_hand();
        let texture = rig.bench.system.texture(made.name());
        assert_sharpens(&mut rig, (&all, &exact), |context, all, out| {
            context.texture_batch(&texture, &options, all, 3, out)
        });
    }
}

#[test]
fn a_udim_set_and_its_slopes_sharpen() {
    let (mut waiting, mut rig, options) = (Bench::new(""), Rig::by_hand(), &Options::DEFAULT);
    for (number, size) in [(1001, [200, 200]), (1002, [90, 130]), (1012, [128, 128])] {
        noisy(size).write(&waiting.path(&format!("set.{number}.tod")), |options| options.tile_size = Some([16, 16, 1]));
    }
    let spread = |at: Footprint| Footprint { s: 1.8 * at.s, t: 1.8 * at.t, ..at };
    let all: Vec<_> = (0..150).map(|index| spread(scattered(index, [0.001, 0.1], 8.0))).collect();
    let (name, mut exact) = (waiting.path("set.<UDIM>.tod"), vec![0.0; 6 * all.len()]);
    waiting.context.texture_with_derivatives(&waiting.system.texture(&name), options, &all, 2, &mut exact).unwrap();
    let set = rig.bench.system.texture(&name);
    assert_sharpens(&mut rig, (&all, &exact), |context, all, out| {
        context.texture_with_derivatives(&set, options, all, 2, out)
    });
}

fn directions() -> Vec<Footprint3> {
    let vector = |index, which, length: f32| [0, 1, 2].map(|axis| length * (noise(index, which, axis) - 0.5));
    let direction = |index| {
        let width = 0.3 * noise(index, 9, 0).powi(3);
        Footprint3 { p: vector(index, 0, 2.0), dpdx: vector(index, 1, width), dpdy: vector(index, 2, width) }
    };
    (0..120).map(direction).chain([Footprint3::point([0.0, 1.0, 0.0])]).collect()
}

#[test]
fn environments_sharpen() {
    let (mut waiting, all, options) = (Bench::new(""), directions(), &Options::DEFAULT);
    for (kind, size) in [(MakeKind::LatLong, [256, 128]), (MakeKind::Cube, [192, 128])] {
        let made =
            waiting.make(&noisy(size), |options| (options.kind, options.tile_size) = (Some(kind), Some([16, 16, 1])));
        let (mut rig, mut exact) = (Rig::by_hand(), vec![0.0; 3 * all.len()]);
        waiting.context.environment_batch(&made, options, &all, 3, &mut exact).unwrap();
        let sky = rig.bench.system.texture(made.name());
        assert_sharpens(&mut rig, (&all, &exact), |context, all, out| {
            context.environment_batch(&sky, options, all, 3, out)
        });
    }
}

#[test]
fn a_volume_sharpens() {
    let (mut waiting, mut rig, options) = (Bench::new(""), Rig::by_hand(), &Options::DEFAULT);
    let (path, mut spec) = (waiting.path("cloud.tod"), ImageSpec::new([40, 40], 1, TexelType::Float));
    spec.size[2] = 40;
    let cloud = |y, z: u32, row: &mut [f32]| (0..).zip(row).for_each(|(x, value)| *value = noise(x, y, z as usize));
    make::texture(Source::generated(spec, cloud), &path, &MakeOptions::default()).unwrap();
    let in_cloud = |at: &Footprint3| VolumeFootprint { dpdx: at.dpdx, ..VolumeFootprint::point(at.p.map(f32::abs)) };
    let all: Vec<_> = directions().iter().map(in_cloud).collect();
    let mut exact = vec![0.0; all.len()];
    waiting.context.texture3d_batch(&waiting.system.texture(&path), options, &all, 1, &mut exact).unwrap();
    let cloud = rig.bench.system.texture(&path);
    assert_sharpens(&mut rig, (&all, &exact), |context, all, out| {
        context.texture3d_batch(&cloud, options, all, 1, out)
    });
}

#[test]
fn a_shadow_map_casts_no_shadow_until_its_tile_comes() {
    let mut rig = Rig::by_hand();
    let identity = Some(std::array::from_fn(|at| f32::from(at % 5 == 0)));
    let map = rig.bench.make(&picture([256, 256], 1, |_, _, _| 1.0), |options| {
        (options.kind, options.world_to_camera, options.world_to_screen) = (Some(MakeKind::Shadow), identity, identity);
    });
    let (behind, mut shadow) = ([Footprint3::point([0.2, 0.2, 2.0])], [f32::NAN]);
    assert_eq!(
        (rig.context.shadow_batch(&map, &Options::DEFAULT, &behind, &mut shadow).unwrap(), shadow),
        (Answer::Coarse, [0.0])
    );
    rig.settle();
    assert_eq!(
        (rig.context.shadow_batch(&map, &Options::DEFAULT, &behind, &mut shadow).unwrap(), shadow),
        (Answer::Exact, [1.0])
    );
}

#[test]
fn a_texture_is_the_placeholder_until_its_opening_succeeds_or_fails() {
    let mut rig = Rig::new("", "threads=0,placeholder=1 2 3 4");
    let (late, mut out) = (rig.bench.system.texture(rig.bench.path("late.tod")), [0.0; 3]);
    let options = options(|options| (options.first_channel, options.fill, options.missing_color) = (2, 9.0, [7.0; 4]));
    assert!(rig.context.info(&late).is_none());
    assert_eq!(rig.context.texture(&late, &options, &in_tile(9, 9), &mut out).unwrap(), Answer::Coarse);
    assert_eq!((out, rig.context.wants()[0].distance()), ([3.0, 4.0, 9.0], Want::UNOPENED));

    rig.settle();
    let error = rig.context.texture(&late, &options, &in_tile(9, 9), &mut out).unwrap_err();
    assert_eq!((error.kind(), out, rig.bench.messages().len()), (ErrorKind::NotFound, [7.0; 3], 1));
    assert!(rig.context.info(&late).is_some_and(|info| info.is_err()));

    picture([8, 8], 1, |_, _, _| 5.0).write(late.name(), periodic);
    rig.settle();
    assert_eq!(rig.look(&late, in_tile(9, 9)), (5.0, Some(6)));
}

#[test]
fn a_broken_tile_is_an_error_and_a_lost_network_is_not() {
    for (kind, meanwhile) in
        [(ErrorKind::Corrupt, (Err(ErrorKind::Corrupt), 0.0)), (ErrorKind::Unavailable, (Ok(Answer::Coarse), 11.0))]
    {
        let (mut rig, is_mended) = (Rig::by_hand(), Arc::new(Mutex::new(false)));
        let state = Arc::clone(&is_mended);
        let texture = rig.levels_with(Pattern::Diagonal, move |tile| match tile.member == 0 && !*state.lock() {
            true => Err(Error::new(kind, "no luck")),
            false => Ok(()),
        });
        rig.look(&texture, in_tile(10, 21));
        rig.settle();
        let mut out = [f32::NAN];
        let result = rig.context.texture(&texture, &Options::DEFAULT, &in_tile(10, 21), &mut out);
        assert_eq!((result.map_err(|error| error.kind()), out[0].round()), meanwhile);
        assert_eq!(rig.bench.messages(), ["levels: no luck"]);

        *is_mended.lock() = true;
        rig.settle();
        assert_eq!(rig.look(&texture, in_tile(10, 21)), (0.0, None));
    }
}
