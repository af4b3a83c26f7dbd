//! Seeks, bytes and seconds on a simulated device with 10 ms a seek and 100 MB/s. docs/slow-storage.md has the figures.
//!
//! With the argument `counts` the device takes no time, and only what depends on none is measured.

mod device;
mod views;

use std::path::Path;
use std::time::{Duration, Instant};

use device::{Timing, copy_in_row_order, make_terrain, system_on_device};
use texod::{Options, TileCodec};
use views::Flight;

const SIDE: u32 = 4096;
const DISK: Timing = [Duration::from_millis(10), Duration::from_nanos(10)];
/// A device on which the transfer of JPEG-like tiles takes about as long as decoding them.
const DVD: Timing = [Duration::from_millis(10), Duration::from_nanos(100)];

const FLIGHTS: [(&str, Flight); 5] = [
    ("flight along s", Flight::over_ground(90.0)),
    ("flight along t", Flight::over_ground(0.0)),
    ("flight at 40 degrees", Flight::over_ground(40.0)),
    ("still from above, turned", Flight { heading: 40.0, pitch: 90.0, height: 960.0, frames: 1 }),
    ("still from above, along rows", Flight { heading: 0.0, pitch: 90.0, height: 960.0, frames: 1 }),
];

fn main() {
    let is_timed = !std::env::args().any(|argument| argument == "counts");
    let (folder, timing) = (tempfile::tempdir().unwrap(), if is_timed { DISK } else { Timing::default() });
    let [ours, rows] = ["ours.tod", "rows.tod"].map(|name| folder.path().join(name));
    for codec in [TileCodec::Lossless, TileCodec::Jpeg] {
        make_terrain(&ours, SIDE, codec);
        copy_in_row_order(&ours, &rows);
        println!("{codec}, {:.1} MB: seeks, MB read and seconds", megabytes(ours.metadata().unwrap().len()));
        println!("| | Rows, tiles | Rows, blocks | Ours, tiles | Ours, blocks | Ours, default |");
        let ways = [(&rows, "0"), (&rows, "128"), (&ours, "0"), (&ours, "128"), (&ours, "auto")];
        for (name, flight) in &FLIGHTS {
            let ways = ways.iter().filter(|(_, block)| is_timed || *block != "auto");
            let cells = ways.map(|(path, block)| fly(flight, path, &format!("cache_mb=32,block_kb={block}"), timing));
            println!("| {name} | {} |", cells.collect::<Vec<_>>().join(" | "));
        }
    }
    if is_timed {
        for batch in [1, usize::MAX] {
            read_finest_member(&ours, batch);
        }
    }
}

fn megabytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

fn fly(flight: &Flight, texture: &Path, settings: &str, timing: Timing) -> String {
    let ((system, work), start) = (system_on_device(settings, timing), Instant::now());
    flight.render(&system, texture);
    let work = *work.lock();
    format!("{}, {:.1}, {:.2}", work.seeks, megabytes(work.bytes), start.elapsed().as_secs_f64())
}

/// A texel of each tile, in the order of the file, so that batches gain only the overlap of reading and decoding.
fn read_finest_member(texture: &Path, batch: usize) {
    let along = |index: i32| (0..15).map(|bit| (index >> (2 * bit) & 1) << bit).sum::<i32>() * 64;
    let positions: Vec<_> = (0..(SIDE as i32 / 64).pow(2)).map(|index| [along(index), along(index >> 1), 0]).collect();
    let (system, work) = system_on_device("block_kb=128", DVD);
    let (texture, mut context, start) = (system.open(texture).unwrap(), system.context(), Instant::now());
    for part in positions.chunks(batch) {
        context.texels(&texture, &Options::DEFAULT, 0, part, &mut vec![0.0; part.len()]).unwrap();
    }
    let (seconds, work) = (start.elapsed().as_secs_f64(), *work.lock());
    let busy = (DVD[0] * work.seeks as u32 + DVD[1] * work.bytes as u32).as_secs_f64();
    let batch = batch.min(positions.len());
    println!(
        "the finest member at 10 MB/s, {batch} tiles a call: {seconds:.2} s, with the device busy for {busy:.2} s"
    );
}
