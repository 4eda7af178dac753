//! What is written to the mirror, in which order and under which mark, so that the mark never claims
//! more than the entries hold, wherever the writing stops.

use sentinel_proto::Position;
use sentinel_shared::mirror::{HORIZON_FIELD, Mark};
use sentinel_shared::version::Version;

/// An empty value deletes the field.
pub type Field = (String, Vec<u8>);

/// A page of the log, with the present state of each key in it.
pub struct ChangePage {
    pub position: Position,
    pub fields: Vec<Field>,
    pub settings: bool,
}

/// Where the mirror is to be brought.
pub struct SyncTarget {
    pub term: u64,
    /// The term's first revision.
    pub opening: u64,
    pub head: Position,
    pub policy: Field,
}

impl SyncTarget {
    /// `None` before the term's opening: the term would outrank earlier terms' changes that are still to come.
    fn mark_at(&self, position: Position) -> Option<Mark> {
        let version = Version { term: self.term, revision: position.revision };
        (position.revision >= self.opening).then_some(Mark { version, stamp: position.stamp })
    }
}

/// The database and Redis, or the tests' model of them.
#[tonic::async_trait]
pub trait MirrorIo: Sync {
    /// `None`: `from` is not in the log.
    async fn changes_after(&self, from: Position, most: u64) -> anyhow::Result<Option<ChangePage>>;
    /// A page of bindings and the last id in it. `None` after the last page.
    async fn bindings_after(&self, id: i64) -> anyhow::Result<Option<(i64, Vec<Field>)>>;
    async fn newest(&self) -> anyhow::Result<Position>;
    /// The mirror remembers a change of an earlier term that is not in the log.
    async fn report_missing(&self, remembered: Position) -> anyhow::Result<()>;

    async fn mark_and_horizon(&self) -> anyhow::Result<(Option<String>, Option<String>)>;
    /// Leaves nothing in the mirror but this mark.
    async fn clear(&self, mark: &str) -> anyhow::Result<()>;
    /// All or nothing, and only if the mirror has the expected mark.
    async fn write(&self, expected_mark: &str, new_mark: &str, fields: &[Field]) -> anyhow::Result<()>;
}

/// Returns how many bindings it wrote, if it had to rebuild the mirror.
pub async fn catch_up(io: &dyn MirrorIo, target: &SyncTarget) -> anyhow::Result<Option<usize>> {
    let (mark, horizon) = io.mark_and_horizon().await?;
    if let Some(mark) = mark.and_then(|text| text.parse::<Mark>().ok()) {
        let horizon = horizon.as_deref().and_then(parse_horizon);
        if shares_history(io, target, mark, horizon).await? && replay(io, target, mark).await? {
            return Ok(None);
        }
    }
    rebuild(io, target).await.map(Some)
}

/// Entries can be newer than their mark, so the database must also still have what they may reflect.
async fn shares_history(
    io: &dyn MirrorIo,
    target: &SyncTarget,
    mark: Mark,
    horizon: Option<Position>,
) -> anyhow::Result<bool> {
    if mark.version.term == target.term {
        return Ok(true);
    }
    // Release 0.1 moves the mark and not the horizon.
    let remembered = horizon.filter(|horizon| horizon.revision > mark.version.revision).unwrap_or(position_of(mark));
    let is_logged = io.changes_after(remembered, 0).await?.is_some();
    if !is_logged {
        io.report_missing(remembered).await?;
    }
    Ok(is_logged)
}

/// Returns false if the log does not lead from the mark to the goal.
async fn replay(io: &dyn MirrorIo, target: &SyncTarget, start: Mark) -> anyhow::Result<bool> {
    let (mut from, mut mark) = (position_of(start), start.to_string());
    let mut is_ours = start.version.term == target.term;
    while !is_ours || from != target.head {
        let Some(gap) = target.head.revision.checked_sub(from.revision) else { return Ok(false) };
        let Some(ChangePage { position, mut fields, settings }) = io.changes_after(from, gap).await? else {
            return Ok(false);
        };
        // The log has come to an end that is not the head: it was restored under this term.
        if position == from && from != target.head {
            return Ok(false);
        }
        fields.extend((settings || !is_ours).then(|| target.policy.clone()));
        fields.push(horizon_field(io.newest().await?));
        let reached = target.mark_at(position);
        let next = reached.map_or_else(unfinished, |mark| mark.to_string());
        io.write(&mark, &next, &fields).await?;
        (from, mark, is_ours) = (position, next, reached.is_some());
    }
    Ok(true)
}

async fn rebuild(io: &dyn MirrorIo, target: &SyncTarget) -> anyhow::Result<usize> {
    let mut building = unfinished();
    io.clear(&building).await?;
    let (mut last_id, mut count) = (0, 0);
    while let Some((id, fields)) = io.bindings_after(last_id).await? {
        // A new one for each page, or Redis could go back to an earlier page unnoticed.
        let next = unfinished();
        io.write(&building, &next, &fields).await?;
        (building, last_id, count) = (next, id, count + fields.len());
    }
    let fields = [target.policy.clone(), horizon_field(io.newest().await?)];
    let mark = target.mark_at(target.head).map_or_else(unfinished, |mark| mark.to_string());
    io.write(&building, &mark, &fields).await?;
    Ok(count)
}

/// Stands in place of a mark. Replicas ignore the mirror meanwhile, and another writer starts afresh.
fn unfinished() -> String {
    format!("building-{:x}", rand::random::<u64>())
}

fn position_of(mark: Mark) -> Position {
    Position { revision: mark.version.revision, stamp: mark.stamp }
}

fn horizon_field(newest: Position) -> Field {
    (HORIZON_FIELD.into(), format!("{} {}", newest.revision, newest.stamp).into_bytes())
}

fn parse_horizon(text: &str) -> Option<Position> {
    let (revision, stamp) = text.split_once(' ')?;
    Some(Position { revision: revision.parse().ok()?, stamp: stamp.parse().ok()? })
}

#[cfg(test)]
#[path = "replay_tests.rs"]
mod tests;
