//! The control plane's end of one replica's change stream.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use sentinel_proto as proto;
use sentinel_proto::control_message::Kind as ToReplica;
use sentinel_proto::replica_message::Kind as FromReplica;
use tokio::time::timeout;
use tonic::Streaming;

use crate::store::with_db_timeout;
use crate::term::Term;
use crate::term::feed::Head;
use crate::term::replicas::Outgoing;

/// Ten missed acknowledgements.
const SILENCE: Duration = Duration::from_secs(5);
/// Further behind than this, refilling its cache is cheaper than catching up.
const MAX_CATCH_UP: u64 = 10_000;

pub async fn serve(term: Arc<Term>, mut incoming: Streaming<proto::ReplicaMessage>, outgoing: Outgoing) {
    let Ok(Some(FromReplica::Hello(hello))) = next(&mut incoming).await else { return };
    let (id, name) = (hello.replica_id, hello.name.clone());
    tracing::info!(replica = name, "a replica connected");
    term.replicas.join(hello.clone(), outgoing.clone());
    let outcome = tokio::select! {
        outcome = send_updates(&term, &hello, &outgoing) => outcome,
        outcome = read_replies(&term, id, &mut incoming, &outgoing) => outcome,
        () = term.ended() => Err(anyhow::anyhow!("this control plane is no longer active")),
    };
    match outcome {
        Ok(()) => {
            tracing::info!(replica = name, "a replica left");
            term.replicas.remove(id);
        }
        Err(cause) => {
            tracing::warn!(replica = name, %cause, "a replica's change stream ended");
            term.replicas.record_disconnection(id, &outgoing);
        }
    }
}

async fn send_updates(term: &Term, hello: &proto::Hello, outgoing: &Outgoing) -> anyhow::Result<()> {
    let (head, mut updates) = term.feed.subscribe();
    let mut update = first_update(term, hello.position, &head).await?;
    if let Some(remembered) = hello.position.filter(|_| update.reset) {
        let witness = format!("replica {}", hello.name);
        with_db_timeout(term.store.compare_history(remembered, &witness, &head.settings)).await?;
    }
    loop {
        outgoing.send(ToReplica::Update(update)).await.ok().context("the connection closed")?;
        update = Arc::unwrap_or_clone(updates.recv().await.context("it fell too far behind")?);
    }
}

/// What the replica has missed, or else an order to forget what it knows.
async fn first_update(term: &Term, from: Option<proto::Position>, head: &Head) -> anyhow::Result<proto::Update> {
    let gap = from.and_then(|from| Some((from, head.position.revision.checked_sub(from.revision)?)));
    let missed = match gap {
        Some((from, gap @ ..=MAX_CATCH_UP)) => term.store.changes_after(from, gap).await?,
        _ => None,
    };
    Ok(proto::Update {
        reset: missed.is_none(),
        policy: Some((&*head.settings.policy()).into()),
        supersedes: true,
        ..term.feed.update(head.position, missed.map(|missed| missed.keys).unwrap_or_default())
    })
}

/// Returns when the replica says goodbye.
async fn read_replies(
    term: &Term,
    id: u64,
    incoming: &mut Streaming<proto::ReplicaMessage>,
    stream: &Outgoing,
) -> anyhow::Result<()> {
    loop {
        match next(incoming).await? {
            Some(FromReplica::Applied(applied)) => term.replicas.record_applied(id, stream, applied),
            Some(
                answer @ (FromReplica::InUse(proto::Usage { question, .. })
                | FromReplica::RecentUse(proto::RecentUse { question, .. })),
            ) => term.replicas.record_answer(question, answer),
            Some(FromReplica::Goodbye(_)) => return Ok(()),
            Some(FromReplica::Hello(_)) | None => {}
        }
    }
}

async fn next(incoming: &mut Streaming<proto::ReplicaMessage>) -> anyhow::Result<Option<FromReplica>> {
    let message = timeout(SILENCE, incoming.message()).await.ok().context("it fell silent")?;
    Ok(message.ok().flatten().context("the connection closed")?.kind)
}
