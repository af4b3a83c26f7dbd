//! The library in a host that forks, limits its files, and leaves signals to end it as a C program does.
#![allow(unsafe_code)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Barrier};

use rustix::process::{Pid, Resource, Rlimit, Signal, WaitOptions, kill_process, setrlimit, waitpid};
use texod::stream::{Answer, Stream, StreamSettings};
use texod::{Footprint, Options, PrefetchHint, Result, Settings, TexelType, TextureSystem};

use crate::farm::*;
use crate::process::{alone, given, run_alone};
use crate::web::{Web, reply, usual};

/// Runs `test` in a process of its own, in a folder with `wood.tod` and `wood.ppm`. It is given the settings and the
/// names that reach that texture: as a file, on a server, at a URL, and at one that sends no ranges.
fn as_guest(name: &str, test: impl FnOnce([(String, String); 4])) {
    let Some(given) = given() else {
        let folder = folder();
        let image = [format!("P6 {SIDE} {SIDE} 255 ").as_bytes(), picture(SIDE, TexelType::U8, 1).bytes()].concat();
        std::fs::write(folder.path().join("wood.ppm"), image).unwrap();
        let (server, web) = (serve(&folder), Web::start(&folder, usual));
        let whole = Web::start(&folder, |request| reply("200 OK", request.file));
        let places = format!("{} {} {}", server.address(), web.wood(), whole.wood());
        return run_alone(alone(&format!("guest::{name}"), places).current_dir(&folder));
    };
    let [server, url, whole] = <[&str; 3]>::try_from(given.split(' ').collect::<Vec<_>>()).unwrap();
    let ways = [("", "wood.tod"), (&*format!("server={server}"), "wood.tod"), ("", url), ("", whole)];
    test(ways.map(|(settings, name)| (settings.into(), name.into())));
}

/// Runs `work` in a child, which a signal ends if it hangs.
fn fork(work: impl FnOnce()) -> Pid {
    // SAFETY: the child runs only the test's own code, and ends without unwinding into the harness.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(300);
            libc::_exit(catch_unwind(AssertUnwindSafe(work)).is_err().into());
        }
        Pid::from_raw(child).unwrap()
    }
}

#[track_caller]
fn join(child: Pid) {
    assert_eq!(waitpid(Some(child), WaitOptions::empty()).unwrap().unwrap().1.exit_status(), Some(0));
}

fn expected() -> Vec<f32> {
    texels(&client(""), "wood.tod", 0..TILES).unwrap()
}

#[track_caller]
fn assert_right_or_refused(outcome: Result<Vec<f32>>, expected: &[f32]) {
    match outcome {
        Ok(values) => assert_eq!(values, expected),
        Err(error) => assert!(error.cause().contains("was forked"), "{error}"),
    }
}

#[test]
fn children_and_their_parent_all_get_values() {
    as_guest("children_and_their_parent_all_get_values", |ways| {
        let expected = expected();
        let with = ["", "read_ahead=1", "disk_cache=tiles,disk_cache_mb=4"];
        for ((settings, name), more) in ways.iter().flat_map(|way| with.map(|more| (way, more))) {
            let system = client(&format!("{settings},{more}"));
            texels(&system, name, 0..1).unwrap();
            let check = || assert_eq!(texels(&system, name, 0..TILES).unwrap(), expected);
            let children = [fork(check), fork(|| [fork(check), fork(check)].into_iter().for_each(join))];
            // A child that ends its system must not end its parent's connections.
            let mut system = Some(system);
            join(fork(|| drop(system.take())));
            children.into_iter().for_each(join);
            let system = system.unwrap();
            assert_eq!(texels(&system, name, 0..TILES).unwrap(), expected);
            assert_eq!(system.statistics().network.servers_lost, 0);
            std::fs::remove_dir_all("tiles").ok();
        }
    });
}

