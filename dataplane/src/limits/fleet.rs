//! The fleet's limit counters in Redis.

use std::sync::Arc;
use std::time::Duration;

use redis::Script;
use sentinel_shared::key::{Identity, KeyId};
use sentinel_shared::redis_link::{RedisDown, RedisLink};

use super::{ChargeResult, LimitRequest, Subject};

/// A permit that is not renewed for this long is free again, as after a replica is killed.
const LEASE: Duration = Duration::from_secs(20);
const PERMITS_PER_CALL: usize = 500;

pub struct FleetLimits {
    redis: Arc<RedisLink>,
    prefix: String,
    /// A `Script` loads itself again when Redis has forgotten it.
    charge: Script,
    renew: Script,
}

impl FleetLimits {
    pub fn new(redis: Arc<RedisLink>, identity: &Identity) -> Self {
        Self {
            redis,
            prefix: format!("sentinel:{}", identity.namespace()),
            charge: Script::new(include_str!("charge.lua")),
            renew: Script::new(include_str!("renew.lua")),
        }
    }

    pub async fn charge(&self, request: &LimitRequest, permit: u64) -> Result<ChargeResult, RedisDown> {
        let call = self.redis.call(|mut redis| async move {
            let window = request.rates.first().map_or(0, |(_, rate)| rate.window.as_millis() as u64);
            let mut script = self.charge.prepare_invoke();
            script.arg(request.rates.len()).arg(window).arg(permit).arg(LEASE.as_millis() as u64);
            for (subject, rate) in &request.rates {
                script.key(self.rate_name(*subject)).arg(rate.limit);
            }
            for (key, limit) in &request.permits {
                script.key(self.permits_name(*key)).arg(limit);
            }
            script.invoke_async(&mut redis).await
        });
        call.await.map(|(charged, levels)| ChargeResult { charged, levels })
    }

    /// Also restores permits that Redis has lost, or that were granted while it was down.
    pub async fn renew(&self, permits: &[(KeyId, u64)]) -> Result<(), RedisDown> {
        for chunk in permits.chunks(PERMITS_PER_CALL) {
            let mut script = self.renew.arg(LEASE.as_millis() as u64);
            for (key, permit) in chunk {
                script.key(self.permits_name(*key)).arg(permit);
            }
            self.redis.call(|mut redis| async move { script.invoke_async::<()>(&mut redis).await }).await?;
        }
        Ok(())
    }

    pub async fn release(&self, permits: &[(KeyId, u64)]) -> Result<(), RedisDown> {
        for chunk in permits.chunks(PERMITS_PER_CALL) {
            let call = self.redis.call(|mut redis| async move {
                let mut pipeline = redis::pipe();
                for (key, permit) in chunk {
                    pipeline.zrem(self.permits_name(*key), permit).ignore();
                }
                pipeline.exec_async(&mut redis).await
            });
            call.await?;
        }
        Ok(())
    }

    fn rate_name(&self, subject: Subject) -> String {
        match subject {
            Subject::Key(key) => format!("{}:rate:{key}", self.prefix),
            Subject::Address(address) => format!("{}:rate:{address}", self.prefix),
        }
    }

    fn permits_name(&self, key: KeyId) -> String {
        format!("{}:open:{key}", self.prefix)
    }
}
