//! Pictures of textures.

use texod::{Footprint, Options, TextureSystem, Wrap};

use super::client::count;
use super::*;

fn pixel(picture: &client::Picture, x: usize, y: usize) -> [u8; 4] {
    picture.pixels.as_chunks().0[y * count(&picture.head, "width") as usize + x]
}

/// Every number of this view is a power of two, so its footprints can be written down to the bit.
#[test]
fn left_still_it_has_the_bytes_of_waiting_lookups_though_the_cache_is_too_small() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tod");
    write_texture(&path, [512, 512], pattern);
    let (system, mut options) = (TextureSystem::default(), Options::default());
    options.wrap = [Some(Wrap::Clamp); 3];
    let (texture, mut context, mut exact) = (system.texture(&path), system.context(), Vec::new());
    for at in 0..256 * 256 {
        let [s, t] = [at % 256, at / 256].map(|pixel| (pixel as f32 + 0.5) / 256.0);
        let mut rgb = [0.0; 3];
        context.texture(&texture, &options, &Footprint::upright(s, t, 1.0 / 256.0, 1.0 / 256.0), &mut rgb).unwrap();
        // The viewer rounds twice, through a table.
        exact.extend(rgb.map(|value| ((value * 16383.0 + 0.5).floor() / 16383.0 * 255.0).round() as u8));
        exact.push(255);
    }
    let cache_bytes = system.statistics().peak_cache_bytes as usize / 3;

    with_client(&Viewer::texture(&path, settings(cache_bytes)).unwrap(), |client| {
        let first = client.picture("width=256&height=256");
        assert!(
            first.head["exact"] == false && first.coarseness.iter().any(|&block| block > 0) && first.pixels != exact
        );
        let last = client.settled("width=256&height=256");
        assert!(last.pixels == exact && last.coarseness == [0; 256]);
        let again = client.picture(&format!("width=256&height=256&have={}", last.head["version"]));
        assert!(again.pixels.is_empty() && again.head["exact"] == true);
    });
}

#[test]
fn a_flight_ends_in_the_same_picture_whatever_the_cache_and_the_way() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tod");
    write_texture(&path, [700, 900], pattern);
    let view = |step: u32| format!("width=200&height=120&tilt=75&turn={}&y={}&zoom=1.3&repeat=1", 3 * step, 90 * step);
    let direct = with_client(&Viewer::texture(&path, settings(1 << 26)).unwrap(), |client| client.settled(&view(9)));
    let mut slow = settings(100_000);
    slow.stream.get_or_insert_default().bandwidth = (4 << 20).try_into().ok();
    let flown = with_client(&Viewer::texture(&path, slow).unwrap(), |client| {
        (0..9).for_each(|step| drop(client.picture(&view(step))));
        client.settled(&view(9))
    });
    assert!(flown.pixels == direct.pixels);
    assert_eq!([pixel(&direct, 100, 0)[3], pixel(&direct, 100, 119)[3]], [0, 255], "sky above, and ground below");
}

#[test]
fn the_controls_change_what_is_shown() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.tod");
    write_texture(&path, [64, 64], |x, y, channel| {
        [if x < 32 { 10 } else { 30 }, if y < 32 { 40 } else { 80 }, 55][channel as usize]
    });
    with_client(&Viewer::texture(&path, settings(1 << 20)).unwrap(), |client| {
        let cases = [
            ("", [10, 40, 55, 255]),
            ("exposure=1", [20, 80, 110, 255]),
            ("channel=1", [40, 40, 40, 255]),
            ("channel=2&srgb=1", [128, 128, 128, 255]),
            ("s=6&texels=1", [20, 40, 55, 255]),
            ("s=6&t=6", [20, 60, 55, 255]),
            ("turn=90", [30, 40, 55, 255]),
            ("x=64&y=64", [30, 80, 55, 255]),
            ("x=0", [0; 4]),
            ("x=0&repeat=1", [30, 40, 55, 255]),
        ];
        for (controls, color) in cases {
            assert_eq!(pixel(&client.settled(&format!("width=32&height=32&{controls}")), 4, 4), color, "{controls}");
        }
    });
}

#[test]
fn a_udim_set_stands_upright_with_its_first_tile_at_the_bottom() {
    let folder = tempfile::tempdir().unwrap();
    for (number, red) in [(1001, 50), (1012, 150)] {
        let path = folder.path().join(format!("set.{number}.tod"));
        write_texture(&path, [32, 32], |_, y, channel| [red, 8 * y as u8, 0][channel as usize]);
    }
    with_client(&Viewer::texture(&folder.path().join("set.<UDIM>.tod"), settings(1 << 20)).unwrap(), |client| {
        let picture = client.settled("width=64&height=64&texels=1");
        assert_eq!([pixel(&picture, 5, 34), pixel(&picture, 40, 30)], [[50, 16, 0, 255], [150, 240, 0, 255]]);
        let tiles = json(client, "/residency?details=1")["details"]["tiles"].take();
        let mut corners: Vec<_> =
            tiles.as_array().unwrap().iter().map(|tile| format!("{},{}", tile[0], tile[1])).collect();
        corners.sort();
        corners.dedup();
        assert_eq!(corners, ["0,32", "32,0"]);
    });
}
