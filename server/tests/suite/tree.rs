//! Parents, and peers that a location server brings together.

use std::net::SocketAddr;
use std::time::Duration;

use texod::ErrorKind;
use texod_server::{Config, Server};

use crate::farm::*;
use crate::mock::{Fault, Proxy};
use crate::raw::{self, Raw};

fn child_of(parents: &[SocketAddr], change: impl FnOnce(&mut Config)) -> Server {
    start(|config| {
        config.service.library.network.servers = parents.iter().map(SocketAddr::to_string).collect();
        change(config);
    })
}

/// An origin and nodes of which none gave a peer up. A peer gets only a second, which a stalled machine can miss.
pub fn with_prompt_peers<const N: usize>(run: impl Fn() -> (Server, [Server; N])) -> (Server, [Server; N]) {
    let mut last = None;
    eventually(|| last.insert(run()).1.iter().all(|node| node.statistics().upstream.servers_lost == 0));
    last.unwrap()
}

#[test]
fn the_lowest_ancestor_that_has_a_tile_answers() {
    let folder = folder();
    make_texture(&folder.path().join("skin.1001.tx"), 5);
    let origin = serve(&folder);
    let rack = child_of(&[origin.address()], |_| ());
    let nodes = [(); 2].map(|()| child_of(&[rack.address()], |_| ()));
    for node in [&nodes[0], &nodes[1], &nodes[1]] {
        assert_eq!(texels(&client_of(node), "wood.tod", 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
    }
    let sent = [&origin, &rack, &nodes[1]].map(|server| server.statistics().tiles_sent);
    assert_eq!(sent, [TILES, 2 * TILES, 2 * TILES]);

    let set = sweep(&client(""), folder.path().join("skin.<UDIM>.tx"), 1.0).unwrap();
    assert_eq!(sweep(&client_of(&nodes[0]), "skin.<UDIM>.tx", 1.0).unwrap(), set);
    make_texture(&folder.path().join("wood.tod"), 2);
    assert_eq!(texels(&client_of(&nodes[0]), "wood.tod", 0..TILES).unwrap(), local_texels(&folder, 0..TILES));
}

#[test]
fn a_client_waits_while_its_server_gives_up_a_hung_parent() {
    let folder = folder();
    let origin = serve(&folder);
    let expected = sweep(&client(""), folder.path().join("wood.tod"), 1.0).unwrap();
    with_enough_time(|timeout| {
        let parents = [(); 2].map(|()| Proxy::before(origin.address()));
        let node = child_of(&parents.each_ref().map(|proxy| proxy.address), |config| {
            config.service.library.network.timeout = Some(Duration::from_secs_f64(2.0 * timeout));
        });
        let system = client(&format!("server={},timeout={timeout}", node.address()));
        system.open("wood.tod").ok()?;
        parents[0].set(Fault::Hung);
        assert_eq!(sweep(&system, "wood.tod", 1.0).ok()?, expected);
        // Only signs of life can keep the client from giving its server up, whatever the timeout.
        ((node.statistics().upstream.servers_lost, system.statistics().network.servers_lost) == (1, 0)).then_some(())
    });
}

#[test]
fn a_ring_of_parents_is_an_error() {
    let folder = folder();
    let origin = serve(&folder);
    let way_back = Proxy::before(origin.address());
    let node = child_of(&[way_back.address], |_| ());
    way_back.redirect(node.address());
    let error = client_of(&node).open("wood.tod").unwrap_err();
    assert_eq!((error.kind(), error.cause()), (ErrorKind::Limit, "more than 8 servers in a chain of parents"));
}

#[test]
fn a_tile_goes_from_the_last_node_that_asked_for_it_to_the_next() {
    let folder = folder();
    let (origin, nodes) = with_prompt_peers(|| {
        let origin = serve_with(&folder, |config| config.service.locates = true);
        let nodes = [(); 3].map(|()| child_of(&[origin.address()], |config| config.shares = true));
        for (node, tiles) in nodes.iter().zip([0..40, 20..TILES, 0..TILES]) {
            assert_eq!(texels(&client_of(node), "wood.tod", tiles.clone()).unwrap(), local_texels(&folder, tiles));
        }
        (origin, nodes)
    });
    assert_eq!(nodes.each_ref().map(|node| node.statistics().upstream.tiles_from_peers), [0, 20, TILES]);
    assert_eq!((origin.statistics().tiles_sent, origin.statistics().referrals), (TILES, 20 + TILES));
    // A client that serves nothing is sent nowhere.
    texels(&client_of(&origin), "wood.tod", 0..TILES).unwrap();
    assert_eq!(origin.statistics().tiles_sent, 2 * TILES);
}

#[test]
fn the_origin_stands_in_for_a_peer_that_has_forgotten_died_or_hung() {
    let folder = folder();
    let origin = serve_with(&folder, |config| config.service.locates = true);
    let forgetful =
        child_of(&[origin.address()], |config| (config.shares, config.service.library.cache_bytes) = (true, 1000));
    texels(&client_of(&forgetful), "wood.tod", 0..8).unwrap();

    let mut raw = Raw::connect(origin.address());
    let content = raw.content_of("wood.tod");
    for (fault, numbers) in [(Fault::Dead, [8, 9]), (Fault::Hung, [10, 11])] {
        let peer = Proxy::before(forgetful.address());
        peer.set(fault);
        let mut request = raw::tiles(2, ("wood.tod", content), &numbers);
        request[32] = 1;
        request[33..35].copy_from_slice(&peer.address.port().to_le_bytes());
        raw.ask(&request);
    }
    let node = child_of(&[origin.address()], |config| config.shares = true);
    assert_eq!(texels(&client_of(&node), "wood.tod", 0..12).unwrap(), local_texels(&folder, 0..12));
    let upstream = node.statistics().upstream;
    assert_eq!((origin.statistics().referrals, upstream.tiles_from_peers, upstream.tiles_from_servers), (12, 0, 12));
}
