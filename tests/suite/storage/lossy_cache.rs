//! Lossy textures in the cache.

use texod::{ColorSpace, Footprint, Options, Settings, TextureSystem};

use super::{LOSSY_CODECS, Made, bytes_of_scenery, texels};

fn system(settings: &str) -> TextureSystem {
    TextureSystem::new(settings.parse::<Settings>().unwrap())
}

#[test]
fn lookups_give_what_a_lossless_copy_of_the_decoded_texels_does() {
    for (codec, channels) in LOSSY_CODECS.into_iter().zip([1, 3, 4]) {
        let made = Made::try_new(&bytes_of_scenery([260, 200], channels), |options| {
            (options.codec, options.color_space) = (codec, Some(ColorSpace::Srgb));
        })
        .unwrap();
        let copy = made.path.with_extension("copy");
        texod::make::texture(&made.path, &copy, &Default::default()).unwrap();
        let all: Vec<_> =
            (0..4000).map(|n| Footprint::upright(n as f32 * 0.618 % 1.0, n as f32 / 4000.0, 1e-3, 1e-3)).collect();
        let look = |settings, path| {
            let (system, mut out) = (system(settings), vec![0.0; all.len() * channels]);
            system
                .context()
                .texture_batch(&system.open(path).unwrap(), &Options::DEFAULT, &all, channels, &mut out)
                .unwrap();
            out
        };
        let want = look("", &copy);
        for settings in ["", "block_kb=16", "cache_mb=0.3", "cache_mb=0.3,block_kb=8"] {
            assert!(look(settings, &made.path) == want, "{codec} with {settings}");
        }
    }
}

#[test]
fn a_cache_a_quarter_of_the_texels_reads_each_lossy_tile_once() {
    let source = bytes_of_scenery([1024, 1024], 3);
    for codec in LOSSY_CODECS {
        let (made, system) = (Made::new(&source, codec), system("cache_mb=0.75,block_kb=0"));
        let (texture, mut context) = (system.open(&made.path).unwrap(), system.context());
        let want = texels(&mut context, &texture, 0, 64).unwrap();
        let first = system.statistics().bytes_read;
        assert!(first < 600 << 10, "{codec} read {first} bytes");
        (0..2).for_each(|_| assert_eq!(texels(&mut context, &texture, 0, 64).unwrap(), want));
        assert_eq!(system.statistics().bytes_read, first, "{codec}");
    }
}

#[test]
fn many_threads_keep_to_a_budget_of_a_few_tiles() {
    for codec in LOSSY_CODECS {
        let made = Made::new(&bytes_of_scenery([320, 256], 3), codec);
        let want = made.member([0; 3]);
        for settings in ["cache_mb=0.03", "cache_mb=0.2,block_kb=4"] {
            let system = system(settings);
            let texture = system.open(&made.path).unwrap();
            let check = || {
                let got = texels(&mut system.context(), &texture, 0, 32).unwrap();
                let places = (0..256).step_by(32).flat_map(|y| (0..320).step_by(32).map(move |x| 3 * (320 * y + x)));
                assert!(places.flat_map(|at| &want[at..at + 3]).eq(&got), "{codec} with {settings}");
            };
            std::thread::scope(|scope| (0..16).for_each(|_| drop(scope.spawn(check))));
            let statistics = system.statistics();
            assert!(statistics.peak_cache_bytes <= statistics.cache_budget);
        }
    }
}
