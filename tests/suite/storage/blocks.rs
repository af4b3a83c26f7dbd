//! Block reads, direct reads and the second level.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use texod::image::ImageSpec;
use texod::make::TextureFormat;
use texod::stream::{Answer, Stream};
use texod::{ColorSpace, ErrorKind, Footprint, Options, Pattern, Settings, TexelType, TextureSystem, TileCodec};

use super::device::{Timing, copy_in_row_order, make_terrain, system_on_device};
use super::views::Flight;
use super::{Made, bytes_of_scenery, image, scenery, texels, write_old};

const KB: u64 = 1 << 10;

fn traced(settings: &str) -> (TextureSystem, Arc<Mutex<Vec<Range<u64>>>>) {
    let (mut settings, reads) = (settings.parse::<Settings>().unwrap(), Arc::<Mutex<Vec<_>>>::default());
    let record = Arc::clone(&reads);
    settings.storage.on_read = Some(Arc::new(move |_, range| record.lock().push(range)));
    (TextureSystem::new(settings), reads)
}

fn finest(system: &TextureSystem, path: &Path, step: usize) -> Vec<f32> {
    texels(&mut system.context(), &system.open(path).unwrap(), 0, step).unwrap()
}

fn picture() -> Made {
    Made::new(&bytes_of_scenery([700, 500], 3), TileCodec::Lossless)
}

#[test]
fn our_order_in_blocks_needs_at_most_a_quarter_of_the_seeks_of_row_order_tile_by_tile() {
    let folder = tempfile::tempdir().unwrap();
    let [ours, rows] = ["ours", "rows"].map(|name| folder.path().join(name));
    make_terrain(&ours, 2048, TileCodec::Lossless);
    copy_in_row_order(&ours, &rows);
    for heading in [0.0, 40.0, 90.0] {
        let [(picture, few), (same_picture, many)] = [(&ours, 128), (&rows, 0)].map(|(path, block)| {
            let (system, work) = system_on_device(&format!("cache_mb=32,block_kb={block}"), Timing::default());
            (Flight::over_ground(heading).render(&system, path), work.lock().seeks)
        });
        assert_eq!(picture, same_picture);
        assert!(4 * few <= many, "{few} seeks against {many} at {heading} degrees");
    }
}

#[test]
fn blocks_are_aligned_and_each_is_read_once_and_in_order() {
    let made = picture();
    let (want, len) = (finest(&traced("block_kb=0").0, &made.path, 7), made.stored().file_bytes());
    for kilobytes in [4, 32, 128] {
        let (system, reads) = traced(&format!("block_kb={kilobytes}"));
        assert_eq!(finest(&system, &made.path, 7), want);
        let (reads, size) = (reads.lock().clone(), kilobytes * KB);
        assert!(reads.iter().all(|read| read.start % size == 0 && read.end == (read.start + size).min(len)));
        assert!(reads.is_sorted_by(|a, b| a.end <= b.start), "{reads:?}");
        let statistics = system.statistics();
        assert_eq!(statistics.file_reads, reads.len() as u64);
        assert_eq!(statistics.bytes_read, reads.iter().map(|read| read.end - read.start).sum::<u64>());
    }
}

#[test]
fn every_way_of_reading_gives_the_same_texels_in_every_format() {
    for format in [TextureFormat::Tod, TextureFormat::Tiff, TextureFormat::Exr] {
        let made = Made::try_new(&bytes_of_scenery([300, 200], 3), |options| options.format = Some(format)).unwrap();
        let want = finest(&TextureSystem::default(), &made.path, 3);
        let ways = ["direct_io=1", "direct_io=1,block_kb=0", "direct_io=1,mmap=1", "block_kb=8,mmap=1"];
        for settings in ways.into_iter().chain(["block_kb=128,cache_mb=0.06", "block_kb=128,cache_mb=0.3"]) {
            let (system, _) = traced(settings);
            assert_eq!(finest(&system, &made.path, 3), want, "{format} with {settings}");
            let statistics = system.statistics();
            assert!(statistics.peak_cache_bytes <= statistics.cache_budget);
        }
    }
}

