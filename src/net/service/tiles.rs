//! Answering a request for tiles: from memory at once, or else after reading.

use std::net::{IpAddr, SocketAddr};

use super::{Shared, Version};
use crate::format::packed::{RecordKey, Sealed};
use crate::format::wire::{Names, TileAnswer, TileMode, TileRequest};
use crate::{Error, ErrorKind, Result, Tile};

/// A request, and for each of its tiles the peer that the client is sent to, if there is one.
pub(super) struct TileOrder {
    pub request: TileRequest,
    peers: Vec<Option<SocketAddr>>,
}

/// Why a request has no list of answers.
pub(super) enum Refusal {
    Failed(Error),
    /// The reply may take this many bytes.
    TooLarge(usize),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Shared {
    /// Peachey's location server: a tile goes from the last node that asked for it to the next.
    pub(super) fn order(&self, request: TileRequest, client: IpAddr) -> TileOrder {
        let mut peers = vec![None; request.numbers.len()];
        if let (Some(holders), TileMode::Share(port)) = (&self.holders, request.mode) {
            let (asker, mut holders) = (SocketAddr::new(client, port), holders.lock());
            let is_useful = |peer: &SocketAddr| *peer != asker && (client.is_loopback() || !peer.ip().is_loopback());
            for (peer, &number) in peers.iter_mut().zip(&request.numbers) {
                *peer = holders.insert(RecordKey { content: request.content, number }.hash(), asker).filter(is_useful);
            }
        }
        TileOrder { request, peers }
    }

    /// Appends the answers if memory has them all, within the limit. Otherwise it leaves what it began.
    pub(super) fn answer_from_memory(&self, order: &TileOrder, limit: usize, out: &mut Vec<u8>) -> Option<()> {
        let (id, end) = (self.versions.lock().get(&order.request.content)?.id, out.len() + limit);
        out.reserve(limit);
        for (&number, peer) in order.request.numbers.iter().zip(&order.peers) {
            match peer {
                Some(peer) => TileAnswer::Peer(*peer).write(out),
                // A number past a texture's last must not be taken for another kind of key.
                None if number >= crate::limits::TILES as u32 => return None,
                None => self.cache.with_packed(id, number, |packed| {
                    (out.len() + packed.len() <= end).then(|| TileAnswer::Packed(packed).write(out))
                })??,
            }
        }
        (out.len() <= end).then(|| self.count_answers(order, 0))
    }

    /// Appends the answers, reading what it must.
    pub(super) fn answer(&self, order: &TileOrder, limit: usize, out: &mut Vec<u8>) -> Result<(), Refusal> {
        let TileRequest { content, mode, numbers, .. } = &order.request;
        let known = self.versions.lock().get(content);
        let version = match known {
            Some(version) => version,
            None if *mode == TileMode::Cached => return Err(Error::new(ErrorKind::NotFound, "not at hand").into()),
            None => self.reopen(&order.request)?,
        };
        let description = version.source.description();
        let tiles: Option<Vec<_>> = numbers.iter().map(|&number| description.info.rset.tile(number)).collect();
        let tiles = tiles.ok_or_else(|| Error::invalid("the texture has no such tile"))?;
        let needed = tiles.iter().map(|tile| TileAnswer::limit(description.packed_limit(tile))).sum();
        if needed > limit {
            return Err(Refusal::TooLarge(needed));
        }

        let own: Vec<_> =
            tiles.iter().zip(&order.peers).filter(|(_, peer)| peer.is_none()).map(|(&tile, _)| tile).collect();
        let found: Vec<_> = match mode {
            TileMode::Cached => own.iter().map(|tile| self.at_hand(&version, tile).map(Ok)).collect(),
            _ => self.find(&order.request, &version, &own).into_iter().map(Some).collect(),
        };
        self.count_answers(order, found.iter().filter(|found| !matches!(found, Some(Ok(_)))).count());
        if let Some(error) = found.iter().flatten().find_map(|found| found.as_ref().err()) {
            self.failed(&order.request.name, error);
        }
        out.reserve(found.iter().flatten().flatten().map(|packed| TileAnswer::limit(packed.len())).sum());
        let mut found = found.into_iter();
        for peer in &order.peers {
            match peer.ok_or_else(|| found.next().flatten()) {
                Ok(peer) => TileAnswer::Peer(peer).write(out),
                Err(Some(Ok(packed))) => TileAnswer::Packed(&packed).write(out),
                Err(Some(Err(error))) => TileAnswer::Failed(error).write(out),
                Err(None) => TileAnswer::Absent.write(out),
            }
        }
        Ok(())
    }

    fn count_answers(&self, order: &TileOrder, unsent: usize) {
        let referrals = order.peers.iter().flatten().count();
        self.count(|all| {
            all.referrals += referrals as u64;
            all.tiles_sent += (order.peers.len() - referrals - unsent) as u64;
        });
    }

    fn at_hand(&self, version: &Version, tile: &Tile) -> Option<Vec<u8>> {
        let in_memory = self.cache.with_packed(version.id, tile.number, <[u8]>::to_vec);
        in_memory.or_else(|| version.source.at_hand(tile).map(Sealed::into_bytes))
    }

    fn find(&self, request: &TileRequest, version: &Version, tiles: &[Tile]) -> Vec<Result<Vec<u8>>> {
        let numbers: Vec<_> = tiles.iter().map(|tile| tile.number).collect();
        self.cache.find_packed(version.id, &numbers, |places| {
            let tiles: Vec<_> = places.iter().map(|&place| tiles[place]).collect();
            self.count(|all| all.tile_faults += tiles.len() as u64);
            let results = version.source.fetch(&tiles);
            // The same content may be there still: touched, copied anew, or under the name in this request.
            let has_moved = |error: &Error| matches!(error.kind(), ErrorKind::Changed | ErrorKind::NotFound);
            match results.iter().any(|result| result.as_ref().is_err_and(has_moved)).then(|| self.reopen(request)) {
                Some(Ok(again)) => again.source.fetch(&tiles),
                _ => results,
            }
        })
    }

    fn reopen(&self, request: &TileRequest) -> Result<Version> {
        let (_, version) = self.open(&Names { candidates: vec![request.name.clone()], hops: 0 })?;
        match version.source.description().content == request.content {
            true => Ok(version),
            false => Err(Error::changed()),
        }
    }
}
