//! One connection's conversation: the greeting, the token, and then requests.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use ring::rand::SystemRandom;

use super::Shared;
use super::tiles::{Refusal, TileOrder};
use crate::format::packed::Sealed;
use crate::format::wire::{self, Frame, Greeting, Names, Request, Welcome, kind};
use crate::{Error, ErrorKind, Result};

/// The body of a frame from a client that has not shown the token yet.
const PROOF_BYTES: usize = 64;
const HEARTBEATS: std::ops::RangeInclusive<Duration> = Duration::from_millis(10)..=Duration::from_secs(60);

/// The protocol's state for one connection.
pub struct Session {
    service: Arc<Shared>,
    client: IpAddr,
    stage: Stage,
    heartbeat: Duration,
}

enum Stage {
    Greeting,
    Proof([u8; 32]),
    Requests,
}

/// What [`Session::step`] made of its input.
#[non_exhaustive]
#[derive(Default)]
pub struct Step {
    /// How many bytes it took; none means that more must come first.
    pub taken: usize,
    /// A request that could not be answered at once.
    pub job: Option<Job>,
}

/// A request that has to wait for a disk or a network. Jobs may be run on any threads, and answered in any order.
pub struct Job {
    service: Arc<Shared>,
    id: u32,
    limit: usize,
    work: Work,
}

enum Work {
    Open { names: Names, known: u64 },
    List(Names),
    Tiles(TileOrder),
}

impl Session {
    /// One step appends no more than about this many bytes. A larger reply is always a [`Job`]'s.
    pub const USUAL_REPLY_BYTES: usize = wire::USUAL_REPLY_BYTES;

    pub(super) fn new(service: Arc<Shared>, client: IpAddr) -> Self {
        Self { service, client, stage: Stage::Greeting, heartbeat: *HEARTBEATS.end() }
    }

