//! The background threads: that no lookup waits for them, and that they keep to their limits.

use std::io::Read as _;
use std::net::TcpListener;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use texod::stream::StreamSettings;

use super::*;

const EVER: Duration = Duration::from_secs(600);

#[test]
fn lookups_go_on_while_reads_hang_and_few_are_in_flight() {
    let mut rig = Rig::new("", "threads=3,tiles_per_request=2");
    let (gate, (entered, entries)) = (Arc::new(parking_lot::RwLock::new(())), mpsc::channel());
    let (held, own_gate) = (gate.write(), Arc::clone(&gate));
    let texture = rig.levels_with(Pattern::Single, move |_| {
        entered.send(()).ok();
        drop(own_gate.read());
        Ok(())
    });
    let all: Vec<_> = (0..32).map(|column| in_tile(column, 3)).collect();
    let look = |rig: &mut Rig| rig.context.texture_batch(&texture, &Options::DEFAULT, &all, 1, &mut [0.0; 32]).unwrap();
    assert_eq!(look(&mut rig), Answer::Coarse);
    assert_eq!(entries.iter().take(2).count(), 2, "fetching starts before the frame ends");
    assert_eq!((look(&mut rig), rig.context.wants().len()), (Answer::Coarse, 32));
    rig.stream.end_frame();
    let status = rig.stream.status();
    assert_eq!((status.in_flight, status.queued), (4, 28));

    // One thread is kept for files.
    let local = rig.bench.make(&picture([8, 8], 1, |_, _, _| 5.0), periodic);
    while look(&mut rig) == Answer::Coarse && rig.look(&local, in_tile(9, 9)).1.is_some() {
        rig.stream.end_frame();
        rig.stream.wait(Duration::from_millis(2));
    }
    rig.stream.end_frame();
    drop(held);
    assert!(rig.stream.wait(EVER));
    assert_eq!((look(&mut rig), rig.take_reads().len()), (Answer::Exact, 32));
}

#[test]
fn lookups_go_on_while_an_opening_hangs() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut rig = Rig::new("timeout=600", "");
    let texture = rig.bench.system.texture(format!("http://{}/far.tod", silent.local_addr().unwrap()));
    assert_eq!(rig.look(&texture, in_tile(0, 0)).1, Some(Want::UNOPENED));
    let (mut connection, _) = silent.accept().unwrap();
    assert!(connection.read(&mut [0; 16]).unwrap() > 0);

    assert_eq!(rig.look(&texture, in_tile(0, 0)).1, Some(Want::UNOPENED));
    assert_eq!((rig.bench.system.statistics().tile_faults, texture.is_open()), (0, false));
    rig.stream.end_frame();
    assert_eq!(rig.stream.status().in_flight, 1);
    drop((connection, silent));
}

/// The bound is from below, and a slow disk does not turn block reads on, so a slow machine cannot fail it.
#[test]
fn the_bandwidth_holds_for_fetches_and_for_lookups_that_wait() {
    for is_waiting in [false, true] {
        let mut rig = Rig::new("block_kb=0", "bandwidth_mb=0.25");
        let texture = rig.bench.make(&picture([256, 128], 1, noise), |options| {
            (options.pattern, options.tile_size) = (Some(Pattern::Single), Some([32, 32, 1]));
        });
        let start = Instant::now();
        rig.context.set_waiting(is_waiting);
        for index in 0..32 {
            let at = Footprint::point(((index % 8) as f32 + 0.5) / 8.0, ((index / 8) as f32 + 0.5) / 4.0);
            assert_eq!(rig.look(&texture, at).1.is_none(), is_waiting);
        }
        rig.stream.end_frame();
        assert!(rig.stream.wait(EVER));
        let (bytes, seconds) = (rig.stream.status().bytes_read, start.elapsed().as_secs_f64());
        assert!(bytes > 20 * TILE_BYTES && bytes <= rig.bench.system.statistics().bytes_read);
        assert!(seconds >= (bytes - 2 * TILE_BYTES) as f64 / f64::from(1 << 18) - 0.05, "{bytes} in {seconds}");
    }
}

#[test]
fn threads_that_look_and_fetch_in_a_small_cache_get_only_exact_bits() {
    let (mut waiting, rig) = (Bench::new(""), Rig::new("cache_mb=0.25", ""));
    let made = waiting.make(&picture([512, 512], 1, noise), |options| options.tile_size = Some([16, 16, 1]));
    let texture = rig.bench.system.texture(made.name());
    let footprints = |thread: u32| (0..300).map(move |index| scattered(1000 * thread + index, [0.001, 0.02], 8.0));
    let work: Vec<Vec<_>> = (0..4)
        .map(|thread| footprints(thread).map(|at| (at, waiting.grey(&made, &Options::DEFAULT, at))).collect())
        .collect();
    std::thread::scope(|scope| {
        for mut left in work {
            let (stream, texture) = (&rig.stream, &texture);
            scope.spawn(move || {
                let (mut context, mut out) = (stream.context(), [0.0]);
                while !left.is_empty() {
                    left.retain(|(at, exact)| {
                        let answer = context.texture(texture, &Options::DEFAULT, at, &mut out).unwrap();
                        assert!(answer == Answer::Coarse || out[0] == *exact);
                        answer == Answer::Coarse
                    });
                    stream.end_frame();
                    stream.wait(EVER);
                }
            });
        }
    });
    let statistics = rig.bench.system.statistics();
    assert!(statistics.peak_cache_bytes <= statistics.cache_budget);
}

#[test]
fn bad_settings_are_named() {
    let system = TextureSystem::default();
    let cases =
        [("threads=1000", "limit is 256"), ("tiles_per_request=0", "one tile"), ("bandwidth_mb=0", "bandwidth_mb")];
    for (list, cause) in cases.into_iter().chain([("order=best", "first-come"), ("placeholder=1 2", "four numbers")]) {
        let error = list.parse::<StreamSettings>().and_then(|settings| Stream::new(&system, settings)).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
