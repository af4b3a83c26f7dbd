//! Seeks and bytes on a simulated device with 10 ms a seek. docs/slow-storage.md has the figures.

mod device;
mod views;

use std::path::Path;
use std::time::{Duration, Instant};

use device::{Timing, Work, copy_in_row_order, make_terrain, system_on_device};
use texod::{Options, TileCodec};
use views::Flight;

const SIDE: u32 = 4096;
/// 100 MB/s.
const DISK: Timing = [Duration::from_millis(10), Duration::from_nanos(10)];
/// 10 MB/s.
const DVD: Timing = [Duration::from_millis(10), Duration::from_nanos(100)];

const FLIGHTS: [(&str, Flight); 5] = [
    ("flight along s", Flight::over_ground(90.0)),
    ("flight along t", Flight::over_ground(0.0)),
    ("flight at 40 degrees", Flight::over_ground(40.0)),
    ("still from above, turned", Flight { heading: 40.0, pitch: 90.0, height: 960.0, frames: 1 }),
    ("still from above, along rows", Flight { heading: 0.0, pitch: 90.0, height: 960.0, frames: 1 }),
];

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let [ours, rows] = ["ours.tod", "rows.tod"].map(|name| folder.path().join(name));
    for codec in [TileCodec::Lossless, TileCodec::Jpeg] {
        make_terrain(&ours, SIDE, codec);
        copy_in_row_order(&ours, &rows);
        println!(
            "{codec}, {:.1} MB: seeks, MB read and the device's seconds",
            megabytes(ours.metadata().unwrap().len())
        );
        println!("| | Rows, tiles | Rows, blocks | Ours, tiles | Ours, blocks | Ours, default |");
        let ways = [(&rows, "0"), (&rows, "128"), (&ours, "0"), (&ours, "128"), (&ours, "auto")];
        for (name, flight) in &FLIGHTS {
            println!("| {name} | {} |", ways.map(|(path, block)| fly(flight, path, block)).join(" | "));
        }
    }
    [1, usize::MAX].into_iter().for_each(|batch| read_finest_member(&ours, batch));
}

fn megabytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

fn busy_seconds(work: Work, [seek, byte]: Timing) -> f64 {
    (seek * work.seeks as u32 + byte * work.bytes as u32).as_secs_f64()
}

fn fly(flight: &Flight, texture: &Path, block_kb: &str) -> String {
    // Only the default's reads depend on their time, so the others are spared the wait.
    let timing = if block_kb == "auto" { DISK } else { Timing::default() };
    let (system, work) = system_on_device(&format!("cache_mb=32,block_kb={block_kb}"), timing);
    flight.render(&system, texture);
    let work = *work.lock();
    format!("{}, {:.1}, {:.2}", work.seeks, megabytes(work.bytes), busy_seconds(work, DISK))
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
    let (seconds, busy) = (start.elapsed().as_secs_f64(), busy_seconds(*work.lock(), DVD));
    let batch = batch.min(positions.len());
    println!(
        "the finest member at 10 MB/s, {batch} tiles a call: {seconds:.2} s, with the device busy for {busy:.2} s"
    );
}
