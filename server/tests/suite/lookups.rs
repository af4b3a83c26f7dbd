//! Through a server, lookups give what they give from the files.

use std::fs;

use texod::make::{self, MakeOptions};
use texod::{ErrorKind, TexelType};

use crate::farm::*;

#[test]
fn every_format_gives_the_same_bits_as_its_file() {
    let (folder, converted) = (folder(), tempfile::tempdir().unwrap());
    make_texture(&folder.path().join("sub/bark é.tx"), 2);
    make::texture(&picture(200, TexelType::Half, 3), folder.path().join("sky.exr"), &MakeOptions::default()).unwrap();
    picture(100, TexelType::U8, 4).write(folder.path().join("plain.png")).unwrap();
    let server = serve_with(&folder, |config| config.service.library.conversion_folder = Some(converted.path().into()));
    let (remote, local) = (client_of(&server), client(&format!("convert_dir={}", converted.path().display())));
    for name in ["wood.tod", "sub/bark é.tx", "sky.exr", "plain.png"] {
        let path = folder.path().join(name);
        assert_eq!(sweep(&remote, name, 1.0).unwrap(), sweep(&local, &path, 1.0).unwrap(), "{name}");
        let mut described = (*remote.texture(name).info().unwrap()).clone();
        let own = local.texture(path).info().unwrap();
        described.content_hash = described.content_hash.filter(|_| own.content_hash.is_some());
        assert_eq!(described, *own, "{name}");
    }
    assert_eq!(remote.statistics().file_opens, 0);
}

#[test]
fn every_codec_travels_as_it_is_stored_and_keeps_on_disk() {
    for codec in CODECS {
        let (folder, disk) = (folder_with(codec), tempfile::tempdir().unwrap());
        let (server, local) = (serve(&folder), client(""));
        let expected = sweep(&local, folder.path().join("wood.tod"), 1.0).unwrap();
        let child = start(|config| config.service.library.network.servers = vec![server.address().to_string()]);
        let settings = format!("server={},disk_cache={}", child.address(), disk.path().display());
        let [cold, warm] = [client(&settings), client(&format!("{settings},read_ahead=1"))].map(|system| {
            assert_eq!(sweep(&system, "wood.tod", 1.0).unwrap(), expected, "{codec}");
            system.statistics()
        });
        assert!(cold.network.bytes_received < cold.bytes_on_disk, "{codec}");
        assert_eq!((warm.network.tiles_from_servers, warm.network.waits), (0, 0), "{codec}");
        let ahead = client(&format!("server={},read_ahead=1", server.address()));
        assert_eq!(sweep(&ahead, "wood.tod", 1.0).unwrap(), expected, "{codec}");
    }
}

#[test]
fn a_batch_waits_once_and_its_tiles_travel_compressed() {
    let folder = folder();
    let server = serve(&folder);
    let system = client_of(&server);
    assert_eq!(texels(&system, "wood.tod", 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
    let (network, all) = (system.statistics().network, system.statistics());
    assert_eq!((network.waits, network.tiles_from_servers), (1, TILES));
    assert!((all.texel_bytes_read / 4..all.texel_bytes_read * 2 / 3).contains(&network.bytes_received));
    assert_eq!(all.bytes_on_disk, fs::metadata(folder.path().join("wood.tod")).unwrap().len());
    assert!(all.bytes_read.abs_diff(network.bytes_received) < 200);
}

#[test]
fn many_clients_at_once_make_the_server_read_each_tile_once() {
    let folder = folder();
    let (server, expected) = (serve(&folder), local_texels(&folder, 0..TILES));
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| assert_eq!(texels(&client_of(&server), "wood.tod", 0..TILES).unwrap(), expected));
        }
    });
    assert_eq!((server.statistics().tile_faults, server.statistics().tiles_sent), (TILES, 8 * TILES));
}

#[test]
fn threads_that_share_tiny_caches_and_read_ahead_get_the_right_values() {
    let folder = folder();
    let server = serve_with(&folder, |config| config.service.library.cache_bytes = 40_000);
    let expected = sweep(&client(""), folder.path().join("wood.tod"), 1.0).unwrap();
    for cache_mb in [0.1, 3.0] {
        let system = client(&format!("server={},cache_mb={cache_mb},read_ahead=1", server.address()));
        std::thread::scope(|scope| {
            for _ in 0..6 {
                scope.spawn(|| assert_eq!(sweep(&system, "wood.tod", 1.0).unwrap(), expected));
            }
        });
        assert!(system.statistics().peak_cache_bytes <= system.statistics().cache_budget);
    }
}

#[test]
fn reading_ahead_spares_a_walk_all_waits_but_the_first() {
    let folder = folder();
    let server = serve(&folder);
    let system = client(&format!("server={},read_ahead=1", server.address()));
    for tile in 0..8 {
        assert_eq!(texels(&system, "wood.tod", tile..tile + 1).unwrap(), local_texels(&folder, tile..tile + 1));
    }
    assert_eq!(system.statistics().network.waits, 1);
}

