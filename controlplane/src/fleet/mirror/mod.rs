//! Keeping the Redis mirror current: the calls to the database and Redis that `replay` asks for.

mod replay;

use std::sync::Arc;

use anyhow::ensure;
use metrics::{Counter, counter};
use prost::Message;
use redis::Script;
use sentinel_proto as proto;
use sentinel_shared::backoff::Backoff;
use sentinel_shared::key::Identity;
use sentinel_shared::mirror::{self, HORIZON_FIELD, MARK_FIELD, POLICY_FIELD};
use sentinel_shared::redis_link::{RedisDown, RedisLink};

use replay::{ChangePage, Field, MirrorIo, SyncTarget};

use crate::store::with_db_timeout;
use crate::term::Term;
use crate::term::feed::{Head, PAGE};
use crate::views::BindingFilter;

pub struct Mirror {
    redis: Arc<RedisLink>,
    hash: String,
    write: Script,
    rebuilds: Counter,
}

impl Mirror {
    pub fn new(redis: Arc<RedisLink>, identity: &Identity) -> Self {
        let write = Script::new(include_str!("mirror.lua"));
        Self { redis, hash: mirror::hash_name(identity), write, rebuilds: counter!("sentinel_mirror_rebuilds_total") }
    }

    pub async fn run(self: Arc<Self>, term: Arc<Term>) {
        let mut heads = term.feed.watch_log();
        let mut backoff = Backoff::reconnect();
        // The head is announced with every heartbeat, so a flush is noticed within one.
        loop {
            let head = heads.borrow_and_update().clone();
            let outcome = self.catch_up(&term, &head).await;
            term.feed.mirrored.send_replace(outcome.is_ok().then_some(head.position.revision));
            match outcome {
                Ok(()) => {
                    backoff.reset();
                    let _ = heads.changed().await;
                }
                Err(cause) => {
                    if !cause.is::<RedisDown>() {
                        tracing::warn!(%cause, "the Redis mirror was not updated");
                    }
                    backoff.wait().await;
                }
            }
        }
    }

    async fn catch_up(&self, term: &Term, head: &Head) -> anyhow::Result<()> {
        let target = SyncTarget {
            term: term.store.term(),
            opening: term.feed.opening,
            head: head.position,
            policy: policy_field(head),
        };
        if let Some(bindings) = replay::catch_up(&Servers { mirror: self, term }, &target).await? {
            self.rebuilds.increment(1);
            tracing::info!(bindings, "rebuilt the Redis mirror");
        }
        Ok(())
    }
}

struct Servers<'a> {
    mirror: &'a Mirror,
    term: &'a Term,
}

#[tonic::async_trait]
impl MirrorIo for Servers<'_> {
    async fn changes_after(&self, from: proto::Position, most: u64) -> anyhow::Result<Option<ChangePage>> {
        let Some(changes) = self.term.store.changes_after(from, most.min(PAGE)).await? else { return Ok(None) };
        let encode =
            |binding: Option<proto::Binding>| binding.map(|binding| binding.encode_to_vec()).unwrap_or_default();
        let fields = changes.keys.into_iter().map(|(key, binding)| (key.to_string(), encode(binding))).collect();
        Ok(Some(ChangePage { position: changes.position, fields, settings: changes.settings }))
    }

    async fn bindings_after(&self, id: i64) -> anyhow::Result<Option<(i64, Vec<Field>)>> {
        let rows = with_db_timeout(self.term.store.bindings_after(&BindingFilter::default(), id)).await?;
        let mut fields = Vec::with_capacity(rows.len());
        for row in &rows {
            fields.push((row.key_id.clone(), proto::Binding::from(&row.enforced()?).encode_to_vec()));
        }
        Ok(rows.last().map(|last| (last.id, fields)))
    }

    async fn newest(&self) -> anyhow::Result<proto::Position> {
        Ok(self.term.store.newest_position().await?)
    }

    async fn report_missing(&self, remembered: proto::Position) -> anyhow::Result<()> {
        let settings = self.term.feed.head().settings;
        Ok(with_db_timeout(self.term.store.compare_history(remembered, "the Redis mirror", &settings)).await?)
    }

    async fn mark_and_horizon(&self) -> anyhow::Result<(Option<String>, Option<String>)> {
        let mut command = redis::cmd("HMGET");
        command.arg(&self.mirror.hash).arg(MARK_FIELD).arg(HORIZON_FIELD);
        let read = self.mirror.redis.call(|mut redis| async move { command.query_async(&mut redis).await });
        let fields: (Option<String>, Option<String>) = read.await?;
        Ok(fields)
    }

    async fn clear(&self, mark: &str) -> anyhow::Result<()> {
        self.term.feed.mirrored.send_replace(None);
        let mut commands = redis::pipe();
        commands.unlink(&self.mirror.hash).hset(&self.mirror.hash, MARK_FIELD, mark);
        Ok(self.mirror.redis.call(|mut redis| async move { commands.exec_async(&mut redis).await }).await?)
    }

    async fn write(&self, expected_mark: &str, new_mark: &str, fields: &[Field]) -> anyhow::Result<()> {
        let mut script = self.mirror.write.key(&self.mirror.hash);
        script.arg(MARK_FIELD).arg(expected_mark).arg(new_mark).arg(fields);
        let written: bool =
            self.mirror.redis.call(|mut redis| async move { script.invoke_async(&mut redis).await }).await?;
        ensure!(written, "Redis lost it in the middle of an update; if this repeats, its maxmemory is too low");
        Ok(())
    }
}

fn policy_field(head: &Head) -> Field {
    (POLICY_FIELD.into(), proto::Policy::from(&*head.settings.policy()).encode_to_vec())
}
