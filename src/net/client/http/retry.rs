//! When to make a request again, and when to spare a render the wait for one that is sure to fail.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use super::refusal::{Setback, SetbackKind};
use super::url::Url;
use crate::host::ProcessLock;
use crate::net::client::unavailable;
use crate::{Error, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);
/// A request is made this many times even if that takes longer than the timeout.
const FEWEST_TRIES: u32 = 3;
/// What was given up is left alone for this many timeouts, so that a render's other lookups in it fail at once.
const REST: u32 = 6;
/// Once this many of a host's objects are given up with no answer between, the others get one try each.
const FAILING_OBJECTS: u32 = 3;

/// How a host has done so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Standing {
    Unknown,
    HasAnswered,
    Failing,
}

/// The tries of one request.
pub(super) struct Tries {
    timeout: Duration,
    retry_for: Duration,
    standing: Standing,
    made: u32,
    first_failure: Option<Instant>,
}

impl Tries {
    pub(super) fn new(timeout: Duration, retry_for: Duration, standing: Standing) -> Self {
        Self { timeout, retry_for, standing, made: 0, first_failure: None }
    }

    /// How long to wait before the next try, if there is to be one.
    pub(super) fn pause_after(&mut self, setback: &Setback) -> Option<Duration> {
        let waited = self.first_failure.get_or_insert_with(Instant::now).elapsed();
        // The clock tells forked processes apart, which share their random keys.
        let chance = RandomState::new().hash_one(Instant::now()) as f64 / u64::MAX as f64;
        self.pause(setback, waited, chance)
    }

    /// `chance`, from 0 to 1, keeps a farm's nodes from all coming back at once.
    fn pause(&mut self, setback: &Setback, waited: Duration, chance: f64) -> Option<Duration> {
        self.made += 1;
        let allowed = match (setback.kind, self.standing) {
            (_, Standing::Failing) => Duration::ZERO,
            (SetbackKind::Busy, _) => self.retry_for,
            _ if self.made < FEWEST_TRIES => self.retry_for,
            (SetbackKind::Unreachable, Standing::Unknown) => Duration::ZERO,
            _ => self.timeout.min(self.retry_for),
        };
        let least = setback.retry_after.unwrap_or_default();
        let left = allowed.checked_sub(waited).filter(|&left| !left.is_zero() && least <= left)?;
        let backoff = (FIRST_PAUSE * (1 << (self.made - 1).min(16))).min(LONGEST_PAUSE);
        let least = least.max(backoff / 2);
        Some((least + (least / 4).max(backoff / 2).mul_f64(chance)).min(left))
    }

    pub(super) fn error(&self, url: &Url, setback: &Setback) -> Error {
        let (Self { made, retry_for, .. }, host, cause) = (self, url.host(), &setback.cause);
        let tries = if *made == 1 { "1 try".to_owned() } else { format!("{made} tries") };
        let asked = setback.retry_after.map(|pause| format!("; it asks for {pause:?} more")).unwrap_or_default();
        let limit = (setback.kind == SetbackKind::Busy).then(|| format!("; retry_for is {retry_for:?}"));
        unavailable(format_args!("the HTTP server {host} {cause} ({tries}{asked}{})", limit.unwrap_or_default()))
    }
}

/// The objects, and the hosts that could not be reached, which were given up lately.
pub(super) struct Rests {
    length: Duration,
    hosts: ProcessLock<HashMap<String, Host>>,
}

#[derive(Default)]
struct Host {
    has_answered: bool,
    given_up_since: u32,
    /// By their paths and queries; `None` is the whole host.
    resting: HashMap<Option<String>, (Instant, Error)>,
}

impl Rests {
    pub(super) fn new(timeout: Duration) -> Self {
        Self { length: timeout * REST, hosts: ProcessLock::new() }
    }

    /// The error again, if this is no time for another try.
    pub(super) fn check(&self, url: &Url) -> Result<()> {
        self.with_host(url, |host| {
            let rest = host.resting.get(&None).or_else(|| host.resting.get(&object_of(url)));
            rest.filter(|(until, _)| Instant::now() < *until).map_or(Ok(()), |(_, why)| Err(why.clone()))
        })
    }

