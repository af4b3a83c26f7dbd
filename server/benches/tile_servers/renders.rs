//! Renders through servers: how long a cold one takes, and what sixteen workers move.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use texod::image::{Image, ImageSpec};
use texod::inspect::StoredTexture;

use crate::delay;
use crate::program::{Served, median, scratch, texod};

const RUNS: usize = 5;
const MEGABYTE: f64 = (1 << 20) as f64;

/// Every file under a folder.
fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// A scene, and a copy of its folder that has none of the textures, as on a node.
pub struct Job {
    /// The scene, and any flags that it needs.
    arguments: Vec<OsString>,
    folder: PathBuf,
    node: PathBuf,
    textures: Vec<StoredTexture>,
}

impl Job {
    pub fn of_scene(scene: &Path) -> Self {
        Self::new(scene.parent().unwrap(), vec![scene.file_name().unwrap().into()])
    }

    /// The picture of scenes/room.rib, once its earlier frames have made its textures and shadow maps.
    pub fn living_room() -> Self {
        let (scene, folder) =
            (concat!(env!("CARGO_MANIFEST_DIR"), "/../scenes/room.rib"), scratch().join("living-room"));
        if !folder.join("out/textures/room.cube.tod").exists() {
            std::fs::create_dir_all(&folder).unwrap();
            seconds(texod("render").current_dir(&folder).args([scene, "--frames=1-99"]));
        }
        Self::new(&folder, vec![scene.into(), "--frames=100".into()])
    }

    fn new(folder: &Path, arguments: Vec<OsString>) -> Self {
        let (node, mut textures) = (scratch().join("node"), Vec::new());
        std::fs::remove_dir_all(&node).ok();
        for path in files(folder) {
            let copy = node.join(path.strip_prefix(folder).unwrap());
            match StoredTexture::open(&path) {
                Ok(texture) => textures.push(texture),
                Err(_) => {
                    drop(std::fs::create_dir_all(copy.parent().unwrap()).and_then(|()| std::fs::copy(path, copy)))
                }
            }
        }
        Self { arguments, folder: folder.to_owned(), node, textures }
    }

    fn render(&self, from: &Path, picture: &str) -> Command {
        let mut render = texod("render");
        render.current_dir(from).args(&self.arguments).arg("-o").arg(scratch().join(picture));
        render
    }
}

fn seconds(command: &mut Command) -> f64 {
    let start = Instant::now();
    assert!(command.status().unwrap().success());
    start.elapsed().as_secs_f64()
}

/// Every run has a new server and a new renderer. The files are in the system's cache for all of them.
pub fn cold(job: &Job) {
    let one_each = format!("--threads={}", std::thread::available_parallelism().unwrap());
    let cases: [(&str, u64, &[&str]); 5] = [
        ("Through a server", 0, &[]),
        ("The same, without read-ahead", 0, &["--read-ahead=off"]),
        ("The same, without spare threads", 0, &[&one_each]),
        ("5 ms added to each round trip", 5, &[]),
        ("The same, without spare threads", 5, &[&one_each]),
    ];
    let (mut local, mut served) = (Vec::new(), cases.map(|_| (Vec::new(), 0.0)));
    for _ in 0..RUNS {
        local.push(seconds(&mut job.render(&job.folder, "local.tif")));
        for ((_, millis, flags), (times, bytes)) in cases.iter().zip(&mut served) {
            let server = Served::start(&[&job.folder]);
            let address = if *millis > 0 {
                delay::before(server.address, Duration::from_millis(*millis))
            } else {
                server.address
            };
            times.push(seconds(job.render(&job.node, "served.tif").arg(format!("--server={address}")).args(*flags)));
            *bytes = server.metric("sent_bytes_total");
            let [local, served] = ["local.tif", "served.tif"].map(|name| Image::read(scratch().join(name)).unwrap());
            assert!(local.bytes() == served.bytes(), "the pictures differ");
        }
    }
    let local = median(local);
    println!("| Textures | Seconds | Of the local time | MB received |\n|---|---|---|---|");
    println!("| Local files | {local:.2} | 1 | |");
    for ((name, ..), (times, bytes)) in cases.iter().zip(served) {
        let time = median(times);
        println!("| {name} | {time:.2} | {:.2} | {:.1} |", time / local, bytes / MEGABYTE);
    }
}

/// Sixteen nodes, each with a server of its own, render the parts of one picture at once.
pub fn farm(job: &Job) {
    seconds(&mut job.render(&job.folder, "local.tif"));
    let [width, height, _] = ImageSpec::read(scratch().join("local.tif")).unwrap().size;
    let stored = job.textures.iter().map(StoredTexture::file_bytes).sum::<u64>() as f64;
    println!(
        "{} textures of {:.0} MB, or {:.0} MB on 16 nodes.\n",
        job.textures.len(),
        stored / MEGABYTE,
        16.0 * stored / MEGABYTE
    );
    println!("| Regions | Read-ahead | Network MB | Of copying | From the origin, MB | Tiles | Answered by peers |");
    println!("|---|---|---|---|---|---|---|");
    for (columns, rows, ahead) in [(4, 4, "off"), (1, 16, "off"), (4, 4, "on")] {
        let origin = Served::start(&[&job.folder, &"--locate"]);
        let parent = format!("--parent={}", origin.address);
        let nodes: Vec<_> = (0..16).map(|_| Served::start(&[&parent, &"--share"])).collect();
        let start = |(index, node): (u32, &Served)| {
            let span =
                |at: u32, parts: u32, size: u32| (at * size / parts, (at + 1) * size / parts - at * size / parts);
            let ((x, across), (y, down)) = (span(index % columns, columns, width), span(index / columns, rows, height));
            let mut render = job.render(&job.node, &format!("part{index}.tif"));
            render.args([
                "--threads=1",
                &format!("--read-ahead={ahead}"),
                &format!("--region={x},{y},{across},{down}"),
            ]);
            render.arg(format!("--server={}", node.address)).spawn().unwrap()
        };
        for mut worker in (0..).zip(&nodes).map(start).collect::<Vec<_>>() {
            assert!(worker.wait().unwrap().success());
        }
        let sum = |name: &str| nodes.iter().map(|node| node.metric(name)).sum::<f64>();
        let (from_origin, by_peers) = (origin.metric("sent_bytes_total"), sum("tiles_from_peers_total"));
        let (bytes, tiles) = (sum("upstream_bytes_total"), by_peers + sum("tiles_from_parents_total"));
        println!(
            "| {columns} x {rows} | {ahead} | {:.1} | {:.2}% | {:.1} | {tiles} | {:.0}% |",
            bytes / MEGABYTE,
            100.0 * bytes / (16.0 * stored),
            from_origin / MEGABYTE,
            100.0 * by_peers / tiles,
        );
    }
}
