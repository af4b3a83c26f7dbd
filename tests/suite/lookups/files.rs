//! Files that are missing, broken, changing or very many.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use texod::{Error, ErrorKind};

use super::*;

const MIDDLE: Footprint = Footprint::point(0.5, 0.5);

/// Several tiles, so that some are still unread when the file changes.
fn flat(path: &Path, value: f32) {
    picture([256, 16], 1, |x, y, _| value + noise(x, y, 0) / 1024.0)
        .write(path, |make| make.tile_size = Some([16, 16, 1]));
}

/// Writes over a file in place, as a program without a temporary file does.
fn overwrite(path: &Path, value: f32) {
    let other = path.with_file_name("other").with_extension(path.extension().unwrap());
    flat(&other, value);
    std::fs::write(path, std::fs::read(other).unwrap()).unwrap();
}

#[test]
fn files_with_the_same_top_member_each_give_their_own() {
    let mut bench = Bench::new("");
    let textures = [(Wrap::Periodic, 1.0), (Wrap::Clamp, 2.0)].map(|(wrap, scale)| {
        bench.make(&picture([8, 8], 1, |x, _, _| f32::from(x == 0)), |make| {
            (make.wrap, make.world_to_camera) = ([Some(wrap); 3], Some([scale; 16]))
        })
    });
    assert_eq!(textures.each_ref().map(|texture| texture.info().unwrap().world_to_camera.unwrap()[0]), [1.0, 2.0]);
    let mut halved = [0.0; 2];
    for (texture, out) in textures.iter().zip(halved.chunks_mut(1)) {
        bench.context.texels(texture, &Options::DEFAULT, 1, &[[0; 3]], out).unwrap();
    }
    assert_eq!(halved, [0.375, 0.5]);
}

#[test]
fn a_file_rewritten_at_once_is_seen_after_a_refresh() {
    for name in ["a.tod", "a.tx", "a.exr"] {
        let mut bench = Bench::new("");
        let (path, texture) = (bench.path(name), bench.system.texture(bench.path(name)));
        for value in [1.0, 2.0, 3.0] {
            overwrite(&path, value);
            assert_eq!(bench.system.refresh(), usize::from(value > 1.0));
            assert_near(bench.look(&texture, &Options::DEFAULT, MIDDLE), [value], 0.01);
        }
    }
}

#[test]
fn a_file_replaced_in_use_gives_old_values_or_says_that_it_changed() {
    for (name, settings) in ["a.tod", "a.tx"]
        .into_iter()
        .flat_map(|name| ["max_open_files=1", "", "mmap=1"].map(|settings| (name, settings)))
    {
        for replace in [flat, overwrite] {
            let mut bench = Bench::new(settings);
            flat(&bench.path(name), 1.0);
            let texture = bench.system.open(bench.path(name)).unwrap();
            assert_near(bench.look(&texture, &Options::DEFAULT, MIDDLE), [1.0], 0.01);
            bench.make(&picture([2, 2], 1, noise), |_| {});
            replace(&bench.path(name), 2.0);
            for x in (0..256).step_by(8) {
                match texel(&mut bench.context, &texture, [x, 8]) {
                    Ok(value) => assert_near([value], [1.0], 0.01),
                    Err(error) => assert_eq!(error.kind(), ErrorKind::Changed, "{error}"),
                }
            }
            assert_eq!(bench.system.refresh(), 1);
            assert_near([texel(&mut bench.context, &texture, [3, 8]).unwrap()], [2.0], 0.01);
        }
    }
}

#[test]
fn a_read_that_fails_once_works_the_next_time() {
    let (mut bench, failed) = (Bench::new(""), AtomicBool::new(false));
    let flaky = numbered([8, 8], 8, move |_| {
        if failed.swap(true, Relaxed) { Ok(()) } else { Err(Error::new(ErrorKind::Io, "a hiccup")) }
    });
    let texture = bench.system.register("flaky", flaky).unwrap();
    assert_eq!(texel(&mut bench.context, &texture, [2, 1]).unwrap_err().to_string(), "flaky: a hiccup");
    assert_eq!(texel(&mut bench.context, &texture, [2, 1]).unwrap(), 10.0);
}

