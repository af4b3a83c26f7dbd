//! Opens 10,000 UDIM sets of two tiles, from a folder each and from one folder, and looks both tiles up.

use std::time::Instant;

use texod::image::ImageSpec;
use texod::make::{self, MakeOptions, Source};
use texod::{Footprint, Options, TexelType, TextureSystem};

const SETS: usize = 10_000;
const LAYOUTS: [(&str, &str); 3] = [
    ("a folder each", "#/colour.<UDIM>.tod"),
    ("one folder", "asset#.<UDIM>.tod"),
    ("one folder, the tile's number first", "<UDIM>.asset#.tod"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scratch = tempfile::NamedTempFile::new()?.into_temp_path();
    let grey = Source::generated(ImageSpec::new([16, 16], 1, TexelType::U8), |_, _, row| row.fill(0.2));
    make::texture(grey, &scratch, &MakeOptions::default())?;
    let tile = std::fs::read(&scratch)?;

    for (layout, pattern) in LAYOUTS {
        let folder = tempfile::tempdir()?;
        let names: Vec<_> = (0..SETS).map(|set| pattern.replace('#', &set.to_string())).collect();
        for (name, number) in names.iter().flat_map(|name| [(name, "1001"), (name, "1002")]) {
            let path = folder.path().join(name.replace("<UDIM>", number));
            std::fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
            std::fs::write(path, &tile)?;
        }

        let (system, start) = (TextureSystem::default(), Instant::now());
        let mut context = system.context();
        for name in &names {
            let (set, mut value) = (system.open(folder.path().join(name))?, [0.0]);
            for s in [0.5, 1.5] {
                context.texture(&set, &Options::default(), &Footprint::upright(s, 0.5, 0.1, 0.1), &mut value)?;
                assert!((value[0] - 0.2).abs() < 0.01);
            }
        }
        println!("{layout}: {:.2} s", start.elapsed().as_secs_f64());
    }
    Ok(())
}
