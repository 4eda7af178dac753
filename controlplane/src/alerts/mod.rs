//! Delivering alerts from the outbox. This runs beside the storing of events, and never holds it up.

mod chat;
mod context;
mod message;
mod text;
pub mod threshold;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

use metrics::{counter, gauge};
use parking_lot::Mutex;
use sentinel_shared::backoff::Backoff;
use tokio::time::sleep;

use context::Context;
pub use message::Message;
pub use webhook::{WebhookTest, Webhooks, misfit};

use crate::settings::Settings;
use crate::store::{Result, with_db_timeout};
use crate::term::Term;

/// More than fit in any digest.
const ALERTS_PER_READ: u64 = 100;
/// Any write may queue an alert, and none has to say so.
const IDLE_POLL: Duration = Duration::from_millis(500);
const DATABASE_RETRY: Duration = Duration::from_secs(5);
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

/// Why the last alert could not be delivered.
#[derive(Clone, Default)]
pub struct LastFailure(Arc<Mutex<Option<String>>>);

impl LastFailure {
    pub fn cause(&self) -> Option<String> {
        self.0.lock().clone()
    }

    fn set(&self, cause: Option<String>) {
        *self.0.lock() = cause;
    }
}

pub async fn deliver(term: Arc<Term>, webhooks: Webhooks, failure: LastFailure, console_url: Option<String>) {
    let mut backoff = Backoff::new(FIRST_RETRY, LONGEST_RETRY);
    loop {
        let settings = term.feed.head().settings;
        let mut heads = term.feed.watch();
        let context = Context {
            kind: settings.alert_webhook_kind,
            language: settings.language(),
            console_url: console_url.as_deref(),
            geo: &term.geo,
        };
        match deliver_next(&term, &webhooks, &settings, &context, &failure).await {
            Ok(Step::Idle) => sleep(IDLE_POLL).await,
            Ok(Step::Delivered) => {
                backoff.reset();
                sleep(message::spacing(settings.alert_webhook_kind)).await;
            }
            Ok(Step::Failed(asked)) => {
                let least = asked.max(message::spacing(settings.alert_webhook_kind));
                let pause = async { tokio::join!(backoff.wait(), sleep(least)) };
                // An admin who mends the webhook should not have to wait out its back-off.
                tokio::select! {
                    _ = pause => {}
                    _ = heads.wait_for(|head| receiver(&head.settings) != receiver(&settings)) => {}
                }
            }
            Err(cause) => {
                tracing::warn!(%cause, "the alert outbox cannot be used");
                sleep(DATABASE_RETRY).await;
            }
        }
    }
}

fn receiver(settings: &Settings) -> impl PartialEq {
    (&settings.alert_webhook_url, settings.alert_webhook_kind, &settings.alert_webhook_secret)
}

enum Step {
    Idle,
    Delivered,
    /// With the wait that the receiver asked for.
    Failed(Duration),
}

async fn deliver_next(
    term: &Term,
    webhooks: &Webhooks,
    settings: &Settings,
    context: &Context<'_>,
    failure: &LastFailure,
) -> Result<Step> {
    let (waiting, alerts) = with_db_timeout(term.store.undelivered_alerts(ALERTS_PER_READ)).await?;
    gauge!("sentinel_alert_outbox").set(waiting as f64);
    let Some(url) = settings.alert_webhook_url.as_ref().filter(|_| !alerts.is_empty()) else {
        failure.set(None);
        return Ok(Step::Idle);
    };
    let (message, included) = Message::of_alerts(context, &alerts);
    let answer = webhooks.send(url, settings, &message).await;
    counter!("sentinel_webhook_deliveries_total", "result" => if answer.ok { "delivered" } else { "failed" })
        .increment(1);
    failure.set((!answer.ok).then(|| answer.detail.clone()));
    if !answer.ok {
        tracing::warn!(cause = answer.detail, waiting, "an alert was not delivered, and will be sent again");
        return Ok(Step::Failed(answer.retry_after));
    }
    term.store.mark_delivered(&alerts[..included]).await?;
    Ok(Step::Delivered)
}