#[test]
fn direct_reads_are_of_whole_sectors_unless_a_warning_says_that_they_are_refused() {
    let (made, warnings) = (picture(), Arc::<Mutex<Vec<String>>>::default());
    let mut settings: Settings = "direct_io=1,block_kb=0,max_open_files=1".parse().unwrap();
    let (record, (sender, reads)) = (Arc::clone(&warnings), mpsc::channel());
    settings.on_message = Some(Arc::new(move |message| record.lock().push(message.to_string())));
    settings.storage.on_read = Some(Arc::new(move |_, range| sender.send(range).unwrap()));
    let system = TextureSystem::new(settings);
    finest(&system, &made.path, 64);
    assert_eq!(reads.try_iter().all(|read| read.start % 4096 == 0), warnings.lock().is_empty());

    // Linux refuses them in /proc, whose files are then read as usual and found to be no textures.
    if cfg!(target_os = "linux") {
        for name in ["/proc/self/status", "/proc/self/stat"] {
            assert_ne!(system.open(name).unwrap_err().kind(), ErrorKind::Io);
        }
        assert!(matches!(&warnings.lock()[..], [one] if one.contains("direct reads are not possible")));
    }
}

#[test]
fn a_device_is_read_in_blocks_only_once_it_proves_slow() {
    let made = picture();
    // This machine's disk may be slow itself. A read lies between its neighbours' starts, so those tell which of them
    // can have taken the 2 ms that count as slow; blocks need eight such.
    let (mut settings, (sender, starts)) = (Settings::default(), mpsc::channel());
    settings.storage.on_read = Some(Arc::new(move |_, range| sender.send((Instant::now(), range)).unwrap()));
    let mut times = vec![Instant::now()];
    finest(&TextureSystem::new(settings), &made.path, 64);
    for (start, read) in starts.try_iter() {
        times.push(start);
        let slow_reads = times.windows(3).filter(|near| near[2] - near[0] >= Duration::from_millis(2)).count();
        assert!(read.end - read.start <= 12 * KB || slow_reads >= 8, "{read:?} after {slow_reads} slow reads");
    }
    assert!(times.len() > 8);

    let [tile_by_tile, slow] = ["block_kb=0", ""].map(|settings| {
        let (system, work) = system_on_device(settings, [Duration::from_millis(3), Duration::ZERO]);
        finest(&system, &made.path, 64);
        (work.lock().seeks, system.statistics().file_reads)
    });
    assert!(slow.0 <= 14 && tile_by_tile.1 > 88, "{slow:?} against {tile_by_tile:?}");
}

#[test]
fn evicted_tiles_come_back_from_compressed_blocks_within_the_budget() {
    // Decoded, these tiles take 4 MB: 16 bits for each value that is a byte on disk.
    let smooth = image(ImageSpec::new([1024, 704], 3, TexelType::U8), |x, y, channel| scenery(x / 2, y / 2, channel));
    let made = Made::try_new(&smooth, |options| options.color_space = Some(ColorSpace::Srgb)).unwrap();
    let bytes_of_later_passes = |settings: &str| {
        let (system, _) = traced(settings);
        let want = finest(&system, &made.path, 64);
        let first = system.statistics().bytes_read;
        (0..3).for_each(|_| assert_eq!(finest(&system, &made.path, 64), want));
        let statistics = system.statistics();
        assert!(statistics.texel_bytes_reread > 3 << 20 && statistics.peak_cache_bytes <= 3 << 20);
        statistics.bytes_read - first
    };
    assert!(bytes_of_later_passes("cache_mb=3,block_kb=0") > 100 * KB);
    assert_eq!(bytes_of_later_passes("cache_mb=3,block_kb=64"), 0);
}

