//! The arithmetic of a rate limit, which `charge.lua` repeats for Redis.
//!
//! Each request adds one to a level that drains evenly, `limit` in each window. This is GCRA, kept
//! as a level and not a time so that it still means the same after the limit is changed. Nothing
//! resets at a window's edge, so there is no second burst there.

use std::time::Duration;

use http::{HeaderMap, HeaderName};

use crate::refusal::whole_seconds;

static HEADERS: [HeaderName; 3] = [
    HeaderName::from_static("x-ratelimit-limit"),
    HeaderName::from_static("x-ratelimit-remaining"),
    HeaderName::from_static("x-ratelimit-reset"),
];

#[derive(Clone, Copy)]
pub struct Rate {
    pub limit: u32,
    pub window: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RateLimitStatus {
    limit: u32,
    pub remaining: u32,
    /// Until the whole limit is available again.
    reset: Duration,
}

impl Rate {
    pub fn drain(self, level: f64, elapsed: Duration) -> f64 {
        let limit = f64::from(self.limit);
        (level.min(limit) - limit * elapsed.div_duration_f64(self.window)).max(0.0)
    }

    /// How long until there is room for a request. `None`: there is now.
    pub fn wait(self, level: f64) -> Option<Duration> {
        let excess = level + 1.0 - f64::from(self.limit);
        (excess > 0.0).then(|| self.time_to_drain(excess))
    }

    pub fn rate_limit(self, level: f64) -> RateLimitStatus {
        let remaining = (f64::from(self.limit) - level).floor() as u32;
        RateLimitStatus { limit: self.limit, remaining, reset: self.time_to_drain(level) }
    }

    fn time_to_drain(self, amount: f64) -> Duration {
        self.window.mul_f64((amount / f64::from(self.limit)).clamp(0.0, 1.0))
    }
}

impl RateLimitStatus {
    /// The client is told one set: ours, or the gateway's own if that leaves less.
    pub fn write(self, headers: &mut HeaderMap) {
        let names @ [limit, remaining, reset] = &HEADERS;
        let number = |name| headers.get(name)?.to_str().ok()?.parse::<u64>().ok();
        let theirs = number(remaining).map(|remaining| (remaining, number(limit).unwrap_or(u64::MAX)));
        if theirs.is_some_and(|theirs| theirs < (self.remaining.into(), self.limit.into())) {
            for name in names {
                if let Some(first) = headers.get(name).cloned() {
                    headers.insert(name, first);
                }
            }
            return;
        }
        headers.insert(limit, self.limit.into());
        headers.insert(remaining, self.remaining.into());
        headers.insert(reset, whole_seconds(self.reset).into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: Rate = Rate { limit: 10, window: Duration::from_secs(60) };

    #[test]
    fn a_full_bucket_frees_one_request_at_a_time() {
        assert_eq!(RATE.wait(9.0), None);
        assert_eq!(RATE.wait(10.0), Some(Duration::from_secs(6)));
        assert_eq!(RATE.drain(10.0, Duration::from_secs(12)), 8.0);
        assert_eq!(RATE.rate_limit(7.5), RateLimitStatus { limit: 10, remaining: 2, reset: Duration::from_secs(45) });
    }

    #[test]
    fn lowering_a_limit_does_not_punish_earlier_use() {
        assert_eq!(RATE.wait(RATE.drain(1000.0, Duration::from_secs(6))), None);
    }
}
