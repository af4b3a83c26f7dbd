//! The token, the bounds of the folder, and clients that behave badly.

use std::io::{Read, Write};
use std::time::Duration;

use texod::ErrorKind;

use crate::farm::*;
use crate::protocol::{FAILED, get};
use crate::raw::{self, DONE, Raw, USUAL};

/// Reads until the server closes the connection.
fn is_closed(mut raw: Raw) -> bool {
    let end = std::io::copy(&mut raw.0, &mut std::io::sink());
    end.map_or_else(|error| error.kind() == std::io::ErrorKind::ConnectionReset, |_| true)
}

#[test]
fn a_token_is_needed_for_tiles_and_metrics() {
    let folder = folder();
    let token_file = folder.path().join("token");
    std::fs::write(&token_file, "open sesame\r\n").unwrap();
    let server = serve_with(&folder, |config| config.service.library.network.token_file = Some(token_file));
    let with = |settings: &str| texels(&client(&format!("server={},{settings}", server.address())), "wood.tod", 0..2);
    assert_eq!(with("token=open sesame").unwrap(), local_texels(&folder, 0..2));
    for (settings, cause) in [("", "it needs a token"), ("token=open barley", "the token is wrong")] {
        let error = with(settings).unwrap_err();
        assert!(error.kind() == ErrorKind::Denied && error.cause().contains(cause), "{error}");
    }
    let mut unproven = Raw::connect(server.address());
    assert_eq!(unproven.ask(&raw::open(1, USUAL, "wood.tod")).body, b"\x08it needs a token");
    assert!(is_closed(unproven));

    let status = |path, headers| get(server.address(), path, headers)[9..12].to_owned();
    assert_eq!([status("/metrics", ""), status("/metrics", "Authorization: Bearer open\r\n")], ["401", "401"]);
    assert_eq!([status("/metrics", "Authorization: Bearer open sesame\r\n"), status("/health", "")], ["200", "200"]);
    let by_scheme = ["authorization: bEARER  open sesame\r\n", "Authorization: Basic open sesame\r\n"];
    assert_eq!(by_scheme.map(|headers| status("/metrics", headers)), ["200", "401"]);
}

#[cfg(unix)]
#[test]
fn no_name_leads_out_of_the_folder() {
    use std::os::unix::fs::symlink;
    let outer = tempfile::tempdir().unwrap();
    let path = |name: &str| outer.path().join(name);
    for name in ["served/maps/wood.tod", "secret.1001.tod", "served-too/secret.1001.tod"] {
        make_texture(&path(name), 1);
    }
    symlink("../secret.1001.tod", path("served/link.1001.tod")).unwrap();
    symlink(outer.path(), path("served/up")).unwrap();
    symlink("maps/wood.tod", path("served/alias.tod")).unwrap();
    symlink("loop", path("served/loop")).unwrap();
    let server = serve(path("served"));
    let mut raw = Raw::connect(server.address());

    let outside = ["../secret", "maps/../../secret", "link", "up/secret", "up/served-too/secret", "..\\secret", "a\0b"];
    let full = ["secret", "served/../secret", "served-too/secret"].map(|name| path(name).display().to_string());
    for stem in outside.into_iter().chain(full.iter().map(String::as_str)) {
        let (name, pattern) = (format!("{stem}.1001.tod"), format!("{stem}.<UDIM>.tod"));
        let list = raw::frame(3, 3, &[&USUAL.to_le_bytes()[..], &raw::names(&pattern)].concat());
        for request in [raw::open(1, USUAL, &name), raw::tiles(2, (&name, [1; 16]), &[0]), list] {
            assert_eq!(raw.ask(&request).body, b"\x01no such file", "{name}");
        }
    }
    for name in ["", ".", "/", "maps", "loop"] {
        assert_eq!(raw.ask(&raw::open(1, USUAL, name)).body, b"\x01no such file", "{name}");
    }
    assert_eq!(raw.content_of("alias.tod"), raw.content_of("maps/wood.tod"));
}

#[test]
fn a_file_that_is_no_texture_gives_nothing_away() {
    let folder = folder();
    std::fs::write(folder.path().join("notes.txt"), "the plot of the sequel").unwrap();
    let server = serve(&folder);
    let reply = Raw::connect(server.address()).ask(&raw::open(1, USUAL, "notes.txt"));
    let text = String::from_utf8_lossy(&reply.body);
    assert!(
        reply.kind == FAILED && !text.contains("plot") && !text.contains(folder.path().to_str().unwrap()),
        "{text}"
    );
}