#[test]
fn a_fork_among_busy_threads_leaves_no_child_hanging() {
    as_guest("a_fork_among_busy_threads_leaves_no_child_hanging", |ways| {
        let expected = expected();
        for (settings, name) in &ways[..3] {
            let (system, rounds) = (client(&format!("{settings},cache_mb=64k,max_open_files=1")), AtomicU64::new(0));
            let stop = AtomicBool::new(false);
            std::thread::scope(|scope| {
                for _ in 0..4 {
                    scope.spawn(|| {
                        while !stop.load(Relaxed) {
                            sweep(&system, name, 1.0).unwrap();
                            rounds.fetch_add(1, Relaxed);
                        }
                    });
                }
                eventually(|| rounds.load(Relaxed) > 0);
                let child = || {
                    assert_right_or_refused(texels(&system, name, 0..TILES), &expected);
                    system.refresh();
                    system.statistics();
                };
                let children = [(); 20].map(|()| fork(child));
                stop.store(true, Relaxed);
                children.into_iter().for_each(join);
            });
        }
    });
}

#[test]
fn a_child_does_without_the_threads_of_streams_and_pools() {
    as_guest("a_child_does_without_the_threads_of_streams_and_pools", |_| {
        let (system, options) = (client(""), Options::default());
        let (texture, stream) = (system.open("wood.tod").unwrap(), Stream::new(&system, StreamSettings::default()));
        let prefetch = |corner: f32| {
            let (hint, before) =
                (PrefetchHint { from: [corner; 2], to: [corner; 2], widths: [0.0; 2] }, system.statistics());
            system.prefetch(&texture, &options, hint);
            eventually(|| system.statistics().tile_faults > before.tile_faults);
        };
        prefetch(0.1);
        // The fork must not find the pool's thread still busy, however slow the machine.
        texels(&system, "wood.tod", 0..1).unwrap();
        join(fork(|| {
            prefetch(0.9);
            let (stream, at, [mut streamed, mut waited]) =
                (stream.unwrap(), Footprint::upright(0.5, 0.5, 0.0, 0.0), [[0.0; 3]; 2]);
            assert_eq!(stream.context().texture(&texture, &options, &at, &mut streamed).unwrap(), Answer::Exact);
            system.context().texture(&texture, &options, &at, &mut waited).unwrap();
            stream.end_frame();
            assert!(streamed == waited && stream.wait(PATIENT));
        }));
    });
}

/// A system whose first read of a file with this ending waits twice at the barrier.
fn halting_system(ending: &'static str, barrier: &Arc<Barrier>) -> TextureSystem {
    let (mut settings, barrier, has_halted) = (Settings::default(), Arc::clone(barrier), AtomicBool::new(false));
    settings.conversion_folder = Some("converted".into());
    settings.storage.on_read = Some(Arc::new(move |path: &Path, _| {
        if path.to_string_lossy().ends_with(ending) && !has_halted.swap(true, Relaxed) {
            barrier.wait();
            barrier.wait();
        }
    }));
    TextureSystem::new(settings)
}

#[test]
fn a_child_of_a_fork_that_could_not_wait_is_refused_and_may_start_afresh() {
    as_guest("a_child_of_a_fork_that_could_not_wait_is_refused_and_may_start_afresh", |_| {
        let (expected, barrier) = (expected(), Arc::new(Barrier::new(2)));
        let system = halting_system("wood.tod", &barrier);
        std::thread::scope(|scope| {
            let lookups = scope.spawn(|| texels(&system, "wood.tod", 0..TILES));
            barrier.wait();
            join(fork(|| {
                for name in ["wood.tod", "wood.ppm"] {
                    assert!(texels(&system, name, 0..1).unwrap_err().cause().contains("was forked"));
                }
                assert_eq!((system.refresh(), system.statistics().lookups), (0, 0));
                assert_eq!(texels(&client("convert_dir=converted"), "wood.ppm", 0..TILES).unwrap(), expected);
            }));
            barrier.wait();
            assert_eq!(lookups.join().unwrap().unwrap(), expected);
        });
    });
}

