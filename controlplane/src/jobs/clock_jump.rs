//! Noticing a clock that has jumped ahead, which makes every row look old.
//!
//! The database may share the wrong clock, so it is not asked for the time. It keeps the last time that was
//! believed, and a running control plane moves that along. A gap that no control plane lived through is a
//! jump or a long downtime. Only an admin knows which, and after either, keys in use can look unused.

use std::fmt;
use std::time::Duration;

use chrono::SecondsFormat;
use metrics::gauge;
use sentinel_shared::unix_time::{self, DAY};
use serde_json::json;
use tokio::time::{Instant, sleep};

use crate::model::{Action, Actor};
use crate::store;
use crate::term::Term;

const WATCH_EVERY: Duration = Duration::from_secs(60);
const RETRY_AFTER: Duration = Duration::from_secs(1);
/// Long enough for a machine that is off over a long weekend.
const LONGEST_GAP: i64 = 7 * DAY;

#[derive(Debug)]
pub struct Jump {
    from: i64,
    to: i64,
}

impl Jump {
    /// `periods` are the days for which things are kept, with 0 for ever. A gap may take half of the shortest.
    fn between(trusted_at: i64, now: i64, periods: [u32; 2]) -> Option<Self> {
        let halves = periods.into_iter().filter(|days| *days > 0).map(|days| i64::from(days) * DAY / 2);
        let longest = halves.fold(LONGEST_GAP, i64::min);
        (trusted_at != 0 && now - trusted_at > longest).then_some(Self { from: trusted_at, to: now })
    }

    /// To the nearest, and at least one.
    pub fn days(&self) -> i64 {
        (self.to - self.from + DAY / 2) / DAY
    }
}

impl fmt::Display for Jump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [from, to] = [self.from, self.to].map(|at| unix_time::at(at).to_rfc3339_opts(SecondsFormat::Secs, true));
        write!(
            f,
            "The control plane's clock has jumped from {from} to {to}, or Sentinel was down that long, so nothing \
             is archived or pruned. If the clock is wrong, correct it. If it is right, let the keys in use be seen \
             again, and then confirm it with POST /admin/api/clock/confirm."
        )
    }
}

fn periods(term: &Term) -> [u32; 2] {
    let settings = term.feed.head().settings;
    [settings.archive_days, settings.log_retention_days]
}

/// While there is one, nothing may be removed for its age.
pub async fn jump(term: &Term, now: i64) -> store::Result<Option<Jump>> {
    Ok(Jump::between(term.store.clock_trusted_at().await?, now, periods(term)))
}

/// An admin vouches for the present time.
pub async fn confirm(term: &Term, actor: &Actor) -> store::Result<()> {
    let mut transaction = term.store.begin(Some(actor)).await?;
    let (before, now) = (transaction.clock_trusted_at().await?, transaction.now);
    transaction.trust_clock(now).await?;
    let state = |at: i64| Some(json!({ "trusted_at": unix_time::unless_never(at) }));
    transaction.audit(Action::ClockConfirmed, "clock", state(before), state(now));
    transaction.commit().await?;
    gauge!("sentinel_clock_in_doubt").set(0);
    Ok(())
}

pub async fn watch(term: &Term) {
    let (mut noted, mut has_warned) = (Instant::now(), false);
    loop {
        match note_time(term, noted.elapsed()).await {
            Ok(jump) => {
                gauge!("sentinel_clock_in_doubt").set(u8::from(jump.is_some()));
                if let Some(jump) = jump.as_ref().filter(|_| !has_warned) {
                    tracing::warn!("{jump}");
                }
                (noted, has_warned) = (Instant::now(), jump.is_some());
            }
            Err(cause) => {
                tracing::debug!(%cause, "the time was not noted");
                sleep(RETRY_AFTER).await;
                continue;
            }
        }
        sleep(WATCH_EVERY).await;
    }
}

/// After a jump, the trusted time moves only by what has really passed, so a clock that is put right fits it again.
async fn note_time(term: &Term, passed: Duration) -> store::Result<Option<Jump>> {
    let transaction = term.store.begin(None).await?;
    let trusted_at = transaction.clock_trusted_at().await?;
    let jump = Jump::between(trusted_at, transaction.now, periods(term));
    transaction
        .trust_clock(if jump.is_some() { trusted_at + passed.as_millis() as i64 } else { transaction.now })
        .await?;
    transaction.commit().await?;
    Ok(jump)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_is_a_jump_when_it_is_long_beside_what_is_kept() {
        const THEN: i64 = 20_000 * DAY;
        for (trusted_at, gap, periods, days) in [
            (THEN, 365 * DAY, [90, 180], Some(365)),
            (THEN, 365 * DAY, [0, 0], Some(365)),
            (THEN, 6 * DAY, [90, 0], None),
            (THEN, 6 * DAY, [90, 10], Some(6)),
            (THEN, DAY / 3, [1, 1], None),
            (THEN, -365 * DAY, [90, 180], None),
            (0, THEN, [90, 180], None),
        ] {
            assert_eq!(Jump::between(trusted_at, trusted_at + gap, periods).map(|jump| jump.days()), days, "{gap}");
        }
    }
}
