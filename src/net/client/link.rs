//! One connection to a tile server, which all of a process's threads share.
//!
//! Any thread sends requests, as many as it likes, and waits for their replies. A thread of the link's own reads them
//! and watches the clock. However a link ends, all who wait on it are told.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use super::socket::{Incoming, Socket};
use super::{Dialer, unavailable};
use crate::format::wire::{self, Frame, Greeting, Request, Welcome, kind};
use crate::host::{self, Lock};
use crate::net::address::Address;
use crate::{Error, ErrorKind, Result};

/// A server that shows signs of life has this many timeouts for one request: its disk or its parent may be slow.
const PATIENCE: u32 = 12;
/// How many signs of life are asked for within the timeout.
const HEARTBEATS: u32 = 4;

pub(super) struct Link {
    socket: Arc<Socket>,
    state: Arc<Lock<State>>,
}

struct State {
    pending: BTreeMap<u32, Pending>,
    last_id: u32,
    latest_answered: u32,
    /// These two start again when a request ends an idle time.
    last_byte: Instant,
    last_reply: Instant,
    quickest: Duration,
    ended: Option<Error>,
}

struct Pending {
    limit: usize,
    sent: Instant,
    reply: SyncSender<Reply>,
}

pub(super) enum Reply {
    Done(Vec<u8>),
    Failed(Error),
    /// The reply would take this many bytes.
    TooLarge(usize),
}

impl Reply {
    fn new(kind: u32, body: Vec<u8>) -> Result<Self> {
        match (kind, body.first_chunk()) {
            (kind::DONE, _) => Ok(Self::Done(body)),
            (kind::FAILED, _) => Ok(Self::Failed(wire::read_error(&body))),
            (kind::TOO_LARGE, Some(&needed)) => Ok(Self::TooLarge(u32::from_le_bytes(needed) as usize)),
            _ => Err(unavailable(wire::malformed())),
        }
    }
}

/// A reply that is on its way.
pub(super) struct Ticket(Receiver<Reply>);

impl Link {
    pub(super) fn connect(address: &Address, dialer: &Dialer, timeout: Duration) -> Result<Self> {
        let (socket, mut incoming) = Socket::connect(address, &dialer.trust, timeout)?;
        let quickest = shake_hands(&socket, &mut incoming, dialer, timeout)?;
        let state = Arc::new(Lock::new(State {
            pending: BTreeMap::new(),
            last_id: 0,
            latest_answered: 0,
            last_byte: Instant::now(),
            last_reply: Instant::now(),
            quickest,
            ended: None,
        }));
        let link = Self { socket: Arc::clone(&socket), state: Arc::clone(&state) };
        let read = move || {
            let Err(error) = read_replies(&mut incoming, &state, timeout);
            state.lock().end(error);
            socket.close();
        };
        host::spawn("texod-link", read)?;
        Ok(link)
    }

    pub(super) fn is_open(&self) -> bool {
        self.state.lock().ended.is_none()
    }

    /// The shortest round trip so far.
    pub(super) fn latency(&self) -> Duration {
        self.state.lock().quickest
    }

    /// Sends requests with one write. Each comes with the longest reply that it may have.
    pub(super) fn send(&self, requests: impl IntoIterator<Item = (Request, usize)>) -> Vec<Ticket> {
        let mut bytes = Vec::new();
        let enrol = |(request, limit): (Request, usize)| {
            let (reply, ticket) = sync_channel(1);
            if let Some(id) = self.state.lock().enrol(Pending { limit, sent: Instant::now(), reply }) {
                request.write(&mut bytes, id, limit);
            }
            Ticket(ticket)
        };
        let tickets = requests.into_iter().map(enrol).collect();
        if let Err(error) = self.socket.send(&bytes) {
            self.state.lock().end(error);
        }
        tickets
    }

    /// The reply, or why the link ended before it.
    pub(super) fn wait(&self, ticket: &Ticket) -> Result<Reply> {
        ticket.0.recv().map_err(|_| self.state.lock().ended.clone().unwrap_or_else(|| unavailable("it was lost")))
    }

    pub(super) fn close(&self, why: Error) {
        self.state.lock().end(why);
        self.socket.close();
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.socket.close();
    }
}

impl State {
    fn enrol(&mut self, pending: Pending) -> Option<u32> {
        if self.last_id == u32::MAX {
            self.end(unavailable("the connection has used up its numbers"));
        }
        if self.ended.is_some() {
            return None;
        }
        if self.pending.is_empty() {
            (self.last_byte, self.last_reply) = (pending.sent, pending.sent);
        }
        self.last_id += 1;
        self.pending.insert(self.last_id, pending);
        Some(self.last_id)
    }

    fn end(&mut self, why: Error) {
        self.ended.get_or_insert(why);
        self.pending.clear();
    }

