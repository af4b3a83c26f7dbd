//! Samplers, the states that a thread keeps for them, and what a lookup needs of its thread.

use texod::{Footprint3, Sampler};

use super::*;

#[test]
fn a_sampler_opens_nothing_and_follows_its_file() {
    let mut bench = Bench::new("");
    let (path, at, mut out) = (bench.path("late.tod"), Footprint::point(0.5, 0.5), [0.0; 3]);
    let sampler = Sampler::new(bench.system.texture(&path), options(|options| options.first_channel = 1));
    assert!(!sampler.texture().is_open() && sampler.options().first_channel == 1);
    for (size, channels, want) in [(8, 2, [1.0, 0.0, 0.0]), (50, 5, [1.0, 2.0, 3.0])] {
        picture([size; 2], channels, |_, _, channel| channel as f32).write(&path, |_| {});
        bench.system.refresh();
        for _ in 0..3 {
            bench.context.sample(&sampler, &at, &mut out).unwrap();
            assert_near(out, want, 1e-6);
            bench.context.sample_environment(&sampler, &[Footprint3::point([1.0, 0.0, 0.0])], 3, &mut out).unwrap();
            assert_near(out, want, 1e-6);
        }
    }
    assert_eq!(bench.system.statistics().lookups, 12);
}

/// More than a thread keeps for one texture, and more than it keeps in all.
#[test]
fn any_number_of_option_sets_and_textures_can_take_turns() {
    let mut bench = Bench::new("");
    let textures: Vec<_> = (0..150)
        .map(|index| bench.system.register(format!("{index}"), numbered([8 + index, 8], 8, |_| Ok(()))).unwrap())
        .collect();
    for round in 0..3 {
        for (index, texture) in (0..).zip(&textures) {
            for fill in 0..40 {
                let options = options(|options| {
                    (options.filter, options.fill, options.grey_to_rgb) = (Filter::Closest, fill as f32, false)
                });
                let at = Footprint::point(0.001, (round as f32 + 0.5) / 8.0);
                assert_eq!(bench.look(texture, &options, at), [(round * (8 + index)) as f32, fill as f32]);
            }
        }
    }
    assert!(bench.system.statistics().textures.iter().all(|texture| texture.lookups == 120));
}

#[test]
fn a_texture_of_another_system_stays_in_its_own_cache() {
    let (mut bench, other) = (Bench::new(""), Bench::new(""));
    let own = bench.system.register("numbered", numbered([32, 32], 32, |_| Ok(()))).unwrap();
    let foreign = other.system.register("numbered", numbered([64, 64], 32, |_| Ok(()))).unwrap();
    for _ in 0..3 {
        assert_eq!([&own, &foreign].map(|texture| texel(&mut bench.context, texture, [0, 1]).unwrap()), [32.0, 64.0]);
    }
    assert_eq!(bench.system.statistics().cache_bytes, other.system.statistics().cache_bytes);
}

#[test]
fn a_missing_texture_gives_the_fill_unless_a_colour_is_set() {
    let mut bench = Bench::new("");
    picture([4, 4], 1, noise).write(&bench.path("t.1002.tod"), |_| {});
    for texture in ["none.tod", "t.<UDIM>.tod"].map(|name| bench.system.texture(bench.path(name))) {
        let (mut options, at, mut out) =
            (options(|options| options.fill = 1.0), [Footprint::point(0.5, 0.5)], [f32::NAN; 6]);
        bench.context.texture_with_derivatives(&texture, &options, &at, 2, &mut out).ok();
        assert_eq!(out, [1.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
        options.missing_color = [0.0; 4];
        bench.context.texture(&texture, &options, &at[0], &mut out).ok();
        assert_eq!(out, [0.0, 0.0, 0.0, 0.0, 1.0, 1.0]);
    }
}

#[test]
fn slopes_keep_their_precision_far_from_the_origin() {
    let mut bench = Bench::new("");
    let ramp = bench.make(&picture([8192, 2], 1, |x, _, _| 20.0 * (x as f32 + 0.5) / 8192.0), periodic);
    for filter in [Filter::Anisotropic, Filter::Bilinear, Filter::Bicubic, Filter::Trilinear] {
        for (s, width) in
            [0.5, 512.5, -70_000.25].into_iter().flat_map(|s| [0.0, 0.0001, 0.001].map(|width| (s, width)))
        {
            let (at, mut out) = ([Footprint::upright(s, 0.5, width, 0.0)], [0.0; 3]);
            bench
                .context
                .texture_with_derivatives(&ramp, &options(|options| options.filter = filter), &at, 1, &mut out)
                .unwrap();
            assert_near(out, [20.0 * s.rem_euclid(1.0), 20.0, 0.0], 0.05);
        }
    }
}

/// Other systems give no thread so small a stack.
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn a_context_and_its_lookups_need_less_than_32_kb_of_stack() {
    let bench = Bench::new("");
    picture([200, 100], 3, noise).write(&bench.path("t.1001.tod"), |_| {});
    picture([200, 100], 3, noise).write(&bench.path("t.1002.tx"), |_| {});
    picture([200, 100], 3, noise).write(&bench.path("t.1003.exr"), |_| {});
    let textures =
        ["t.<UDIM>.tod", "t.1001.tod", "t.1002.tx", "t.1003.exr"].map(|name| bench.system.texture(bench.path(name)));
    let all: Vec<_> = (0..100).map(|index| scattered(index, [0.001, 0.3], 30.0)).collect();
    let lookups = || {
        let (mut context, mut out) = (bench.system.context(), vec![0.0; 1200]);
        for (texture, filter) in textures.iter().flat_map(|texture| FILTERS.map(|filter| (texture, filter))) {
            let options = options(|options| (options.filter, options.fill) = (filter, 1.0));
            context.texture_with_derivatives(texture, &options, &all, 4, &mut out).unwrap();
            context
                .texture_many(&[texod::Request { texture, options: &options, channels: 3 }], &all[0], &mut out[..3])
                .unwrap();
            let up = Footprint3 { p: [0.0, 1.0, 0.0], dpdx: [0.3, 0.0, 0.0], dpdy: [0.0, 0.0, 0.3] };
            assert_eq!(
                context.environment_batch(texture, &options, &[up; 2], 3, &mut out[..6]).is_ok(),
                *texture != textures[0]
            );
        }
    };
    std::thread::scope(|scope| {
        drop(std::thread::Builder::new().stack_size(32 << 10).spawn_scoped(scope, lookups).unwrap())
    });
}