#[test]
fn a_broken_tile_spoils_only_the_lookups_that_touch_it() {
    let (mut bench, mut out) = (Bench::new(""), [0.0; 3]);
    let source = numbered([24, 8], 8, |tile| if tile.number == 1 { panic!("a decoder's fault") } else { Ok(()) });
    let texture = bench.system.register("holed", source).unwrap();
    let options = options(|options| (options.missing_color, options.filter) = ([-1.0; 4], Filter::Closest));
    let footprints = [1.5, 9.5, 17.5].map(|x| Footprint::point(x / 24.0, 0.0));
    let error = bench.context.texture_batch(&texture, &options, &footprints, 1, &mut out).unwrap_err();
    assert_eq!((out, error.kind(), bench.messages().len()), ([1.0, -1.0, 17.0], ErrorKind::Corrupt, 1));
}

#[test]
fn a_missing_file_looked_up_a_million_times_gets_one_message_and_few_opens() {
    let (mut bench, mut out) = (Bench::new(""), [0.0; 5]);
    let texture = bench.system.texture(bench.path("absent.tod"));
    let options = options(|options| (options.missing_color, options.fill) = ([1.0, 0.0, 1.0, 0.5], 0.25));
    for _ in 0..1_000_000 {
        assert_eq!(
            bench.context.texture(&texture, &options, &MIDDLE, &mut out).unwrap_err().kind(),
            ErrorKind::NotFound
        );
    }
    assert_eq!(out, [1.0, 0.0, 1.0, 0.5, 0.25]);
    assert_eq!(bench.messages(), [format!("{}: no such file", bench.path("absent.tod").display())]);
    let statistics = bench.system.statistics();
    assert!(statistics.file_opens < 30 && statistics.cache_bytes == 0 && statistics.textures[0].error.is_some());
}

#[test]
fn a_file_that_appears_later_is_found_without_a_refresh() {
    let mut bench = Bench::new("");
    let texture = bench.system.texture(bench.path("late.tod"));
    assert!((0..5).all(|_| texel(&mut bench.context, &texture, [0, 0]).is_err()));
    flat(texture.name(), 4.0);
    let retry = |_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        texel(&mut bench.context, &texture, [0, 0]).ok()
    };
    assert_near([(0..500).find_map(retry).unwrap()], [4.0], 0.01);
}

#[test]
fn search_paths_are_tried_in_order() {
    let mut bench = Bench::new("");
    let folders = ["first", "second"].map(|name| bench.path(name));
    folders.iter().for_each(|folder| std::fs::create_dir(folder).unwrap());
    bench.system.set_search_paths(folders.to_vec());
    for (folder, value) in folders.iter().zip([1.0, 2.0]).rev() {
        flat(&folder.join("sought.1001.tod"), value);
        bench.system.refresh();
        for name in ["sought.1001.tod", "sought.<UDIM>.tod"] {
            assert_near(bench.look(&bench.system.open(name).unwrap(), &Options::DEFAULT, MIDDLE), [value], 0.01);
        }
    }
}

#[cfg(unix)]
#[test]
fn a_hundred_thousand_textures_are_in_use_at_once_within_the_limits() {
    const FILES: u32 = 100;
    let mut bench = Bench::new("cache_mb=2,max_open_files=8");
    (0..FILES)
        .for_each(|index| picture([1, 1], 1, |_, _, _| index as f32).write(&bench.path(&index.to_string()), |_| {}));
    // A thousand names for the folder make each file a thousand textures.
    (0..1000).for_each(|link| std::os::unix::fs::symlink(".", bench.path(&format!("link{link}"))).unwrap());
    let name = |index: u32| bench.path(&format!("link{}/{}", index / FILES, index % FILES));
    let textures: Vec<_> = (0..100_000).map(|index| (index % FILES, bench.system.texture(name(index)))).collect();
    for (value, texture) in textures.iter().chain(textures.iter().step_by(97)) {
        assert_eq!(texel(&mut bench.context, texture, [0, 0]).unwrap(), *value as f32);
    }
    let statistics = bench.system.statistics();
    assert_eq!((statistics.textures.len(), statistics.peak_open_files), (100_000, 8));
    assert!(statistics.peak_cache_bytes <= 2 << 20);
}

#[test]
fn settings_are_parsed_or_refused_by_name() {
    let settings: Settings = " cache_mb = 0.5, convert_dir=\"a,b\",mmap=1,".parse().unwrap();
    assert_eq!(
        (settings.cache_bytes, settings.conversion_folder, settings.memory_map),
        (1 << 19, Some("a,b".into()), true)
    );
    for (list, word) in
        [("cache_mb=-1", "cache_mb"), ("cache=1", "cache"), ("max_open_files=0", "max_open_files"), ("mmap=2", "mmap")]
    {
        assert!(list.parse::<Settings>().err().unwrap().to_string().contains(word));
    }
}