    /// Takes one message from the front of `input`, and appends what can be said at once to `output`. It never waits.
    ///
    /// After an error, which is in the output too, the connection should be closed.
    pub fn step(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<Step> {
        let step = match self.stage {
            Stage::Greeting => self.greet(input, output),
            _ => self.take_frame(input, output),
        };
        step.inspect_err(|why| self.refuse(why, output))
    }

    /// Whether the client has greeted it, and shown the token if there is one.
    pub fn is_admitted(&self) -> bool {
        matches!(self.stage, Stage::Requests)
    }

    /// How often the client wants [`Self::beat`] while it waits for a job.
    pub fn heartbeat(&self) -> Duration {
        self.heartbeat
    }

    /// Appends a sign of life.
    pub fn beat(&self, output: &mut Vec<u8>) {
        Frame::write(output, 0, kind::WORKING, |_| ());
    }

    /// Appends the reason for which the connection is about to be closed.
    pub fn refuse(&self, why: &Error, output: &mut Vec<u8>) {
        if matches!(self.stage, Stage::Greeting) {
            output.extend(wire::MAGIC);
        }
        Frame::write(output, 0, kind::FAILED, |body| wire::write_error(body, why));
    }

    fn greet(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<Step> {
        if !input.iter().zip(wire::MAGIC).all(|(&byte, magic)| byte == magic) {
            return Err(Error::corrupt("not texod's tile protocol"));
        }
        let Some(greeting) = input.first_chunk() else { return Ok(Step::default()) };
        let Greeting { versions: [oldest, newest], heartbeat } = Greeting::parse(greeting)?;
        if !(oldest..=newest).contains(&wire::VERSION) {
            let cause = format!("it speaks version {} of the protocol, not {oldest} to {newest}", wire::VERSION);
            return Err(Error::new(ErrorKind::Denied, cause));
        }
        let random = |_| ring::rand::generate(&SystemRandom::new()).map(|random| random.expose());
        let challenge = self.service.token.as_ref().map(random).transpose();
        let challenge = challenge.map_err(|_| Error::new(ErrorKind::Io, "the system gives no random numbers"))?;
        output.extend(wire::MAGIC);
        Frame::write(output, 0, kind::WELCOME, |body| Welcome { version: wire::VERSION, challenge }.write(body));
        self.stage = challenge.map_or(Stage::Requests, Stage::Proof);
        self.heartbeat = heartbeat.clamp(*HEARTBEATS.start(), *HEARTBEATS.end());
        Ok(Step { taken: Greeting::BYTES, job: None })
    }

    fn take_frame(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<Step> {
        let Some((&head, rest)) = input.split_first_chunk() else { return Ok(Step::default()) };
        let (frame, most) = (Frame::parse(head), if self.is_admitted() { wire::REQUEST_BYTES } else { PROOF_BYTES });
        if !self.is_admitted() && frame.kind != kind::PROOF {
            return Err(Error::new(ErrorKind::Denied, "it needs a token"));
        } else if frame.len > most {
            return Err(Error::limit(format_args!("a message of {} bytes; the limit is {most}", frame.len)));
        }
        let Some(body) = rest.get(..frame.len) else { return Ok(Step::default()) };
        let job = match (&self.stage, &self.service.token) {
            (Stage::Proof(challenge), Some(token)) if token.accepts(challenge, body) => {
                Frame::write(output, 0, kind::DONE, |_| ());
                self.stage = Stage::Requests;
                None
            }
            (Stage::Requests, _) => self.request(frame, body, output)?,
            _ => return Err(Error::new(ErrorKind::Denied, "the token is wrong")),
        };
        Ok(Step { taken: Frame::BYTES + frame.len, job })
    }

    fn request(&self, frame: Frame, body: &[u8], output: &mut Vec<u8>) -> Result<Option<Job>> {
        self.service.count(|all| all.requests += 1);
        let (request, limit) = match Request::parse(frame.kind, body) {
            _ if frame.id == 0 => return Err(wire::malformed()),
            Err(unknown) if unknown.kind() == ErrorKind::Unsupported => {
                Frame::write(output, frame.id, kind::FAILED, |body| wire::write_error(body, &unknown));
                return Ok(None);
            }
            parsed => parsed?,
        };
        let work = match request {
            Request::Open { names, known } => Work::Open { names, known },
            Request::List(patterns) => Work::List(patterns),
            Request::Tiles(request) => {
                let (order, start) = (self.service.order(request, self.client), output.len());
                let answer =
                    |body: &mut _| self.service.answer_from_memory(&order, limit.min(Self::USUAL_REPLY_BYTES), body);
                if Frame::write(output, frame.id, kind::DONE, answer).is_some() {
                    return Ok(None);
                }
                output.truncate(start);
                Work::Tiles(order)
            }
        };
        Ok(Some(Job { service: Arc::clone(&self.service), id: frame.id, limit: limit.min(wire::REPLY_BYTES), work }))
    }
}

impl Job {
    /// The most bytes that its reply takes.
    pub fn reply_limit(&self) -> usize {
        self.limit
    }

    /// Does the work, and gives the reply.
    pub fn run(self) -> Vec<u8> {
        let mut reply = Vec::new();
        let answer =
            |body: &mut _| crate::error::contain_panic(|| Ok(self.answer(body))).unwrap_or_else(|e| Err(e.into()));
        let Err(refusal) = Frame::write(&mut reply, self.id, kind::DONE, answer) else { return reply };
        reply.clear();
        match refusal {
            Refusal::TooLarge(needed) => {
                let needed = u32::try_from(needed).unwrap_or(u32::MAX);
                Frame::write(&mut reply, self.id, kind::TOO_LARGE, |body| body.extend(needed.to_le_bytes()));
            }
            Refusal::Failed(error) => {
                let name = match &self.work {
                    Work::Open { names, .. } | Work::List(names) => names.candidates.last(),
                    Work::Tiles(order) => Some(&order.request.name),
                };
                self.service.failed(name.map_or("", String::as_str), &error);
                Frame::write(&mut reply, self.id, kind::FAILED, |body| wire::write_error(body, &error));
            }
        }
        reply
    }

    fn answer(&self, body: &mut Vec<u8>) -> Result<(), Refusal> {
        let reply = match &self.work {
            Work::Open { names, known } => Some(self.service.describe(names)?).filter(|reply| reply.seal() != *known),
            Work::List(patterns) => Some(self.service.list(patterns)?.seal()),
            Work::Tiles(order) => return self.service.answer(order, self.limit, body),
        };
        match reply.as_ref().map_or(&[][..], Sealed::bytes) {
            bytes if bytes.len() > self.limit => Err(Refusal::TooLarge(bytes.len())),
            bytes => {
                body.extend_from_slice(bytes);
                Ok(())
            }
        }
    }
}