    /// Fails if the server is silent, or has passed a request over for too long.
    fn watch(&mut self, progress: bool, timeout: Duration) -> Result<()> {
        let now = Instant::now();
        if progress {
            self.last_byte = now;
        }
        let Some((&id, oldest)) = self.pending.first_key_value() else { return Ok(()) };
        // On a slow line, a request that is only queued behind others is not late.
        let waiting_since = if id < self.latest_answered { oldest.sent } else { self.last_reply };
        if now - self.last_byte > timeout {
            Err(silent(timeout))
        } else if now.saturating_duration_since(waiting_since) > timeout * PATIENCE {
            Err(unavailable(format_args!("it left a request unanswered for {:?}", timeout * PATIENCE)))
        } else {
            Ok(())
        }
    }
}

fn silent(timeout: Duration) -> Error {
    unavailable(format_args!("it has said nothing for {timeout:?}"))
}

/// Reads a frame whose length is within what `limit_of` allows it.
fn read_frame(
    incoming: &mut Incoming,
    limit_of: impl FnOnce(Frame) -> Option<usize>,
    mut watch: impl FnMut(bool) -> Result<()>,
) -> Result<(Frame, Vec<u8>)> {
    let mut head = [0; Frame::BYTES];
    incoming.fill(&mut head, &mut watch)?;
    let frame = Frame::parse(head);
    match limit_of(frame) {
        Some(limit) if frame.len <= if frame.kind == kind::DONE { limit } else { wire::NOTICE_BYTES } => {}
        Some(_) => return Err(unavailable(format_args!("it sent a reply of {} bytes, which is too long", frame.len))),
        None => return Err(unavailable("it answered a request that was never made")),
    }
    let mut body = vec![0; frame.len];
    incoming.fill(&mut body, watch)?;
    Ok((frame, body))
}

fn read_replies(incoming: &mut Incoming, state: &Lock<State>, timeout: Duration) -> Result<std::convert::Infallible> {
    loop {
        let limit_of = |frame: Frame| match frame.id {
            0 => Some(0),
            id => state.lock().pending.get(&id).map(|pending| pending.limit),
        };
        let (frame, body) = read_frame(incoming, limit_of, |progress| state.lock().watch(progress, timeout))?;
        match (frame.id, frame.kind) {
            (0, kind::FAILED) => return Err(unavailable(wire::read_error(&body))),
            (0, _) => {}
            (id, kind) => {
                let (reply, mut state) = (Reply::new(kind, body)?, state.lock());
                let Some(pending) = state.pending.remove(&id) else { continue };
                (state.last_reply, state.latest_answered) = (Instant::now(), state.latest_answered.max(id));
                state.quickest = state.quickest.min(pending.sent.elapsed());
                drop(state);
                // Whoever asked may have gone on without it.
                pending.reply.send(reply).ok();
            }
        }
    }
}

/// Returns how long the server took to answer the greeting.
fn shake_hands(socket: &Socket, incoming: &mut Incoming, dialer: &Dialer, timeout: Duration) -> Result<Duration> {
    let start = Instant::now();
    let in_time = |progress: bool| match start.elapsed() {
        waited if waited > if progress { 2 * timeout } else { timeout } => Err(silent(timeout)),
        _ => Ok(()),
    };
    socket.send(&Greeting { versions: [wire::VERSION; 2], heartbeat: timeout / HEARTBEATS }.to_bytes())?;
    for expected in wire::MAGIC {
        let mut byte = [0];
        incoming.fill(&mut byte, in_time)?;
        if byte != [expected] {
            return Err(Error::new(ErrorKind::Denied, "it is not a texod tile server, or its address needs tls://"));
        }
    }
    let mut expect = |wanted: u32| match read_frame(incoming, |_| Some(0), in_time)? {
        (frame, body) if frame.kind == wanted => Ok(body),
        (Frame { kind: kind::FAILED, .. }, body) => Err(wire::read_error(&body)),
        _ => Err(unavailable(wire::malformed())),
    };
    let welcome = Welcome::parse(&expect(kind::WELCOME)?)?;
    let took = start.elapsed();
    if welcome.version != wire::VERSION {
        return Err(Error::new(ErrorKind::Denied, format_args!("it speaks version {}", welcome.version)));
    }
    if let Some(challenge) = welcome.challenge {
        let lacking = || Error::new(ErrorKind::Denied, "it needs a token: set TEXOD_TOKEN or TEXOD_TOKEN_FILE");
        let (proof, mut frame) = (dialer.token.as_ref().ok_or_else(lacking)?.prove(&challenge), Vec::new());
        Frame::write(&mut frame, 0, kind::PROOF, |body| body.extend_from_slice(proof.as_ref()));
        socket.send(&frame)?;
        expect(kind::DONE)?;
    }
    Ok(took)
}
