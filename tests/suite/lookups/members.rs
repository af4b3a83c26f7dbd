//! Which member a lookup takes.

use super::*;

fn speckled() -> Picture<impl Fn(u32, u32, usize) -> f32 + Send + Sync> {
    picture([256, 256], 1, noise)
}

fn capped(level: [u8; 3]) -> Options {
    options(|options| options.finest_level = level)
}

#[test]
fn only_a_long_footprint_leaves_the_diagonal() {
    let mut bench = Bench::new("");
    let texture = bench.make(&speckled(), periodic);
    let mut level = |[across, down]: [f32; 2]| {
        let at = Footprint::upright(0.5, 0.5, across / 256.0, down / 256.0);
        bench.context.member_level(&texture, &Options::DEFAULT, &at).unwrap().unwrap()
    };
    assert_eq!([[6.0, 6.0], [20.0, 6.0], [6.0, 20.0]].map(&mut level), [[2, 2, 0]; 3]);
    assert_eq!([[24.0, 6.0], [6.0, 48.0]].map(&mut level), [[4, 2, 0], [2, 5, 0]]);
}

#[test]
fn no_filter_reads_a_member_finer_than_it_is_allowed() {
    for (pattern, finest) in [(Pattern::Complete, [3, 1]), (Pattern::Diagonal, [3, 3])] {
        let mut bench = Bench::new("");
        let texture = bench.make(&speckled(), |options| options.pattern = Some(pattern));
        for filter in FILTERS {
            let options = options(|options| (options.filter, options.finest_level) = (filter, [3, 1, 0]));
            let all: Vec<_> = (0..200).map(|index| scattered(index, [1e-4, 0.1], 20.0)).collect();
            bench.context.texture_batch(&texture, &options, &all, 1, &mut [0.0; 200]).unwrap();
        }
        let read = bench.system.statistics().textures[0].members.iter().map(|&(level, _)| level).collect::<Vec<_>>();
        assert!(read.contains(&[finest[0], finest[1], 0]), "{read:?}");
        assert!(read.iter().all(|level| level[0] >= finest[0] && level[1] >= finest[1]), "{read:?}");
    }
}

#[test]
fn a_limit_leaves_coarser_lookups_alone_and_magnifies_smoothly_for_finer_ones() {
    let mut bench = Bench::new("");
    let texture = bench.make(&speckled(), periodic);
    for at in (0..300).map(|index| scattered(index, [5.0 / 256.0, 0.2], 10.0)) {
        assert_eq!(bench.grey(&texture, &capped([2, 2, 0]), at), bench.grey(&texture, &Options::DEFAULT, at));
    }
    let ramp = bench.make(&picture([256, 256], 1, |x, _, _| (x as f32 + 0.5) / 256.0), |_| ());
    for s in (0..100).map(|step| 0.4 + step as f32 / 500.0) {
        assert_near(bench.look(&ramp, &capped([4, 4, 0]), Footprint::upright(s, 0.5, 0.004, 0.004)), [s], 1e-4);
    }
}

/// Stands for a texture on a server, whose tiles are asked for in batches.
struct Distant<S>(S);

impl<S: ReadTile> ReadTile for Distant<S> {
    fn info(&self) -> &Arc<TextureInfo> {
        self.0.info()
    }

    fn read_tile(&self, tile: &Tile, texels: &mut [u8]) -> Result<()> {
        self.0.read_tile(tile, texels)
    }

    fn prefers_batches(&self) -> bool {
        true
    }
}

#[test]
fn the_mean_of_a_texture_without_coarse_members_stops_soon_after_its_first_bad_tile() {
    let (mut bench, read) = (Bench::new(""), Arc::<Mutex<Vec<u32>>>::default());
    let record = Arc::clone(&read);
    let broken = numbered([1024, 1024], 16, move |tile| {
        record.lock().push(tile.number);
        if tile.number == 2 { Err(texod::Error::new(texod::ErrorKind::Corrupt, "a bad tile")) } else { Ok(()) }
    });
    let (broken, mut mean) = (bench.system.register("broken", Distant(broken)).unwrap(), [0.0]);
    let error = bench.context.average(&broken, &Options::DEFAULT, &mut mean).unwrap_err();
    // Its 4,096 tiles are asked for 256 at a time, and the bad one then again for the reason.
    assert_eq!((error.kind(), read.lock().len()), (texod::ErrorKind::Corrupt, 257));

    let sound = bench.system.register("sound", Distant(numbered([64, 64], 16, |_| Ok(())))).unwrap();
    bench.context.average(&sound, &Options::DEFAULT, &mut mean).unwrap();
    assert_eq!(mean, [2047.5]);
}
