//! A ban, and the evidence for one that Sentinel imposed by itself.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::binding::BindingRow;

/// The default has no end.
#[derive(Clone, Default)]
pub struct Ban {
    /// 0 is never.
    pub until: i64,
    /// `None` keeps that of a ban in force.
    pub reason: Option<String>,
    /// It replaces a ban that would last longer.
    pub may_shorten: bool,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Suspension {
    pub at: DateTime<Utc>,
    pub until: DateTime<Utc>,
    /// False in monitor mode, which only reports it.
    pub enforced: bool,
    /// How many networks were refused in the day before, and up to 20 of them.
    pub network_count: usize,
    pub networks: Vec<String>,
}

impl BindingRow {
    pub fn with_ban(self, ban: &Ban) -> Self {
        let end = |until| if until == 0 { i64::MAX } else { until };
        if self.banned && !ban.may_shorten && end(self.banned_until) > end(ban.until) {
            return self;
        }
        let ban_reason = ban.reason.clone().unwrap_or_else(|| self.ban_reason.clone());
        Self { banned: true, banned_until: ban.until, ban_reason, ..self }.with_end()
    }

    pub fn without_ban(self) -> Self {
        Self { banned: false, banned_until: 0, ban_reason: String::new(), ..self }.with_end()
    }

    pub fn has_ban_ended(&self, now: i64) -> bool {
        (1..=now).contains(&self.banned_until)
    }

    pub fn suspension(&self) -> Option<Suspension> {
        serde_json::from_str(&self.suspension).ok()
    }

    fn with_end(self) -> Self {
        Self { ends_at: self.earliest_end(&self.entries().unwrap_or_default()), ..self }
    }
}
