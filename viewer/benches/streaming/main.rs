//! The figures in docs/streaming.md. `benches/streaming.sh` runs this.

#[path = "../../tests/suite/client.rs"]
mod client;
mod flight;
mod photograph;
mod plot;
mod ranking;

use std::path::Path;

use photograph::Photograph;

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["huge", photograph, side, pattern, path] => {
            let side = side.parse().unwrap();
            Photograph::read(photograph).write(Path::new(path), [0; 2], [side; 2], pattern.parse().unwrap());
        }
        ["panels", photograph, folder] => Photograph::read(photograph).write_panels(Path::new(folder)),
        ["first", texture, ref flags @ ..] => flight::first_frame(texture, flags),
        ["flight", texture, ref flags @ ..] => flight::fly(texture, 1, flags),
        ["fine-flight", texture, ref flags @ ..] => flight::fly(texture, 0, flags),
        ["ranking", scene, plot] => ranking::compare(Path::new(scene), Path::new(plot)),
        _ => eprintln!("run benches/streaming.sh"),
    }
}
