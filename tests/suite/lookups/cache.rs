//! The budget, eviction, threads and the statistics.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use texod::{ErrorKind, PrefetchHint};

use super::*;

/// A tile of 32 x 32 floats, with its padding and its bookkeeping.
const TILE_COST: usize = 4096 + 256 + 256;

fn with_room_for(tiles: usize) -> Bench {
    let bench = Bench::new("");
    bench.system.set_cache_bytes(tiles * TILE_COST);
    bench
}

/// A row of tiles, and the count of reads of each.
fn counted_row(bench: &Bench, tiles: u32) -> (Texture, Arc<Vec<AtomicU32>>) {
    let reads = Arc::new((0..tiles).map(|_| AtomicU32::new(0)).collect::<Vec<_>>());
    let counts = Arc::clone(&reads);
    let count = move |tile: &Tile| {
        counts[tile.number as usize].fetch_add(1, Relaxed);
        std::thread::yield_now();
        Ok(())
    };
    (bench.system.register("row", numbered([32 * tiles, 32], 32, count)).unwrap(), reads)
}

fn on_threads(system: &TextureSystem, threads: u32, work: impl Fn(u32, &mut Context) + Sync) {
    // Every context lives until all are done, as a renderer's do, so idle ones must hold no tile.
    let (start, end) = (Barrier::new(threads as usize), Barrier::new(threads as usize));
    std::thread::scope(|scope| {
        for thread in 0..threads {
            let (start, end, work) = (&start, &end, &work);
            scope.spawn(move || {
                let mut context = system.context();
                start.wait();
                let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(thread, &mut context)));
                end.wait();
                outcome.unwrap();
            });
        }
    });
}

#[test]
fn many_threads_with_room_for_a_few_tiles_get_every_texel_right() {
    for (threads, room) in [(32, 2), (32, 5), (32, 80), (128, 300)] {
        let bench = with_room_for(room);
        let texture = bench.system.register("numbered", numbered([1024, 1024], 32, |_| Ok(()))).unwrap();
        on_threads(&bench.system, threads, |thread, context| {
            for step in 0..12_000 / threads {
                // Half the time near the same place as the others.
                let reach = if step % 2 == 0 { 70.0 } else { 1000.0 };
                let [x, y] = [0, 1].map(|axis| 8 + (noise(thread, step, axis) * reach) as u32);
                assert_eq!(texel(context, &texture, [x, y]).unwrap(), (y * 1024 + x) as f32);
                let (at, mut out) =
                    (Footprint::upright((x as f32 + 0.5) / 1024.0, (y as f32 + 0.5) / 1024.0, 0.003, 0.003), [0.0]);
                context.texture(&texture, &Options::DEFAULT, &at, &mut out).unwrap();
                assert_near(out, [(y * 1024 + x) as f32], 1.0);
            }
        });
        let statistics = bench.system.statistics();
        assert!(statistics.peak_cache_bytes <= (room * TILE_COST) as u64 && statistics.texel_bytes_reread > 0);
    }
}

#[test]
fn a_tile_is_read_once_however_many_threads_want_it() {
    let bench = Bench::new("");
    let (texture, reads) = counted_row(&bench, 50);
    on_threads(&bench.system, 16, |_, context| {
        (0..50).for_each(|tile| assert!(texel(context, &texture, [32 * tile, 0]).is_ok()))
    });
    assert!(reads.iter().all(|count| count.load(Relaxed) == 1));
}

#[test]
fn the_least_recently_used_tile_goes() {
    let mut bench = with_room_for(4);
    let (texture, reads) = counted_row(&bench, 6);
    for tile in [0, 1, 2, 3, 0, 4, 2, 5, 0, 1, 2, 3] {
        texel(&mut bench.context, &texture, [32 * tile, 0]).unwrap();
    }
    assert_eq!(reads.iter().map(|count| count.load(Relaxed)).collect::<Vec<_>>(), [1, 2, 1, 2, 1, 1]);
}

#[test]
fn a_loop_too_large_for_the_cache_is_right_and_gets_one_warning() {
    let mut bench = with_room_for(8);
    let (texture, _) = counted_row(&bench, 64);
    for x in (0..5).flat_map(|_| (0..64).map(|tile| 32 * tile)) {
        assert_eq!(texel(&mut bench.context, &texture, [x, 0]).unwrap(), x as f32);
    }
    let expected = "the texture cache of 36.0 KB is too small: 292.5 KB of tiles were read again; 1 MB would hold all that was used so far";
    assert_eq!(bench.messages(), [expected]);
    assert_eq!(bench.system.statistics().texel_bytes_reread, 4 * 64 * 4096);
}

#[test]
fn a_tile_that_can_never_fit_is_an_error_and_not_a_wait() {
    let mut bench = with_room_for(1);
    let (texture, _) = counted_row(&bench, 2);
    let error = texel(&mut bench.context, &texture, [0, 0]).unwrap_err();
    assert_eq!((error.kind(), error.cause()), (ErrorKind::Limit, "a tile of 4.2 KB needs a cache of 9.0 KB or more"));
}

#[test]
fn a_lower_budget_is_reached_although_another_context_is_idle() {
    let mut bench = with_room_for(400);
    let ((texture, _), mut idle) = (counted_row(&bench, 100), bench.system.context());
    let read_all =
        |context: &mut Context| (0..100).for_each(|tile| assert!(texel(context, &texture, [32 * tile, 0]).is_ok()));
    read_all(&mut idle);
    bench.system.set_cache_bytes(4 * TILE_COST);
    read_all(&mut bench.context);
    read_all(&mut idle);
    assert!(bench.system.statistics().cache_bytes <= 4 * TILE_COST as u64);
}