#[test]
fn compressed_tiles_leave_a_stream_room_for_the_tiles_in_view() {
    for (codec, settings) in
        [(TileCodec::Lossless, "cache_mb=1,block_kb=32"), (TileCodec::Jpeg, "cache_mb=1,block_kb=0")]
    {
        let made = Made::try_new(&bytes_of_scenery([8192, 384], 3), |options| {
            (options.codec, options.pattern) = (codec, Some(Pattern::Single));
        });
        let (made, (system, _)) = (made.unwrap(), traced(settings));
        let stream = Stream::new(&system, "threads=0".parse().unwrap()).unwrap();
        let (texture, mut context) = (system.open(&made.path).unwrap(), stream.context());
        // A view of 8 x 6 tiles, which take 0.6 MB, moves along the texture.
        for left in 0..120 {
            let middle = |at: u32| [(left + at % 8) as f32 + 0.5, (at / 8) as f32 + 0.5];
            let view: Vec<_> = (0..48).map(middle).map(|[x, y]| Footprint::point(x / 128.0, y / 6.0)).collect();
            let is_exact = |_| {
                let answer = context.texture_batch(&texture, &Options::DEFAULT, &view, 1, &mut [0.0; 48]).unwrap();
                stream.end_frame();
                stream.fetch(u64::MAX);
                answer == Answer::Exact
            };
            assert!((0..4).any(is_exact), "{codec}: the view at {left} stays coarse");
        }
        assert_eq!(system.statistics().texel_bytes_reread, 0, "{codec}");
    }
}

#[test]
fn a_batch_is_decoded_while_its_later_blocks_are_read() {
    let made = picture();
    let (last_block, mut settings) = (made.stored().file_bytes(), "block_kb=16".parse::<Settings>().unwrap());
    let (reached, (resume, resumed)) = (mpsc::channel(), mpsc::channel());
    let (tell, resumed) = (reached.0, Mutex::new(resumed));
    settings.storage.on_read = Some(Arc::new(move |_, range| {
        if range.end == last_block {
            tell.send(std::thread::current().id()).unwrap();
            resumed.lock().recv().unwrap()
        }
    }));
    let system = TextureSystem::new(settings);
    std::thread::scope(|scope| {
        let lookups = scope.spawn(|| finest(&system, &made.path, 64));
        let (reader, decoded) = (reached.1.recv().unwrap(), system.statistics().tile_faults);
        resume.send(()).unwrap();
        assert_ne!(reader, lookups.thread().id());
        assert!((40..88).contains(&decoded), "{decoded} tiles were decoded before the last read");
    });
}

#[test]
fn many_threads_share_blocks_in_a_tiny_cache() {
    let made = picture();
    let want = finest(&TextureSystem::default(), &made.path, 31);
    let (system, _) = traced("block_kb=128,cache_mb=0.15,max_open_files=1");
    std::thread::scope(|scope| {
        for _ in 0..24 {
            scope.spawn(|| assert_eq!(finest(&system, &made.path, 31), want));
        }
    });
    assert!(system.statistics().peak_cache_bytes <= system.statistics().cache_budget);
}

#[test]
fn damage_in_a_block_spoils_only_its_own_tile() {
    let made = picture();
    let mut bytes = std::fs::read(&made.path).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    write_old(&made.path, &bytes);
    let (system, _) = traced("block_kb=128");
    let (texture, mut context) = (system.open(&made.path).unwrap(), system.context());
    assert_eq!(texels(&mut context, &texture, 0, 64).unwrap_err().kind(), ErrorKind::Corrupt);
    assert_eq!(system.statistics().tile_faults, 87);
    context.texels(&texture, &Options::DEFAULT, 0, &[[699, 440, 0]], &mut [0.0]).unwrap();
}

#[test]
fn a_block_size_that_makes_no_sense_is_refused() {
    for size in ["2", "48", "256", "-4", "big"] {
        let error = format!("block_kb={size}").parse::<Settings>().err().unwrap();
        assert!(error.to_string().contains("a power of two from 4 to 128"), "{error}");
    }
}
