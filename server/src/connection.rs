//! One client of the tile protocol.
//!
//! What memory can answer is answered at once. Other requests become jobs on the reading threads, and are answered as
//! they end. Nothing more is read from a client that has its fill of jobs or does not take its replies, so a connection
//! holds one request, two usual replies, and the [`Room`](crate::admission::Room) that it was given.

use std::io;
use std::sync::Arc;

use texod::service::{Job, Session};
use texod::{Error, ErrorKind};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::OwnedSemaphorePermit;
use tokio::task::{JoinError, JoinSet, spawn_blocking};
use tokio::time::{Instant, sleep_until, timeout};

use crate::admission;
use crate::listener::Client;

const READ_BYTES: usize = 4096;
/// Replies are gathered until they are this long, or no request is left.
const GATHERED_BYTES: usize = 64 << 10;

/// A job's reply, and the room that it keeps until it is sent.
type Finished = Result<(Vec<u8>, Option<OwnedSemaphorePermit>), JoinError>;

pub(crate) struct Connection<S> {
    stream: S,
    client: Client,
    session: Session,
    input: Vec<u8>,
    output: Vec<u8>,
    jobs: JoinSet<Finished>,
    /// A job for which there is no room yet.
    held: Option<Job>,
    /// When the greeting, or the message that has begun, must be whole.
    message_due: Option<Instant>,
    /// When something was last said, or the first of the jobs began.
    last_word: Instant,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Connection<S> {
    pub(crate) fn new(stream: S, input: Vec<u8>, client: Client, greeting_due: Instant) -> Self {
        client.shared.traffic.received.inc_by(input.len() as u64);
        Self {
            session: client.shared.service.session(client.address.ip()),
            stream,
            client,
            input,
            output: Vec::new(),
            jobs: JoinSet::new(),
            held: None,
            message_due: Some(greeting_due),
            last_word: Instant::now(),
        }
    }

    pub(crate) async fn run(mut self) -> io::Result<()> {
        // Whether more requests may come.
        let mut listening = true;
        loop {
            self.take_requests().await?;
            if !listening && self.jobs.is_empty() {
                return timeout(self.client.shared.limits.stall_timeout, self.stream.shutdown()).await?;
            }
            let reading = listening && self.held.is_none();
            let wake_at = self.next_deadline(reading);
            self.input.reserve(READ_BYTES);
            tokio::select! {
                biased;
                Some(finished) = self.jobs.join_next() => {
                    let (reply, _room) = finished??;
                    self.output = reply;
                    self.flush().await?;
                }
                _ = self.client.stopping.changed(), if listening => listening = false,
                read = self.stream.read_buf(&mut self.input), if reading => {
                    let len = read?;
                    self.client.shared.traffic.received.inc_by(len as u64);
                    listening = len > 0;
                }
                () = sleep_until(wake_at) => {}
            }
            let now = Instant::now();
            if !self.jobs.is_empty() && now >= self.last_word + self.session.heartbeat() {
                self.session.beat(&mut self.output);
            } else if now >= wake_at && self.message_due == Some(wake_at) && self.is_stalled() {
                let why = self.client.shared.limits.stalled("finish a message");
                self.session.refuse(&Error::new(ErrorKind::Limit, &why), &mut self.output);
                return self.flush().await.and(Err(why));
            } else if self.jobs.is_empty() && self.input.is_empty() && now >= self.idle_at() {
                listening = false;
            }
        }
    }

    fn idle_at(&self) -> Instant {
        self.last_word + self.client.shared.limits.idle_timeout
    }

    fn is_stalled(&self) -> bool {
        !self.input.is_empty() || !self.session.is_admitted()
    }

    fn next_deadline(&mut self, reading: bool) -> Instant {
        let due = self.message_due.unwrap_or_else(|| Instant::now() + self.client.shared.limits.stall_timeout);
        self.message_due = (reading && self.is_stalled()).then_some(due);
        match self.jobs.is_empty() {
            true => self.message_due.unwrap_or_else(|| self.idle_at()),
            false => self.message_due.into_iter().fold(self.last_word + self.session.heartbeat(), Instant::min),
        }
    }

    /// Answers or starts every whole request in the input that there is room for.
    async fn take_requests(&mut self) -> io::Result<()> {
        let mut taken = 0;
        loop {
            self.held = self.held.take().and_then(|job| self.start(job));
            if self.held.is_some() {
                break;
            }
            let step = match self.session.step(&self.input[taken..], &mut self.output) {
                Ok(step) if step.taken == 0 => break,
                Ok(step) => step,
                Err(why) => return self.flush().await.and(Err(io::Error::other(why))),
            };
            (taken, self.held) = (taken + step.taken, step.job);
            self.message_due = self.message_due.filter(|_| !self.session.is_admitted());
            if self.output.len() >= GATHERED_BYTES {
                self.flush().await?;
            }
        }
        self.input.drain(..taken);
        self.flush().await?;
        // An idle connection keeps no buffer to speak of.
        self.output = Vec::new();
        self.input.shrink_to(2 * (self.input.len() + READ_BYTES));
        Ok(())
    }

    /// Gives the job back if it has to wait for one of this connection's others to end.
    fn start(&mut self, job: Job) -> Option<Job> {
        let (shared, bytes) = (Arc::clone(&self.client.shared), job.reply_limit());
        let is_large = bytes > Session::USUAL_REPLY_BYTES;
        let mut room = None;
        if self.jobs.is_empty() {
            self.last_word = Instant::now();
        } else if self.jobs.len() >= shared.limits.requests_in_flight
            || is_large && !shared.room.is_fair_share(self.jobs.len(), bytes)
        {
            return Some(job);
        } else if !is_large {
            let Some(granted) = shared.room.try_usual() else { return Some(job) };
            room = Some(granted);
        }
        self.jobs.spawn(async move {
            let mut room = if is_large { shared.room.large(bytes).await } else { room };
            let reply = spawn_blocking(move || job.run()).await?;
            room.iter_mut().for_each(|room| admission::trim(room, reply.len()));
            Ok((reply, room))
        });
        None
    }

    async fn flush(&mut self) -> io::Result<()> {
        if self.output.is_empty() {
            return Ok(());
        }
        let limits = &self.client.shared.limits;
        for part in self.output.chunks(Session::USUAL_REPLY_BYTES) {
            let send = async { self.stream.write_all(part).await.and(self.stream.flush().await) };
            timeout(limits.stall_timeout, send).await.map_err(|_| limits.stalled("take a reply"))??;
        }
        self.client.shared.traffic.sent.inc_by(self.output.len() as u64);
        self.output.clear();
        self.last_word = Instant::now();
        Ok(())
    }
}
