//! What each kind of receiver is sent, and how it is signed.

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use reqwest::RequestBuilder;
use sentinel_shared::policy::Language;
use sentinel_shared::unix_time;
use serde_json::{Value, json};
use url::Url;

use super::context::Context;
use super::text;
use crate::model::QueuedAlert;
use crate::settings::WebhookKind;
use crate::signature::hmac_sha256;

pub struct Message {
    id: String,
    /// What a generic receiver gets.
    event: Value,
    /// What a chat service gets.
    text: String,
}

/// The pause after a message that keeps within the receiver's rate limit.
pub fn spacing(kind: WebhookKind) -> Duration {
    Duration::from_millis(match kind {
        WebhookKind::Generic => 0,
        WebhookKind::Slack | WebhookKind::Feishu => 1100,
        WebhookKind::Discord => 2100,
        WebhookKind::Dingtalk | WebhookKind::Wecom => 3500,
    })
}

impl Message {
    /// A message of the first alerts, and how many it holds. Programs get them one by one, each
    /// under its own id; people get a digest.
    pub(super) fn of_alerts(context: &Context<'_>, alerts: &[QueuedAlert]) -> (Self, usize) {
        let first = &alerts[0];
        let (text, included) =
            text::digest(context, if context.kind == WebhookKind::Generic { &alerts[..1] } else { alerts });
        let mut alert = json!(first.alert);
        for address in first.alert.addresses() {
            if let Some(place) = context.place(address) {
                alert["data"]["places"][address] = json!(place);
            }
        }
        if let Some(link) = context.link(&first.alert) {
            alert["data"]["url"] = link.into();
        }
        let event = json!({ "type": alert["type"], "timestamp": unix_time::at(first.at), "data": alert["data"] });
        (Self { id: first.message_id.clone(), event, text }, included)
    }

    pub fn test(language: Language) -> Self {
        let text = language.pick(
            "Key-IP Sentinel: this is a test. Alerts will arrive here.",
            "Key-IP Sentinel：这是一条测试消息，告警将发送到这里。",
        );
        let event = json!({ "type": "webhook.test", "timestamp": unix_time::at(unix_time::now()), "data": { "message": text } });
        Self { id: QueuedAlert::new_message_id(), event, text: text.into() }
    }

    pub fn request(
        &self,
        client: &reqwest::Client,
        kind: WebhookKind,
        mut url: Url,
        secret: Option<&str>,
    ) -> RequestBuilder {
        let (millis, text) = (unix_time::now(), &self.text);
        let seconds = millis / unix_time::SECOND;
        let body = match kind {
            WebhookKind::Generic => return self.standard_webhook(client.post(url), seconds, secret),
            WebhookKind::Slack => json!({ "text": text, "mrkdwn": false }),
            WebhookKind::Discord => {
                // Otherwise Discord answers before it knows whether the message was accepted.
                url.query_pairs_mut().append_pair("wait", "true");
                json!({ "content": text, "allowed_mentions": { "parse": [] } })
            }
            WebhookKind::Feishu => {
                let mut body = json!({ "msg_type": "text", "content": { "text": text } });
                if let Some(secret) = secret {
                    body["timestamp"] = seconds.to_string().into();
                    body["sign"] = sign(format!("{seconds}\n{secret}").as_bytes(), "").into();
                }
                body
            }
            WebhookKind::Dingtalk | WebhookKind::Wecom => {
                if let (WebhookKind::Dingtalk, Some(secret)) = (kind, secret) {
                    let signature = sign(secret.as_bytes(), &format!("{millis}\n{secret}"));
                    url.query_pairs_mut().append_pair("timestamp", &millis.to_string()).append_pair("sign", &signature);
                }
                json!({ "msgtype": "text", "text": { "content": text } })
            }
        };
        client.post(url).json(&body)
    }

    fn standard_webhook(&self, request: RequestBuilder, seconds: i64, secret: Option<&str>) -> RequestBuilder {
        let body = self.event.to_string();
        let mut request = request
            .header("content-type", "application/json")
            .header("webhook-id", &self.id)
            .header("webhook-timestamp", seconds);
        if let Some(secret) = secret {
            let key = secret.strip_prefix("whsec_").and_then(|key| BASE64_STANDARD.decode(key).ok());
            let signature = sign(key.as_deref().unwrap_or(secret.as_bytes()), &format!("{}.{seconds}.{body}", self.id));
            request = request.header("webhook-signature", format!("v1,{signature}"));
        }
        request.body(body)
    }
}

fn sign(key: &[u8], message: &str) -> String {
    BASE64_STANDARD.encode(hmac_sha256(key, message))
}
