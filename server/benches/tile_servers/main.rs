//! The tile servers' figures, from real processes on loopback. benches/tile-servers.sh builds and runs it.

mod delay;
mod load;
mod program;
#[path = "../../tests/suite/raw.rs"]
mod raw;
mod renders;
mod room;

use std::path::Path;

use renders::Job;

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let Some((part, rest)) = arguments.split_first() else {
        return eprintln!("run benches/tile-servers.sh for the tile servers' figures");
    };
    let room = room::make(&program::scratch().join("room"));
    let job = || match rest.first().map(String::as_str) {
        None => Job::of_scene(&room),
        Some("living-room") => Job::living_room(),
        Some(scene) => Job::of_scene(Path::new(scene)),
    };
    match part.as_str() {
        "load" => load::measure(room.parent().unwrap(), room::FLOOR),
        "cold" => renders::cold(&job()),
        "farm" => renders::farm(&job()),
        _ => panic!("expected load, cold or farm"),
    }
}
