//! Several servers as one: who is asked for what, and who next.
//!
//! The hashing is rendezvous hashing. Each question ranks the servers by a hash of itself and their addresses, and goes
//! to the best that is up. So all clients agree without talking, and when a server goes or comes only its share moves.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use smallvec::SmallVec;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::link::{Link, Reply};
use super::server::Server;
use super::{Dialer, unavailable};
use crate::format::wire::{self, Request};
use crate::host::{self, PerProcess, ProcessLock};
use crate::net::address::Address;
use crate::{Error, ErrorKind, Result};

/// How often servers that are all down are looked at.
const POLL: Duration = Duration::from_millis(10);
/// How often one question may be lost with its link, beyond once for each server.
const SPARE_TRIES: usize = 2;
/// Each peer in use takes a connection and a thread.
const MOST_PEERS: usize = 128;
/// The origin is at hand, so a peer is not worth a long wait.
const PEER_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Cluster {
    /// Each with the hash of its address.
    servers: Vec<(u64, Arc<Server>)>,
    peers: ProcessLock<HashMap<SocketAddr, Arc<Server>>>,
    pub dialer: Arc<Dialer>,
    dialled: PerProcess<AtomicBool>,
    /// Since when every server has been down.
    outage: ProcessLock<Option<Instant>>,
}

/// One question's way through the servers.
pub(super) struct Route {
    hash: u64,
    /// Those that answered with an error, and the first such error. Another's copy of the file may be sound.
    refused_by: SmallVec<[usize; 2]>,
    refusal: Option<Error>,
    losses: usize,
    last_loss: Option<Error>,
    deadline: Option<Instant>,
}

impl Route {
    pub(super) fn new(hash: u64) -> Self {
        Self { hash, refused_by: SmallVec::new(), refusal: None, losses: 0, last_loss: None, deadline: None }
    }

    pub(super) fn refused(&mut self, server: usize, why: Error) {
        self.refused_by.push(server);
        // A server that has the file knows more than one that lacks it.
        if self.refusal.as_ref().is_none_or(|first| first.kind() == ErrorKind::NotFound) {
            self.refusal = Some(why);
        }
    }

    pub(super) fn lost(&mut self, server: &Server, why: &Error) {
        self.losses += 1;
        self.last_loss = Some(unavailable(format_args!("no tile server answers ({}: {why})", server.address)));
    }
}

impl Cluster {
    pub(super) fn new(addresses: &[String], dialer: &Arc<Dialer>) -> Result<Self> {
        let server = |text: &String| {
            let address: Address = text.parse()?;
            Ok((xxh3_64(address.to_string().as_bytes()), Server::new(address, dialer, dialer.timeout)))
        };
        let mut servers = addresses.iter().map(server).collect::<Result<Vec<_>>>()?;
        servers.sort_by_key(|&(hash, _)| hash);
        servers.dedup_by_key(|&mut (hash, _)| hash);
        let (peers, dialled, outage) = Default::default();
        Ok(Self { servers, peers, dialer: Arc::clone(dialer), dialled, outage })
    }

    pub(super) fn server(&self, index: usize) -> &Arc<Server> {
        &self.servers[index].1
    }

    /// The shortest round trip to any server.
    pub(super) fn latency(&self) -> Duration {
        self.servers.iter().filter_map(|(_, server)| server.latency()).min().unwrap_or_default()
    }

    /// The server to ask next. When all are down it waits for one to return, but for one timeout in all, so that
    /// the lookups that follow fail at once.
    pub(super) fn pick(&self, route: &mut Route) -> Result<(usize, Arc<Link>)> {
        self.dial_all();
        if let Some(loss) = route.last_loss.as_ref().filter(|_| route.losses >= self.servers.len() + SPARE_TRIES) {
            return Err(loss.clone());
        }
        let mut order: SmallVec<[_; 16]> = (0..self.servers.len()).filter(|i| !route.refused_by.contains(i)).collect();
        order.sort_by_key(|&index| Reverse(rank(self.servers[index].0, route.hash)));
        loop {
            let mut causes = Vec::new();
            for &index in &order {
                match self.server(index).link() {
                    Ok(link) => return Ok((index, link)),
                    Err(why) => causes.push((self.server(index), why)),
                }
            }
            if let Some(refusal) = &route.refusal {
                return Err(refusal.clone());
            }
            let since = *self.outage.lock().get_or_insert_with(Instant::now);
            let deadline = *route.deadline.get_or_insert(since + self.dialer.timeout);
            if Instant::now() >= deadline || !causes.iter().any(|(server, _)| server.was_reached()) {
                return Err(all_down(&causes));
            }
            std::thread::sleep(POLL);
        }
    }

    /// Ends an outage.
    pub(super) fn answered(&self) {
        *self.outage.lock() = None;
    }

    /// Asks one question, of as many servers as it takes, and gives what `read` makes of the reply.
    pub(super) fn ask<T>(&self, hash: u64, request: &Request, read: impl Fn(Vec<u8>) -> Result<T>) -> Result<T> {
        let (mut route, mut limit) = (Route::new(hash), wire::USUAL_REPLY_BYTES);
        loop {
            let (index, link) = self.pick(&mut route)?;
            let (server, tickets) = (self.server(index), link.send([(request.clone(), limit)]));
            match server.wait(&link, &tickets[0]).inspect(|_| self.answered()) {
                Ok(Reply::Done(body)) => match read(body) {
                    Ok(answer) => return Ok(answer),
                    Err(why) => route.refused(index, why),
                },
                Ok(Reply::TooLarge(needed)) if (limit + 1..=wire::REPLY_BYTES).contains(&needed) => {
                    limit = needed.max(2 * limit).min(wire::REPLY_BYTES);
                }
                Ok(Reply::TooLarge(_)) => route.refused(index, Error::limit("its description is too large to send")),
                Ok(Reply::Failed(why)) => route.refused(index, why),
                Err(why) => route.lost(server, &why),
            }
        }
    }

    /// The node that a server has referred us to.
    pub(super) fn peer(&self, address: SocketAddr, referrer: &Server) -> Arc<Server> {
        let mut peers = self.peers.lock();
        if peers.len() >= MOST_PEERS && !peers.contains_key(&address) {
            peers.extract_if(|_, _| true).next();
        }
        let timeout = self.dialer.timeout.min(PEER_TIMEOUT);
        let new = || Server::new(Address::of_peer(address, referrer.address.tls), &self.dialer, timeout);
        Arc::clone(peers.entry(address).or_insert_with(new))
    }

    /// Connects to all at once, so that however many are hung they cost one timeout.
    fn dial_all(&self) {
        if !self.dialled.get().swap(true, Relaxed) {
            for server in self.servers.iter().filter(|_| self.servers.len() > 1).map(|(_, server)| Arc::clone(server)) {
                // Without a thread, the server is dialled when it is first wanted.
                host::spawn("texod-dial", move || server.link().ok()).ok();
            }
        }
    }
}

pub(super) fn rank(server: u64, question: u64) -> u64 {
    xxh3_64_with_seed(&question.to_le_bytes(), server)
}

fn all_down(causes: &[(&Arc<Server>, Error)]) -> Error {
    let each: Vec<_> = causes.iter().map(|(server, why)| format!("{}: {why}", server.address)).collect();
    match causes.iter().all(|(_, why)| why.kind() == ErrorKind::Denied) {
        true => Error::new(ErrorKind::Denied, format_args!("no tile server can be used ({})", each.join("; "))),
        false => unavailable(format_args!("no tile server answers ({})", each.join("; "))),
    }
}