    pub(super) fn standing(&self, url: &Url) -> Standing {
        self.with_host(url, |host| {
            let now = Instant::now();
            host.resting.retain(|_, (until, _)| now < *until);
            match host.given_up_since >= FAILING_OBJECTS && !host.resting.is_empty() {
                true => Standing::Failing,
                false if host.has_answered => Standing::HasAnswered,
                false => Standing::Unknown,
            }
        })
    }

    pub(super) fn answered(&self, url: &Url) {
        self.with_host(url, |host| (host.has_answered, host.given_up_since) = (true, 0));
    }

    /// `asked` is where the redirects from `url` led.
    pub(super) fn give_up(&self, url: &Url, asked: &Url, kind: SetbackKind, why: Error) -> Error {
        let is_whole_host = kind == SetbackKind::Unreachable && asked.host() == url.host();
        self.with_host(url, |host| {
            let rest = (Instant::now() + self.length, why.clone());
            let is_another = host.resting.insert(object_of(url).filter(|_| !is_whole_host), rest).is_none();
            host.given_up_since = host.given_up_since.saturating_add(is_another.into());
        });
        why
    }

    pub(super) fn forget(&self) {
        self.hosts.lock().values_mut().for_each(|host| host.resting.clear());
    }

    fn with_host<T>(&self, url: &Url, work: impl FnOnce(&mut Host) -> T) -> T {
        work(self.hosts.lock().entry(format!("{}://{}", url.scheme(), url.host())).or_default())
    }
}

fn object_of(url: &Url) -> Option<String> {
    Some(url.uri.path_and_query().map(ToString::to_string).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::SetbackKind::{Busy, Failed, Unreachable};
    use super::*;

    /// The seconds between the tries of a request that always fails at once, with the default settings.
    fn pauses(kind: SetbackKind, retry_after: Option<u64>, standing: Standing, chance: f64) -> Vec<f64> {
        let setback = Setback { kind, cause: String::new(), retry_after: retry_after.map(Duration::from_secs) };
        let (mut tries, mut waited) =
            (Tries::new(Duration::from_secs(5), Duration::from_secs(60), standing), Duration::ZERO);
        let next = || tries.pause(&setback, waited, chance).inspect(|&pause| waited += pause);
        std::iter::from_fn(next).map(|pause| pause.as_secs_f64()).collect()
    }

    #[test]
    fn retry_after_is_waited_out_with_jitter_up_to_the_deadline() {
        assert_eq!(pauses(Busy, Some(20), Standing::Unknown, 0.0), [20.0; 3]);
        assert_eq!(pauses(Busy, Some(20), Standing::Unknown, 1.0), [25.0; 2]);
        assert_eq!(pauses(Busy, Some(61), Standing::Unknown, 0.0), [0.0; 0]);
        assert_eq!(pauses(Busy, Some(0), Standing::Unknown, 0.0)[..3], [0.05, 0.1, 0.2]);
    }

    #[test]
    fn each_kind_of_setback_has_its_own_time() {
        for (kind, standing, seconds) in [
            (Busy, Standing::Unknown, 60.0),
            (Failed, Standing::Unknown, 5.0),
            (Unreachable, Standing::HasAnswered, 5.0),
            (Unreachable, Standing::Unknown, 0.3),
            (Busy, Standing::Failing, 0.0),
        ] {
            let all = pauses(kind, None, standing, 1.0);
            assert!((all.iter().sum::<f64>() - seconds).abs() < 1e-6 && all.len() < 25, "{kind:?}: {all:?}");
        }
    }

    #[test]
    fn only_a_host_that_cannot_be_reached_rests_as_a_whole() {
        let url = |text: &str| Url::parse(format!("http://{text}").as_bytes()).unwrap();
        let rests = Rests::new(Duration::from_secs(3600));
        let give_up = |text, asked, kind| rests.give_up(&url(text), &url(asked), kind, unavailable(text));
        give_up("a/1", "a/1", Failed);
        give_up("a/2", "a/2", Busy);
        assert_eq!(rests.standing(&url("a/4")), Standing::Unknown);
        give_up("a/3", "b/3", Unreachable);
        give_up("c/1", "c/1", Unreachable);
        assert_eq!(
            ["a/1", "a/3", "a/4", "c/2"].map(|text| rests.check(&url(text)).is_ok()),
            [false, false, true, false]
        );
        assert_eq!(rests.standing(&url("a/4")), Standing::Failing);
        rests.answered(&url("a/4"));
        assert_eq!(rests.standing(&url("a/5")), Standing::HasAnswered);
    }
}
