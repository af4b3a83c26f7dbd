//! What the library does when it is built with `--no-default-features`.
#![cfg(not(any(feature = "network", feature = "converter")))]

use texod::{Error, ErrorKind, Footprint, Options, Settings, TextureSystem};

const TEXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/version-1/plain-u8.tod");

fn assert_refused(error: Option<Error>, what: &str, feature: &str) {
    let error = error.unwrap();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(error.to_string().contains(what) && error.cause().contains(&format!("`{feature}` feature")), "{error}");
}

#[test]
fn a_texture_is_looked_up() {
    let system = TextureSystem::default();
    let (texture, mut value) = (system.open(TEXTURE).unwrap(), [0.0]);
    let whole = Footprint::upright(0.5, 0.5, 4.0, 4.0);
    let mut options = Options::default();
    options.wrap = [Some(texod::Wrap::Periodic); 3];
    system.context().texture(&texture, &options, &whole, &mut value).unwrap();
    let mean = texture.info().unwrap().average.as_ref().unwrap()[0];
    assert!(mean > 0.1 && (value[0] - mean).abs() < 0.05, "{value:?} {mean}");
}

#[test]
fn a_setting_that_needs_a_feature_is_refused() {
    for (name, feature) in [("server", "network"), ("disk_cache", "network"), ("convert_dir", "converter")] {
        assert_refused(format!("{name}=tiles").parse::<Settings>().err(), name, feature);
    }
}

#[test]
fn no_file_is_read_in_place_of_a_servers() {
    let mut settings = Settings::default();
    settings.network.servers.push("localhost:7464".into());
    let system = TextureSystem::new(settings);
    assert_refused(system.open(TEXTURE).err(), "localhost:7464", "network");
    assert_refused(system.network_failure(), "localhost:7464", "network");
}

#[test]
fn a_name_that_needs_a_feature_is_refused() {
    let (system, folder) = (TextureSystem::default(), tempfile::tempdir().unwrap());
    for url in ["http://localhost/wood.tod", "https://localhost/wood.<UDIM>.tod"] {
        assert_refused(system.open(url).err(), url, "network");
    }
    std::fs::write(folder.path().join("red.ppm"), b"P6 1 1 255 \xff\0\0").unwrap();
    assert_refused(system.open(folder.path().join("red.ppm")).err(), "red.ppm", "converter");
}