#[test]
fn another_process_waits_for_a_conversion_and_not_for_a_child_forked_during_it() {
    as_guest("another_process_waits_for_a_conversion_and_not_for_a_child_forked_during_it", |_| {
        let (expected, barrier) = (expected(), Arc::new(Barrier::new(2)));
        // The conversion's lock is held until its result has been opened.
        let system = halting_system(".tod", &barrier);
        std::thread::scope(|scope| {
            let conversion = scope.spawn(|| system.open("wood.ppm"));
            barrier.wait();
            let sleeper = fork(|| std::thread::sleep(std::time::Duration::from_secs(200)));
            let files = Path::new("converted").read_dir().unwrap().map(|entry| entry.unwrap().path());
            files.filter(|path| path.extension().is_some()).for_each(|path| std::fs::remove_file(path).unwrap());
            let other = fork(|| {
                let mut settings: Settings = "convert_dir=converted".parse().unwrap();
                settings.on_message = Some(Arc::new(|message| std::fs::write("told", message.to_string()).unwrap()));
                assert_eq!(texels(&TextureSystem::new(settings), "wood.ppm", 0..TILES).unwrap(), expected);
            });
            let warning = "wood.ppm: waiting for another process's conversion in converted";
            eventually(|| std::fs::read_to_string("told").is_ok_and(|told| told == warning));
            barrier.wait();
            conversion.join().unwrap().unwrap();
            join(other);
            assert!(waitpid(Some(sleeper), WaitOptions::NOHANG).unwrap().is_none());
            kill_process(sleeper, Signal::KILL).unwrap();
        });
    });
}

#[test]
fn a_limit_on_file_sizes_is_a_warning_or_an_error() {
    as_guest("a_limit_on_file_sizes_is_a_warning_or_an_error", |[_, (server, _), _, (_, whole)]| {
        let expected = expected();
        client(&format!("{server},disk_cache=earlier,disk_cache_mb=8")).open("wood.tod").unwrap();
        setrlimit(Resource::Fsize, Rlimit { current: Some(100 << 10), maximum: Some(100 << 10) }).unwrap();
        let caches = ["new", "earlier", "earlier,disk_cache_mb=8"].map(|cache| format!("{server},disk_cache={cache}"));
        for (settings, name) in caches.iter().map(|settings| (&**settings, "wood.tod")).chain([("", &*whole)]) {
            let (system, messages) = listening_client(settings);
            assert_eq!(texels(&system, name, 0..TILES).unwrap(), expected);
            assert!(matches!(&messages.lock()[..], [only] if only.ends_with("(ulimit -f)")), "{messages:?}");
        }
        assert_eq!(Path::new("earlier/texod-tiles-1").metadata().unwrap().len(), 8 << 20);
        let error = client("convert_dir=converted").open("wood.ppm").unwrap_err().to_string();
        assert!(error.starts_with("wood.ppm: cannot convert it") && error.contains("too large"), "{error}");
        assert!(texod::output::write("large", &[&[0; 101 << 10]]).is_err());
    });
}

#[test]
fn a_server_that_hangs_up_raises_no_signal() {
    as_guest("a_server_that_hangs_up_raises_no_signal", |_| {
        let address = crate::mock::listen(drop);
        // SAFETY: it sets the action that a C program starts with.
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
        // So long a name is still being written when the reset comes.
        let name = "a".repeat(4000);
        for _ in 0..20 {
            for scheme in ["", "tls://"] {
                assert!(client(&format!("server={scheme}{address}")).open(&name).is_err());
            }
            assert!(client("retry_for=0").open(format!("http://{address}/{}", name.repeat(15))).is_err());
        }
    });
}

#[cfg(target_os = "linux")]
#[test]
fn the_librarys_threads_leave_signals_to_the_host() {
    as_guest("the_librarys_threads_leave_signals_to_the_host", |[_, (server, name), ..]| {
        let system = client(&server);
        system.open(name).unwrap();
        let statuses = Path::new("/proc/self/task").read_dir().unwrap();
        let mut statuses = statuses.map(|task| std::fs::read_to_string(task.unwrap().path().join("status")).unwrap());
        let blocks_term = |status: &str| {
            let mask = status.lines().find_map(|line| line.strip_prefix("SigBlk:\t")).unwrap();
            u64::from_str_radix(mask, 16).unwrap() >> (libc::SIGTERM - 1) & 1 == 1
        };
        assert!(blocks_term(&statuses.find(|status| status.starts_with("Name:\ttexod-link")).unwrap()));
        assert!(!blocks_term(&std::fs::read_to_string("/proc/thread-self/status").unwrap()));
    });
}