#[test]
fn a_second_frame_of_unchanged_files_reads_nothing() {
    let bench = Bench::new("");
    let names = ["a.tod", "b.tx"].map(|name| bench.path(name));
    names.iter().for_each(|name| picture([200, 200], 3, noise).write(name, periodic));
    let footprints: Vec<_> = (0..300).map(|index| scattered(index, [0.001, 0.1], 8.0)).collect();
    let frame = || {
        assert_eq!(bench.system.refresh(), 0);
        for name in &names {
            let texture = bench.system.open(name).unwrap();
            bench.system.context().texture_batch(&texture, &Options::DEFAULT, &footprints, 3, &mut [0.0; 900]).unwrap();
        }
        let statistics = bench.system.statistics();
        (statistics.tile_faults, statistics.bytes_read)
    };
    let first = frame();
    assert!(first.0 > 0 && frame() == first);
}

#[test]
fn prefetched_tiles_spare_the_lookups_their_faults() {
    let mut bench = Bench::new("");
    let texture = bench.make(&picture([512, 512], 1, noise), |_| {});
    let mut options = Options::DEFAULT;
    options.flip_t = true;
    bench.system.prefetch(
        &texture,
        &options,
        PrefetchHint { from: [0.0, 0.51], to: [0.49, 0.99], widths: [4.0 / 1024.0; 2] },
    );
    while bench.system.statistics().tile_faults < 4 {
        std::thread::yield_now();
    }
    bench.grey(&texture, &options, Footprint::upright(0.3, 0.7, 4.0 / 1024.0, 4.0 / 1024.0));
    assert_eq!(
        (bench.context.tile_faults(), &bench.system.statistics().textures[0].members[..]),
        (0, &[([1, 1, 0], 4)][..])
    );
}

#[test]
fn a_slow_source_is_asked_once_for_all_that_a_batch_lacks() {
    struct Slow<R>(R, Arc<Mutex<Vec<usize>>>);
    impl<R: ReadTile> ReadTile for Slow<R> {
        fn info(&self) -> &Arc<TextureInfo> {
            self.0.info()
        }
        fn read_tile(&self, _: &Tile, _: &mut [u8]) -> Result<()> {
            unreachable!("a tile was asked for alone")
        }
        fn prefers_batches(&self) -> bool {
            true
        }
        fn read_tiles(&self, tiles: &[Tile], deliver: &mut dyn FnMut(&Tile, &[u8])) {
            self.1.lock().push(tiles.len());
            self.0.read_tiles(tiles, deliver);
        }
    }
    let (mut bench, requests) = (Bench::new(""), Arc::default());
    let slow =
        bench.system.register("slow", Slow(numbered([128, 128], 16, |_| Ok(())), Arc::clone(&requests))).unwrap();
    let quick = bench.system.register("quick", numbered([128, 128], 16, |_| Ok(()))).unwrap();
    let footprints: Vec<_> = (0..50).map(|index| scattered(index, [0.001, 0.02], 4.0)).collect();
    let results = [&slow, &slow, &quick].map(|texture| {
        let mut out = [0.0; 50];
        bench.context.texture_batch(texture, &Options::DEFAULT, &footprints, 1, &mut out).unwrap();
        out
    });
    assert!(results[0] == results[2] && results[1] == results[2]);
    assert_eq!(*requests.lock(), [bench.system.statistics().tile_faults as usize / 2]);

    // So is a single lookup on the corner of four tiles, once its texture is at hand too, and a mean.
    requests.lock().clear();
    let slow =
        bench.system.register("slow", Slow(numbered([128, 128], 16, |_| Ok(())), Arc::clone(&requests))).unwrap();
    for corner in [1.0, 3.0, 5.0] {
        let at = Footprint::upright(corner / 8.0, 0.5, 0.01, 0.01);
        assert_near(bench.look(&slow, &Options::DEFAULT, at), [63.5 * 128.0 + 16.0 * corner - 0.5], 0.01);
    }
    bench.context.average(&slow, &Options::DEFAULT, &mut [0.0]).unwrap();
    assert_eq!(*requests.lock(), [4, 4, 4, 52]);
}

#[test]
fn statistics_count_what_happened_in_live_and_ended_contexts() {
    let mut bench = Bench::new("");
    let texture = bench.make(&picture([128, 64], 1, noise), |_| {});
    for x in [0, 1, 2, 64] {
        texel(&mut bench.context, &texture, [x, 0]).unwrap();
    }
    texel(&mut bench.system.context(), &texture, [0, 0]).unwrap();
    let statistics = bench.system.statistics();
    let json: serde_json::Value = serde_json::from_str(&statistics.to_json()).unwrap();
    let counts =
        ["lookups", "texel_accesses", "same_tile_accesses", "tile_faults", "shared_cache_hits", "texel_bytes_read"];
    assert_eq!(counts.map(|name| json[name].as_u64().unwrap()), [5, 5, 2, 2, 1, 2 * 64 * 64 * 4]);
    assert_eq!(json["textures"][0]["members"], serde_json::json!([{ "level": [0, 0, 0], "tiles": 2 }]));
    assert_eq!(statistics.bytes_on_disk, texture.name().metadata().unwrap().len());
    assert!(statistics.bytes_read < statistics.bytes_on_disk / 2);
    assert!(statistics.to_string().contains("5, 40.00% in the same tile as the last"));
}
