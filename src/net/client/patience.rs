//! Whether a thread waits so much for the network that reading ahead is worth its bytes.
//!
//! A thread earns the right to wait as time passes, and spends it by waiting. While it is in debt it reads ahead. So a
//! slow render on a quick network moves only the tiles that it uses, and a quick one loses little time.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// A thread may wait for one part in this many of its time.
const SHARE: u32 = 50;
/// The waiting that it can save up.
const MOST_CREDIT: Duration = Duration::from_millis(2);
/// The waiting that it can owe, so that one stall is forgotten within seconds.
const MOST_DEBT: Duration = Duration::from_millis(100);

/// When all the waiting so far will have been earned. `None` before any.
#[derive(Clone, Copy, Default)]
struct Account(Option<Instant>);

impl Account {
    fn charged(self, waited: Duration, now: Instant) -> Self {
        let from = self.0.map_or(now, |earned| earned.max(now));
        Self(Some((from + waited * SHARE).min(now + (MOST_CREDIT + MOST_DEBT) * SHARE)))
    }

    fn is_in_debt(self, now: Instant) -> bool {
        self.0.is_some_and(|earned| earned > now + MOST_CREDIT * SHARE)
    }
}

thread_local! {
    static ACCOUNT: Cell<Account> = const { Cell::new(Account(None)) };
}

/// Runs `wait`, at this thread's expense.
pub(super) fn spend<T>(wait: impl FnOnce() -> T) -> T {
    let (start, result, end) = (Instant::now(), wait(), Instant::now());
    ACCOUNT.set(ACCOUNT.get().charged(end - start, end));
    result
}

pub(super) fn is_spent() -> bool {
    ACCOUNT.get().is_in_debt(Instant::now())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a thread is in debt after a hundred waits of a millisecond, one every `period`.
    fn is_in_debt_at(period: Duration) -> bool {
        let (start, wait) = (Instant::now(), Duration::from_millis(1));
        let account = (1..=100).fold(Account::default(), |account, n| account.charged(wait, start + n * period));
        account.is_in_debt(start + 100 * period)
    }

    #[test]
    fn only_waiting_past_the_share_runs_up_a_debt() {
        assert_eq!(
            [20, 45, 50, 1000].map(|millis| is_in_debt_at(Duration::from_millis(millis))),
            [true, true, false, false]
        );
    }

    #[test]
    fn a_long_stall_is_forgotten_after_five_seconds() {
        let now = Instant::now();
        let account = Account::default().charged(Duration::from_secs(60), now);
        assert_eq!([4900, 5100].map(|millis| account.is_in_debt(now + Duration::from_millis(millis))), [true, false]);
    }
}