#[test]
fn a_tile_and_a_description_larger_than_a_usual_reply_come_whole() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), MakeOptions::default());
    (options.tile_size, options.metadata) = (Some([512, 512, 1]), vec![("notes".into(), "x".repeat(600_000))]);
    make::texture(&picture(SIDE, TexelType::Float, 1), folder.path().join("wood.tod"), &options).unwrap();
    let server = serve_with(&folder, |config| config.limits.reply_bytes = 1 << 20);
    let system = client_of(&server);
    assert_eq!(texels(&system, "wood.tod", 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
    assert_eq!(system.texture("wood.tod").info().unwrap().attribute("notes").unwrap().len(), 600_000);
}

#[test]
fn names_are_found_by_search_path_full_path_and_root() {
    let folder = tempfile::tempdir().unwrap();
    make_texture(&folder.path().join("maps/wood.tod"), 1);
    let server = serve(&folder);
    let expected = texels(&client(""), folder.path().join("maps/wood.tod"), 0..2).unwrap();
    let cases = [
        ("search_path=nowhere:maps", "wood.tod".into()),
        ("", "./other/../maps/wood.tod".into()),
        ("", folder.path().join("maps/wood.tod")),
        ("server_root=/mnt/show", "/mnt/show/maps/wood.tod".into()),
        ("server_root=/mnt/show,search_path=/mnt/show/scenes", "../maps/wood.tod".into()),
    ];
    for (settings, name) in cases {
        let system = client(&format!("server={},{settings}", server.address()));
        assert_eq!(texels(&system, &name, 0..2).unwrap(), expected, "{name:?}");
        assert_eq!(system.statistics().network.tiles_from_servers, 2, "{name:?}");
    }
}

#[test]
fn a_refresh_follows_a_new_search_path() {
    let (folder, other) = (tempfile::tempdir().unwrap(), folder());
    make_texture(&folder.path().join("old/wood.tod"), 2);
    make_texture(&folder.path().join("new/wood.tod"), 1);
    let server = serve(&folder);
    let system = client(&format!("server={},search_path=old", server.address()));
    assert_ne!(texels(&system, "wood.tod", 0..2).unwrap(), local_texels(&other, 0..2));
    system.set_search_paths(vec!["new".into()]);
    assert_eq!(system.refresh(), 1);
    assert_eq!(texels(&system, "wood.tod", 0..2).unwrap(), local_texels(&other, 0..2));
}

#[test]
fn local_files_serve_for_what_the_servers_lack_or_must_not_replace() {
    let (served, own) = (folder(), tempfile::tempdir().unwrap());
    let server = serve(&served);
    let system = client(&format!("server={},search_path={}", server.address(), own.path().display()));
    for name in ["wood.tod", "shadow.tod"] {
        make_texture(&own.path().join(name), 7);
    }
    system.keep_local(own.path().join("wood.tod"));
    for name in ["wood.tod", "shadow.tod"] {
        assert_eq!(texels(&system, name, 0..2).unwrap(), local_texels(&own, 0..2), "{name}");
    }
    let missing = system.open("oak.tod").unwrap_err();
    assert_eq!(missing.to_string(), "oak.tod: no such file, here or on the tile servers");
}

#[test]
fn udim_sets_are_resolved_on_the_server_and_refreshed() {
    let folder = tempfile::tempdir().unwrap();
    let add = |number: u32| make_texture(&folder.path().join(format!("skin/head.{number}.tod")), number % 100);
    [1001, 1012, 1000].into_iter().for_each(add);
    let server = serve(&folder);
    let (system, messages) = listening_client(&format!("server={},search_path=skin", server.address()));
    let local = || sweep(&client(""), folder.path().join("skin/head.<UDIM>.tod"), 2.0).unwrap();
    let before = sweep(&system, "head.<UDIM>.tod", 2.0).unwrap();
    assert_eq!(before, local());
    assert_eq!(*messages.lock(), ["head.1000.tod: ignored, as its number names no tile"]);

    add(1002);
    system.refresh();
    assert_eq!(sweep(&system, "head.<UDIM>.tod", 2.0).unwrap(), local());
    assert_ne!(before, local());
    assert_eq!(system.open("hand.<UDIM>.tod").unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_changed_file_never_mixes_with_its_old_self() {
    for name in ["wood.tod", "wood.tx"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        make_texture(&path, 1);
        let server = serve_with(&folder, |config| config.service.library.max_open_files = 1);
        let (system, old) = (client_of(&server), texels(&client(""), &path, 0..TILES).unwrap());
        assert_eq!(texels(&system, name, 0..1).unwrap(), old[..3]);

        // The same bytes at a later time are the same texture.
        fs::write(&path, fs::read(&path).unwrap()).unwrap();
        assert_eq!(texels(&system, name, 1..2).unwrap(), old[3..6], "{name}");
        assert_eq!(system.refresh(), 0);

        make_texture(&path.with_file_name(format!("new-{name}")), 2);
        fs::write(&path, fs::read(path.with_file_name(format!("new-{name}"))).unwrap()).unwrap();
        let new = texels(&client(""), &path, 0..TILES).unwrap();
        assert_eq!(texels(&system, name, 2..3).unwrap_err().kind(), ErrorKind::Changed, "{name}");
        assert_eq!(texels(&client_of(&server), name, 0..TILES).unwrap(), new);
        assert_eq!(system.refresh(), 1);
        assert_eq!(texels(&system, name, 0..TILES).unwrap(), new);
    }
}

#[test]
fn a_damaged_tile_is_an_error_unless_another_server_has_a_sound_copy() {
    let (damaged, sound) = (folder(), folder());
    let path = damaged.path().join("wood.tod");
    let mut bytes = fs::read(&path).unwrap();
    let half = bytes.len() / 2;
    bytes[half..].iter_mut().step_by(100).for_each(|byte| *byte ^= 1);
    fs::write(path, bytes).unwrap();
    let servers = [serve(&damaged), serve(&sound)];
    let error = texels(&client_of(&servers[0]), "wood.tod", 0..TILES).unwrap_err();
    assert_eq!((error.kind(), error.file()), (ErrorKind::Corrupt, Some("wood.tod".as_ref())));
    let both = client(&format!("server={},server={}", servers[0].address(), servers[1].address()));
    assert_eq!(texels(&both, "wood.tod", 0..TILES).unwrap(), local_texels(&sound, 0..TILES));
}
