//! Several servers, and what happens as they fail.

use std::io::{Read, Write};

use texod::ErrorKind;

use crate::farm::*;
use crate::mock::{self, Fault, Proxy};
use crate::raw::{self, DONE, MAGIC, WELCOME};

#[test]
fn servers_divide_the_tiles_in_the_same_way_for_every_client() {
    let folder = folder();
    let servers = [serve(&folder), serve(&folder), serve(&folder)];
    let [a, b, c] = servers.each_ref().map(|server| server.address());
    let read = || servers.each_ref().map(|server| server.statistics().tile_faults);
    let first = client(&format!("server={a},server={b},server={c}"));
    let expected = sweep(&first, "wood.tod", 1.0).unwrap();
    let shares = read();
    assert!(shares.iter().all(|&share| share > 0), "{shares:?}");
    assert_eq!(shares.iter().sum::<u64>(), first.statistics().network.tiles_from_servers);

    assert_eq!(sweep(&client(&format!("server=\"{c},{a},{b}\"")), "wood.tod", 1.0).unwrap(), expected);
    assert_eq!(read(), shares);
    // Without the third, only its share is read anew.
    sweep(&client(&format!("server={a},server={b}")), "wood.tod", 1.0).unwrap();
    assert_eq!(read()[0] + read()[1], shares.iter().sum::<u64>());
}

#[test]
fn a_client_moves_on_from_a_server_that_dies_hangs_or_garbles() {
    let folder = folder();
    let expected = sweep(&client(""), folder.path().join("wood.tod"), 1.0).unwrap();
    for fault in [Fault::Dead, Fault::Hung, Fault::Noisy] {
        with_enough_time(|timeout| {
            let servers = [serve(&folder), serve(&folder)];
            let proxy = Proxy::before(servers[0].address());
            let (system, messages) = listening_client(&format!(
                "server={},server={},timeout={timeout}",
                proxy.address,
                servers[1].address()
            ));
            texels(&system, "wood.tod", 0..8).ok().filter(|_| messages.lock().is_empty())?;
            proxy.set(fault);
            let swept = sweep(&system, "wood.tod", 1.0);
            let sound = servers[1].address().to_string();
            messages.lock().iter().all(|message| !message.contains(&sound)).then_some(())?;
            assert_eq!(swept.unwrap(), expected, "{fault:?}");
            assert!(messages.lock()[0].starts_with(&format!("the tile server {} is out of use", proxy.address)));
            Some(())
        });
    }
}

#[test]
fn with_every_server_gone_lookups_fail_and_say_why_until_one_returns() {
    let folder = folder();
    for (fault, cause) in [(Fault::Dead, ""), (Fault::Hung, "it has said nothing for")] {
        with_enough_time(|timeout| {
            let server = serve(&folder);
            let proxy = Proxy::before(server.address());
            let system = client(&format!("server={},timeout={timeout}", proxy.address));
            texels(&system, "wood.tod", 0..1).ok()?;
            proxy.set(fault);
            let error = texels(&system, "wood.tod", 0..TILES).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Unavailable);
            let start = format!("wood.tod: no tile server answers ({}: {cause}", proxy.address);
            assert!(error.to_string().starts_with(&start), "{error}");
            // Not even a file that is at hand may stand in.
            assert_eq!(system.open(folder.path().join("wood.tod")).unwrap_err().kind(), ErrorKind::Unavailable);

            proxy.set(Fault::None);
            let expected = local_texels(&folder, 0..TILES);
            eventually(|| texels(&system, "wood.tod", 0..TILES).is_ok_and(|values| values == expected));
            Some(())
        });
    }
}

#[test]
fn a_client_outlasts_the_restart_of_its_only_server() {
    let folder = folder();
    let (first, second) = (serve(&folder), serve(&folder));
    let proxy = Proxy::before(first.address());
    let system = client(&format!("server={}", proxy.address));
    texels(&system, "wood.tod", 0..1).unwrap();
    proxy.set(Fault::Dead);
    drop(first);
    std::thread::scope(|scope| {
        let lookups = scope.spawn(|| texels(&system, "wood.tod", 0..TILES));
        eventually(|| system.statistics().network.servers_lost == 1);
        proxy.redirect(second.address());
        proxy.set(Fault::None);
        assert_eq!(lookups.join().unwrap().unwrap(), local_texels(&folder, 0..TILES));
    });
}

/// A server that welcomes a client, and answers its first request with `reply`, over and over if `repeats`.
fn impostor(reply: Vec<u8>, repeats: bool) -> String {
    let address = mock::listen(move |mut stream| {
        let mut talk = || {
            stream.read_exact(&mut [0; 16])?;
            stream.write_all(&[MAGIC, &raw::frame(0, WELCOME, &[&[1, 0, 0], &[0; 32][..]].concat())].concat())?;
            stream.read_exact(&mut [0; 12])?;
            for _ in 0..if repeats { 1000 } else { 1 } {
                stream.write_all(&reply)?;
                std::thread::sleep(std::time::Duration::from_millis(10));
            }
            stream.read_to_end(&mut Vec::new())
        };
        talk().ok();
    });
    format!("server={address},{}", if repeats { "timeout=0.1" } else { "" })
}

#[test]
fn a_client_trusts_nothing_that_a_server_says() {
    let endless = [u32::MAX, 1, DONE].map(u32::to_le_bytes).concat();
    let cases = [
        (endless, "a reply of 4294967295 bytes, which is too long"),
        (raw::frame(1, 130, &[b'x'; 2000]), "a reply of 2000 bytes, which is too long"),
        (raw::frame(77, DONE, b""), "a request that was never made"),
        (raw::frame(1, 999, b""), "a malformed message"),
        (raw::frame(1, DONE, b""), "fails its checksum"),
        (raw::frame(1, DONE, &[7; 500]), "fails its checksum"),
        (raw::frame(1, 131, &u32::MAX.to_le_bytes()), "too large to send"),
        (raw::frame(1, 130, b"\0a\x1b[2J\nb"), "a [2J b"),
    ];
    for (reply, cause) in cases {
        let error = client(&impostor(reply, false)).open("wood.tod").unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_set_that_lists_itself_is_refused() {
    use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};
    let listing = [&[1, 0, 0, 0][..], &[0; 8], &raw::text("a.<UDIM>.tod"), &[0; 4]].concat();
    let sealed = [&xxh3_64_with_seed(&listing, xxh3_64(&[0; 20])).to_le_bytes()[..], &listing].concat();
    let error = client(&impostor(raw::frame(1, DONE, &sealed), false)).open("a.<UDIM>.tod").unwrap_err();
    assert!(error.cause().contains("is a pattern itself"), "{error}");
}

#[test]
fn signs_of_life_do_not_keep_a_client_waiting_for_ever() {
    let error = client(&impostor(raw::frame(0, 132, b""), true)).open("wood.tod").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unavailable);
}

#[test]
fn something_else_on_the_port_is_named_as_such() {
    let other = mock::listen(|mut stream| {
        stream.write_all(b"SSH-2.0-example\r\n").and_then(|()| stream.read_to_end(&mut Vec::new())).ok();
    });
    let error = client(&format!("server={other}")).open("wood.tod").unwrap_err();
    assert!(error.cause().contains("it is not a texod tile server"), "{error}");
}
