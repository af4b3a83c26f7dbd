//! A texture on tile servers. Its tiles come from the server whose share they are, or from the peer that it names.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use super::cluster::{Cluster, Route};
use super::disk::DiskCache;
use super::link::{Link, Reply, Ticket};
use super::neighbours::SQUARE;
use super::server::Server;
use super::{FAR, PackedSource, unavailable};
use crate::format::packed::{Description, RecordKey, Sealed};
use crate::format::wire::{self, Found, Names, Request, TileAnswer, TileMode, TileRequest};
use crate::{Error, ErrorKind, Result, Tile};

pub(crate) struct ServedTexture {
    cluster: Arc<Cluster>,
    /// What it was sought by, and the seal of the reply.
    names: Names,
    seal: u64,
    era: u64,
    found: Found,
    bytes_read: AtomicU64,
}

/// A tile that is being sought.
struct Want {
    tile: Tile,
    route: Route,
    /// The peer to ask next, and the server that named it. A peer gets one chance.
    peer: Option<(SocketAddr, usize)>,
    was_referred: bool,
    result: Option<Result<Sealed>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Server { index: usize, may_refer: bool },
    Peer(SocketAddr),
}

/// The tiles that one server or peer is asked for in one round.
struct Errand {
    server: Arc<Server>,
    link: Arc<Link>,
    /// Places among the wants.
    places: Vec<usize>,
    /// Each request's part of `places`.
    requests: Vec<(Range<usize>, Ticket)>,
}

/// All the candidates for a texture end in its file name, so every client asks the same server.
pub(super) fn hash_of(names: &Names) -> u64 {
    xxh3_64(names.candidates.first().and_then(|name| name.rsplit('/').next()).unwrap_or_default().as_bytes())
}

impl ServedTexture {
    /// The servers are always asked, but need not send a description that the disk has.
    pub(super) fn open(cluster: &Arc<Cluster>, names: Names, disk: Option<&DiskCache>) -> Result<Self> {
        let era = cluster.dialer.era.load(Relaxed);
        let key = RecordKey { content: xxh3_128(names.candidates.join("\0").as_bytes()), number: u32::MAX };
        let kept = disk.and_then(|disk| Sealed::check(RecordKey::default(), disk.get(key)?.body().to_vec()).ok());
        let request = Request::Open { names: names.clone(), known: kept.as_ref().map_or(0, Sealed::seal) };
        let (found, seal, len) = cluster.ask(hash_of(&names), &request, |body| {
            let len = body.len();
            let reply = match &kept {
                Some(kept) if len == 0 => kept.clone(),
                _ => Sealed::check(RecordKey::default(), body)?,
            };
            let found = Found::parse(&reply)?;
            disk.filter(|_| len > 0).inspect(|disk| disk.put(&[(key, &Sealed::new(key, &[reply.bytes()]))]));
            Ok((found, reply.seal(), len))
        })?;
        Ok(Self { cluster: Arc::clone(cluster), names, seal, era, found, bytes_read: AtomicU64::new(len as u64) })
    }

    /// What the origin calls it.
    pub(super) fn name(&self) -> &str {
        &self.found.name
    }

    fn share_of(&self, tile: &Tile) -> u64 {
        let [x, y, z] = tile.cell.map(|cell| cell / SQUARE);
        let level = u32::from_le_bytes([tile.level[0], tile.level[1], tile.level[2], 0]);
        xxh3_64(bytemuck::bytes_of(&[self.description().content, bytemuck::cast([x, y, z, level])]))
    }

    /// Says whom to ask for each tile that has no result. One that nobody is left to ask for gets its error.
    fn plan(&self, wants: &mut [Want]) -> BTreeMap<Target, Errand> {
        let mut errands = BTreeMap::new();
        for (place, want) in wants.iter_mut().enumerate().filter(|(_, want)| want.result.is_none()) {
            let peer = want.peer.take().and_then(|(address, referrer)| {
                let peer = self.cluster.peer(address, self.cluster.server(referrer));
                Some((Target::Peer(address), peer.link().ok()?, peer))
            });
            let server = || {
                let (index, link) = self.cluster.pick(&mut want.route)?;
                let may_refer = self.cluster.dialer.share_port.is_some() && !want.was_referred;
                Ok((Target::Server { index, may_refer }, link, Arc::clone(self.cluster.server(index))))
            };
            match peer.map_or_else(server, Ok) {
                Ok((target, link, server)) => {
                    let new = || Errand { server, link, places: Vec::new(), requests: Vec::new() };
                    errands.entry(target).or_insert_with(new).places.push(place);
                }
                Err(error) => want.result = Some(Err(error)),
            }
        }
        errands
    }

