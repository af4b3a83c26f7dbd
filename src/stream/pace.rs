//! Keeping reads within a bandwidth.
//!
//! A read's size is known only after it, so its likely size is charged before and the difference after.

use std::num::NonZeroU64;
use std::time::{Duration, Instant};

/// Bandwidth that goes unused is saved up for this long, which covers a round trip's jitter.
const SAVED: Duration = Duration::from_millis(50);
/// One request takes about this much of the bandwidth, so that the next frame's ranking soon counts.
const REQUEST_TIME: f64 = 0.02;

pub(super) struct Pace {
    rate: Option<NonZeroU64>,
    /// When all that was read so far is paid for.
    paid_at: Instant,
    /// The bytes lately read for each byte of texels.
    compression: f64,
}

impl Pace {
    pub(super) fn new(rate: Option<NonZeroU64>) -> Self {
        Self { rate, paid_at: Instant::now(), compression: 1.0 }
    }

    pub(super) fn rate(&self) -> Option<NonZeroU64> {
        self.rate
    }

    /// What is owed is paid at the new rate.
    pub(super) fn set_rate(&mut self, rate: Option<NonZeroU64>, now: Instant) {
        let owed = self.paid_at.saturating_duration_since(now).as_secs_f64() * self.rate.map_or(0, u64::from) as f64;
        (self.rate, self.paid_at) = (rate, now);
        self.charge(owed as u64, now);
    }

    /// When the next read may start, if that is not now.
    pub(super) fn delay_until(&self, now: Instant) -> Option<Instant> {
        (self.rate.is_some() && self.paid_at > now).then_some(self.paid_at)
    }

    /// The most bytes that one request should take.
    pub(super) fn request_bytes(&self) -> u64 {
        self.rate.map_or(u64::MAX, |rate| (rate.get() as f64 * REQUEST_TIME) as u64)
    }

    pub(super) fn likely_bytes(&self, texel_bytes: u64) -> u64 {
        (texel_bytes as f64 * self.compression).ceil() as u64
    }

    pub(super) fn charge(&mut self, bytes: u64, now: Instant) {
        self.paid_at = self.paid_at.max(now.checked_sub(SAVED).unwrap_or(now)) + self.time_of(bytes);
    }

    /// Puts right the charge for a read of so many bytes of texels.
    pub(super) fn settle(&mut self, charged: u64, read: u64, texel_bytes: u64) {
        let paid_at = self.paid_at + self.time_of(read);
        self.paid_at = paid_at.checked_sub(self.time_of(charged)).unwrap_or(paid_at);
        if texel_bytes > 0 {
            self.compression += ((read as f64 / texel_bytes as f64).clamp(0.01, 1.0) - self.compression) / 8.0;
        }
    }

    fn time_of(&self, bytes: u64) -> Duration {
        self.rate.map_or(Duration::ZERO, |rate| Duration::from_secs_f64((bytes as f64 / rate.get() as f64).min(1e9)))
    }
}
