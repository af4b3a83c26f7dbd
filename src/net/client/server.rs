//! One tile server as a client sees it: up, with a link, or down.
//!
//! No lookup waits for a server that is down. It is tried again in the background, ever less often.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Dialer;
use super::link::{Link, Reply, Ticket};
use crate::format::wire::Frame;
use crate::host::{self, ProcessLock};
use crate::net::address::Address;
use crate::{Error, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(25);
/// The longest pause, in timeouts, after a server has failed to connect and after it has failed a request. Only the
/// second holds lookups up when it is tried again.
const LONGEST_PAUSES: [f32; 2] = [0.25, 12.0];

pub(super) struct Server {
    pub address: Address,
    dialer: Arc<Dialer>,
    timeout: Duration,
    state: ProcessLock<State>,
}

#[derive(Default)]
struct State {
    link: Option<Arc<Link>>,
    down: Option<Down>,
    /// Since its last reply.
    failures: u32,
    was_reached: bool,
}

struct Down {
    why: Error,
    /// `None` during a try.
    next_try: Option<Instant>,
}

impl Server {
    pub(super) fn new(address: Address, dialer: &Arc<Dialer>, timeout: Duration) -> Arc<Self> {
        Arc::new(Self { address, dialer: Arc::clone(dialer), timeout, state: ProcessLock::new() })
    }

    /// Its link, or why it is down. A link that closed while it was idle is just made again.
    pub(super) fn link(self: &Arc<Self>) -> Result<Arc<Link>> {
        let mut state = self.state.lock();
        if let Some(down) = &mut state.down {
            if down.next_try.take_if(|due| *due <= Instant::now()).is_some() && !self.try_again() {
                down.next_try = Some(Instant::now() + self.timeout);
            }
            return Err(down.why.clone());
        }
        match &state.link {
            Some(link) if link.is_open() => Ok(Arc::clone(link)),
            _ => self.settle(&mut state, Link::connect(&self.address, &self.dialer, self.timeout)),
        }
    }

    /// Whether it has ever been up.
    pub(super) fn was_reached(&self) -> bool {
        self.state.lock().was_reached
    }

    pub(super) fn latency(&self) -> Option<Duration> {
        self.state.try_lock()?.link.as_ref().map(|link| link.latency())
    }

    /// The reply; an error means that the server is now down.
    pub(super) fn wait(&self, link: &Arc<Link>, ticket: &Ticket) -> Result<Reply> {
        let reply = link.wait(ticket).inspect_err(|why| self.give_up(link, why))?;
        let body = if let Reply::Done(body) = &reply { body.len() } else { 0 };
        self.dialer.counters.count(|all| all.bytes_received += (Frame::BYTES + body) as u64);
        if let Some(mut state) = self.state.try_lock() {
            state.failures = 0;
        }
        Ok(reply)
    }

    /// Takes the server down, unless that link is one that it has since replaced.
    pub(super) fn give_up(&self, link: &Arc<Link>, why: &Error) {
        link.close(why.clone());
        let mut state = self.state.lock();
        if state.link.take_if(|current| Arc::ptr_eq(current, link)).is_some() {
            self.go_down(&mut state, why.clone(), LONGEST_PAUSES[1]);
        }
    }

    /// Returns whether a try has begun.
    fn try_again(self: &Arc<Self>) -> bool {
        let server = Arc::clone(self);
        let connect = move || {
            let link = Link::connect(&server.address, &server.dialer, server.timeout);
            server.settle(&mut server.state.lock(), link).ok();
        };
        host::spawn("texod-dial", connect).is_ok()
    }

    fn settle(&self, state: &mut State, link: Result<Link>) -> Result<Arc<Link>> {
        let link = Arc::new(link.inspect_err(|why| self.go_down(state, why.clone(), LONGEST_PAUSES[0]))?);
        (state.link, state.down, state.was_reached) = (Some(Arc::clone(&link)), None, true);
        Ok(link)
    }

    fn go_down(&self, state: &mut State, why: Error, longest_pause: f32) {
        if state.failures == 0 {
            self.dialer.counters.count(|all| all.servers_lost += 1);
            self.dialer.warn(format!("the tile server {} is out of use: {}", self.address, why.cause()));
        }
        let pause = (FIRST_PAUSE * (1 << (2 * state.failures.min(8)))).min(self.timeout.mul_f32(longest_pause));
        state.failures = state.failures.saturating_add(1);
        (state.link, state.down) = (None, Some(Down { why, next_try: Some(Instant::now() + pause) }));
    }
}