    /// Sends all of an errand's requests, each as large as a usual reply allows.
    fn send(&self, target: Target, errand: &mut Errand, wants: &[Want]) {
        let mode = match (target, self.cluster.dialer.share_port) {
            (Target::Peer(_), _) => TileMode::Cached,
            (Target::Server { may_refer: true, .. }, Some(port)) => TileMode::Share(port),
            _ => TileMode::Fetch,
        };
        let mut parts: Vec<(Range<usize>, usize)> = Vec::new();
        for (at, &place) in errand.places.iter().enumerate() {
            let bytes = TileAnswer::limit(self.description().packed_limit(&wants[place].tile));
            match parts.last_mut() {
                Some((part, limit))
                    if part.len() < wire::REQUEST_TILES && *limit + bytes <= wire::USUAL_REPLY_BYTES =>
                {
                    (part.end, *limit) = (at + 1, *limit + bytes);
                }
                _ => parts.push((at..at + 1, bytes)),
            }
        }
        let tickets = errand.link.send(parts.iter().map(|(part, limit)| {
            let numbers = errand.places[part.clone()].iter().map(|&place| wants[place].tile.number).collect();
            let (content, name) = (self.description().content, self.name().to_owned());
            (Request::Tiles(TileRequest { content, name, mode, numbers }), *limit)
        }));
        errand.requests = parts.into_iter().map(|(part, _)| part).zip(tickets).collect();
    }

    fn collect(&self, target: Target, errand: &Errand, wants: &mut [Want]) {
        for (part, ticket) in &errand.requests {
            let reply = errand.server.wait(&errand.link, ticket);
            let mut rest = if let Ok(Reply::Done(body)) = &reply { body.as_slice() } else { &[] };
            self.bytes_read.fetch_add(rest.len() as u64, Relaxed);
            for &place in &errand.places[part.clone()] {
                let answer = match &reply {
                    Ok(Reply::Done(_)) => TileAnswer::take(&mut rest).map_err(unavailable),
                    Ok(Reply::Failed(why)) => Ok(TileAnswer::Failed(why.clone())),
                    Ok(Reply::TooLarge(_)) => Err(unavailable(wire::malformed())),
                    Err(why) => Err(why.clone()),
                };
                if let Err(why) = answer.and_then(|answer| self.accept(target, answer, &mut wants[place])) {
                    errand.server.give_up(&errand.link, &why);
                    if matches!(target, Target::Server { .. }) {
                        wants[place].route.lost(&errand.server, &why);
                    }
                }
            }
        }
    }

    /// Fails if the answer shows that the server, or the way to it, is broken.
    fn accept(&self, target: Target, answer: TileAnswer, want: &mut Want) -> Result<()> {
        match (answer, target) {
            (TileAnswer::Packed(bytes), _) => {
                let checked = Sealed::check(self.description().key(&want.tile), bytes.to_vec());
                want.result = Some(Ok(checked.map_err(|_| unavailable("it sent a tile that fails its checksum"))?));
                self.cluster.dialer.counters.count(|all| match target {
                    Target::Peer(_) => all.tiles_from_peers += 1,
                    Target::Server { .. } => all.tiles_from_servers += 1,
                });
            }
            (_, Target::Peer(_)) => {}
            (TileAnswer::Peer(address), Target::Server { index, may_refer: true }) => {
                (want.peer, want.was_referred) = (Some((address, index)), true);
            }
            (TileAnswer::Failed(why), Target::Server { index, .. }) => want.route.refused(index, why),
            _ => return Err(unavailable(wire::malformed())),
        }
        if matches!(target, Target::Server { .. }) {
            self.cluster.answered();
        }
        Ok(())
    }
}

impl PackedSource for ServedTexture {
    fn description(&self) -> &Description {
        &self.found.description
    }

    /// Each round sends to everybody before it waits for anybody.
    fn fetch(&self, tiles: &[Tile]) -> Vec<Result<Sealed>> {
        let want = |&tile| Want {
            tile,
            route: Route::new(self.share_of(&tile)),
            peer: None,
            was_referred: false,
            result: None,
        };
        let mut wants: Vec<_> = tiles.iter().map(want).collect();
        while wants.iter().any(|want| want.result.is_none()) {
            let mut errands = self.plan(&mut wants);
            errands.iter_mut().for_each(|(&target, errand)| self.send(target, errand, &wants));
            errands.iter().for_each(|(&target, errand)| self.collect(target, errand, &mut wants));
        }
        wants.into_iter().filter_map(|want| want.result).collect()
    }

    fn is_current(&self) -> bool {
        let request = Request::Open { names: self.names.clone(), known: self.seal };
        let out_of_reach = |error: Error| matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::Denied);
        self.era == self.cluster.dialer.era.load(Relaxed)
            && self.cluster.ask(hash_of(&self.names), &request, |body| Ok(body.is_empty())).unwrap_or_else(out_of_reach)
    }

    fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    fn is_far(&self) -> bool {
        self.cluster.latency() >= FAR
    }
}
