//! Calls that look up several textures.

use texod::{ErrorKind, Request};

use super::*;

/// UDIM sets and images of like and unlike sizes, one of which has more channels than a group.
fn material(bench: &Bench) -> Vec<(Texture, Options, usize)> {
    let layers =
        [("colour", 64, 4, 3), ("normal", 64, 3, 3), ("rough", 64, 1, 1), ("height", 40, 1, 3), ("masks", 64, 6, 6)];
    let layer = |(index, (name, side, channels, results))| {
        for tile in [1001, 1002, 1011] {
            let own = picture([side; 2], channels, move |x, y, channel| noise(x, y, tile + 10 * index + channel));
            own.write(&bench.path(&format!("{name}.{tile}.tod")), |make| make.tile_size = Some([16, 16, 1]));
        }
        let name = if name == "rough" { "rough.1001.tod".into() } else { format!("{name}.<UDIM>.tod") };
        (bench.system.texture(bench.path(&name)), wrapped(Wrap::Clamp), results)
    };
    layers.into_iter().enumerate().map(layer).collect()
}

fn on_four_tiles(index: u32) -> Footprint {
    let at = scattered(index, [0.001, 0.1], 8.0);
    Footprint { s: 1.5 * at.s, t: 1.5 * at.t, ..at }
}

#[test]
fn textures_together_give_what_each_gives_alone_in_any_cache() {
    for settings in ["", "cache_mb=0.02"] {
        let mut bench = Bench::new(settings);
        let mut layers = material(&bench);
        // Options that differ only in what no state keeps must not share a set-up.
        layers.extend_from_within(..);
        layers[6].1.width = [3.0; 3];
        let requests: Vec<_> = layers
            .iter()
            .map(|(texture, options, channels)| Request { texture, options, channels: *channels })
            .collect();
        for index in 0..200 {
            let own: Vec<_> = (0..10).map(|layer| on_four_tiles(index + layer / 3)).collect();
            let [mut many, mut mixed] = [[f32::NAN; 32]; 2];
            bench.context.texture_many(&requests, &own[0], &mut many).unwrap();
            bench.context.texture_mixed(&requests, &own, &mut mixed).unwrap();
            for (got, footprints) in [(many, vec![own[0]; 10]), (mixed, own)] {
                let alone = requests.iter().zip(&footprints).flat_map(|(request, at)| {
                    let mut out = vec![f32::NAN; request.channels];
                    bench.context.texture(request.texture, request.options, at, &mut out).unwrap();
                    out
                });
                assert_eq!(got[..], alone.collect::<Vec<_>>());
            }
        }
    }
}

#[test]
fn a_batch_that_hops_among_tiles_gives_what_single_lookups_do() {
    let mut bench = Bench::new("");
    let ((set, options, _), all) = (material(&bench).remove(0), (0..100).map(on_four_tiles).collect::<Vec<_>>());
    for _ in 0..2 {
        let mut out = [[f32::NAN; 9]; 100];
        bench.context.texture_with_derivatives(&set, &options, &all, 3, out.as_flattened_mut()).unwrap();
        for (at, together) in all.iter().zip(out) {
            let mut alone = [f32::NAN; 9];
            bench.context.texture_with_derivatives(&set, &options, &[*at], 3, &mut alone).unwrap();
            assert_eq!(together, alone);
        }
    }
}

#[test]
fn a_broken_texture_spoils_only_its_own_results() {
    let mut bench = Bench::new("");
    let fail =
        |tile: &Tile| if tile.number == 1 { Err(texod::Error::new(ErrorKind::Corrupt, "a bad tile")) } else { Ok(()) };
    let broken = bench.system.register("broken", numbered([16, 8], 8, fail)).unwrap();
    let sound = bench.system.register("sound", numbered([16, 8], 8, |_| Ok(()))).unwrap();
    let options = options(|options| (options.filter, options.missing_color) = (Filter::Closest, [7.0; 4]));
    let (requests, mut out) =
        ([&sound, &broken, &sound].map(|texture| Request { texture, options: &options, channels: 1 }), [0.0; 3]);
    for _ in 0..3 {
        bench.context.texture_many(&requests, &Footprint::point(0.1, 0.0), &mut out).unwrap();
    }
    let error = bench.context.texture_many(&requests, &Footprint::point(0.6, 0.0), &mut out).unwrap_err();
    assert_eq!((out, error.file()), ([9.0, 7.0, 9.0], Some(Path::new("broken"))));
    assert_eq!(bench.system.statistics().lookups, 12);

    let refused = [
        bench.context.texture_many(&requests, &Footprint::default(), &mut [0.0; 2]),
        bench.context.texture_mixed(&requests, &[], &mut out),
    ];
    assert_eq!(refused.map(|result| result.unwrap_err().kind()), [ErrorKind::InvalidArgument; 2]);
}
