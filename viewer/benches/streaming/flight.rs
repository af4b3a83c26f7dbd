//! The program's first frame and its frame rate, as the page would get them.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::client::{Client, count};

const STARTS: usize = 7;
const FLIGHT: Duration = Duration::from_secs(6);
/// The page's own fly-over.
const POSE: &str = "tilt=70&zoom=1.5&repeat=1&fresh=1";
const TEXELS_PER_SECOND: f64 = 630.0;

/// `texod view`, which ends when this is dropped.
struct Program {
    child: Child,
    client: Client,
}

impl Program {
    fn start(texture: &str, flags: &[&str]) -> Self {
        let mut texod = Command::new(std::env::var_os("TEXOD").expect("TEXOD names the program"));
        texod.args(["view", "--quiet", texture]).args(flags).env_remove("TEXOD_SERVER").stdout(Stdio::piped());
        let mut child = texod.spawn().unwrap();
        let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { child, client: Client::connect(url["http://".len()..url.len() - 1].parse().unwrap()) }
    }

    fn json(&mut self, path: &str) -> Value {
        serde_json::from_slice(&self.client.get(path)).unwrap()
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

/// From the program's start to the first frame that is not all of one colour, and to the exact one.
pub fn first_frame(texture: &str, flags: &[&str]) {
    let time = |_| {
        let start = Instant::now();
        let mut program = Program::start(texture, flags);
        let shows_texels = |pixels: &[u8]| {
            let mut opaque = pixels.as_chunks::<4>().0.iter().filter(|pixel| pixel[3] == u8::MAX);
            opaque.next().is_some_and(|first| opaque.any(|pixel| pixel != first))
        };
        while !shows_texels(&program.client.picture("").pixels) {}
        let first = start.elapsed();
        program.client.settled("");
        (first, start.elapsed())
    };
    let (mut first, mut exact): (Vec<_>, Vec<_>) = (0..STARTS).map(time).unzip();
    first.sort();
    exact.sort();
    let (median, slowest, exact) = (first[STARTS / 2], first[STARTS - 1], exact[STARTS / 2]);
    println!("first frame {median:.0?} (slowest {slowest:.0?}), exact {exact:.0?}");
}

/// Flies over ground that it has not seen, turning all the while, and then rests. The page moves with `draft` 1.
pub fn fly(texture: &str, draft: u8, flags: &[&str]) {
    let mut program = Program::start(texture, flags);
    let side = program.json("/about")["size"][0].as_f64().unwrap();
    let (start, mut times, mut exact_share) = (Instant::now(), Vec::new(), 0.0);
    let (mut x, mut y, mut view, mut bytes) = (0.25 * side, 0.3 * side, String::new(), 0);
    while start.elapsed() < FLIGHT {
        let (turn, step) = (15.0 * start.elapsed().as_secs_f64(), times.last().map_or(0.0, Duration::as_secs_f64));
        let (sin, cos) = turn.to_radians().sin_cos();
        (x, y) = (x + sin * step * TEXELS_PER_SECOND, y - cos * step * TEXELS_PER_SECOND);
        view = format!("{POSE}&x={x}&y={y}&turn={turn}");
        let asked = Instant::now();
        let picture = program.client.picture(&format!("{view}&draft={draft}"));
        times.push(asked.elapsed());
        let exact = picture.coarseness.iter().filter(|&&block| block == 0).count();
        exact_share += exact as f64 / picture.coarseness.len() as f64;
        bytes = count(&picture.head, "bytesRead");
    }
    let (seconds, rest, frames) = (start.elapsed().as_secs_f64(), Instant::now(), times.len() as f64);
    program.client.settled(&view);
    times.sort();
    println!(
        "{:.1} frames/s (slowest {:.0?}), {:.0}% of blocks exact, {:.2} MB/s read, exact after {:.0?} at rest",
        frames / seconds,
        times[times.len() - 1],
        100.0 * exact_share / frames,
        bytes as f64 / seconds / f64::from(1 << 20),
        rest.elapsed(),
    );
}