#[test]
fn garbage_ends_only_the_connection_that_sent_it() {
    let folder = folder();
    let server = serve(&folder);
    let bystander = client_of(&server);
    bystander.open("wood.tod").unwrap();
    for start in [&b"\0\0\0\0"[..], b"\x89PNG\r\n", b"GET \x01\x02\r\n\r\n", &[b'A'; 20_000]] {
        let mut raw = Raw::dial(server.address());
        raw.0.write_all(start).ok();
        assert!(is_closed(raw));
    }
    let huge = [u32::MAX, 1, 2].map(u32::to_le_bytes).concat();
    let many_names = raw::frame(1, 2, &[&[0; 13][..], &[0xff; 4]].concat());
    for request in [huge, many_names, raw::frame(1, 4, b"short"), raw::open(0, USUAL, "wood.tod")] {
        let mut raw = Raw::connect(server.address());
        let notice = raw.ask(&request);
        assert_eq!((notice.id, notice.kind), (0, FAILED));
        assert!(is_closed(raw));
    }
    assert_eq!(texels(&bystander, "wood.tod", 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
    assert_eq!(bystander.statistics().network.servers_lost, 0);
}

#[test]
fn clients_that_stall_are_dropped() {
    let folder = folder();
    let content = Raw::connect(serve(&folder).address()).content_of("wood.tod");
    with_enough_time(|seconds| {
        let limit = Duration::from_secs_f64(seconds);
        let server = serve_with(&folder, |config| config.limits.stall_timeout = limit);
        let [silent, mut halting, mut deaf] = [(); 3].map(|()| Raw::dial(server.address()));
        let (greeting, request) = (raw::greeting(1, 1), raw::tiles(1, ("wood.tod", content), &[0; 20]));
        halting.0.write_all(&[&greeting, &raw::open(1, USUAL, "wood.tod")[..20]].concat()).ok()?;
        deaf.0.write_all(&[greeting, request.repeat(400)].concat()).ok()?;
        eventually(|| {
            let page = get(server.address(), "/metrics", "");
            let dropped = page.lines().find_map(|line| line.strip_prefix("texod_connections_dropped_total "));
            dropped.is_some_and(|count| count.parse::<u32>().unwrap() >= 3)
        });
        halting.0.read_exact(&mut [0; raw::MAGIC.len()]).ok()?;
        halting.reply(Vec::new()).ok().filter(|reply| reply.kind == raw::WELCOME)?;
        let notice = format!("\x05more than the limit of {limit:?} to finish a message");
        assert_eq!(halting.reply(Vec::new()).unwrap().body, notice.as_bytes());
        assert!([silent, halting, deaf].into_iter().all(is_closed));
        Some(())
    });
}

#[test]
fn timeouts_may_be_endless() {
    let folder = folder();
    let server = serve_with(&folder, |config| {
        (config.limits.stall_timeout, config.limits.idle_timeout) = (Duration::MAX, Duration::MAX);
    });
    assert_eq!(texels(&client_of(&server), "wood.tod", 0..2).unwrap(), local_texels(&folder, 0..2));
    assert_eq!(server.stop().tiles_sent, 2);
}

#[test]
fn an_http_request_past_a_limit_is_told_which() {
    let folder = tempfile::tempdir().unwrap();
    let server = serve(&folder);
    // With the request's line, its host and its end, the head has just so many bytes.
    let padded = |bytes: usize| format!("Pad: {}\r\n", "a".repeat(bytes - 43));
    assert!(get(server.address(), "/health", &padded(8192)).ends_with("\r\nok\n"));
    assert!(get(server.address(), "/health", &padded(8193)).ends_with("the limit of 8192 bytes\n"));
    assert!(get(server.address(), "/health", &"A: b\r\n".repeat(63)).ends_with("\r\nok\n"));
    assert!(get(server.address(), "/health", &"A: b\r\n".repeat(64)).ends_with("the limit of 64 headers\n"));
}

#[test]
fn clients_that_never_read_hold_nobody_up() {
    let folder = folder();
    let server = serve_with(&folder, |config| {
        (config.limits.reply_bytes, config.service.library.cache_bytes) = (0, 20_000);
    });
    let deaf = [(); 4].map(|()| {
        let mut raw = Raw::connect(server.address());
        let request = raw::tiles(1, ("wood.tod", raw.content_of("wood.tod")), &(0..20).collect::<Vec<_>>());
        raw.0.write_all(&request.repeat(400)).unwrap();
        raw
    });
    assert_eq!(texels(&client_of(&server), "wood.tod", 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
    assert!(server.statistics().tiles_sent < 4 * 400 * 20);
    drop(deaf);
}

#[test]
fn connections_are_limited_and_their_places_come_back() {
    let folder = folder();
    let server = serve_with(&folder, |config| config.limits.connections_per_address = 2);
    let seated = [Raw::connect(server.address()), Raw::connect(server.address())];
    let mut notice = Vec::new();
    Raw::dial(server.address()).0.read_to_end(&mut notice).unwrap();
    assert!(notice.ends_with(b"it has reached its limit of 2 connections from one address"));
    drop(seated);
    eventually(|| client_of(&server).open("wood.tod").is_ok());
}

#[test]
fn an_idle_connection_is_closed_and_made_again_unnoticed() {
    let folder = folder();
    let server = serve_with(&folder, |config| config.limits.idle_timeout = Duration::from_millis(300));
    let system = client_of(&server);
    eventually(|| system.open("wood.tod").is_ok());
    eventually(|| get(server.address(), "/metrics", "").contains("texod_connections 1\n"));
    assert_eq!(texels(&system, "wood.tod", 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
}

#[test]
fn a_server_that_stops_answers_what_it_has_taken() {
    let folder = folder();
    let server = serve(&folder);
    let mut raw = Raw::connect(server.address());
    let request = raw::tiles(2, ("wood.tod", raw.content_of("wood.tod")), &(0..20).collect::<Vec<_>>());
    raw.0.write_all(&request).unwrap();
    while server.statistics().requests < 2 {
        std::thread::yield_now();
    }
    drop(server);
    assert_eq!(raw.reply(Vec::new()).unwrap().kind, DONE);
    assert!(is_closed(raw));
}
