//! Checking a batch of events, so that the database cannot refuse it for its content.

use std::collections::HashMap;
use std::net::IpAddr;

use anyhow::ensure;
use sentinel_proto as proto;
use sentinel_shared::device::Device;
use sentinel_shared::key::KeyId;
use sentinel_shared::{network, unix_time};

use crate::activity::record::{Report, SourceName};
use crate::model::ActivityCounts;
use crate::model::tables::intercept;

pub struct Events {
    pub id: String,
    pub intercepts: Vec<intercept::Model>,
    pub uses: Vec<proto::KeyUse>,
    pub allowed: Vec<proto::AllowedCount>,
    pub activity: Vec<Report>,
    /// By binding.
    pub references: HashMap<i64, String>,
}

impl TryFrom<proto::EventBatch> for Events {
    type Error = anyhow::Error;

    fn try_from(batch: proto::EventBatch) -> anyhow::Result<Self> {
        let is_word = |text: &str| (1..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic());
        ensure!(is_word(&batch.id), "its id is missing or malformed");
        let times = batch.intercepts.iter().map(|event| event.at);
        let mut times =
            times.chain(batch.uses.iter().map(|event| event.last_at)).chain(batch.allowed.iter().map(|event| event.at));
        ensure!(times.all(|at| (1..unix_time::YEAR_10000).contains(&at)), "it has a time out of range");

        // PostgreSQL's text cannot hold a NUL.
        let text = |text: String| text.replace('\0', "");
        let label = |device| Device::from_number(device).map(|device| device.to_string()).unwrap_or_default();
        let mut intercepts = Vec::with_capacity(batch.intercepts.len());
        for event in batch.intercepts {
            ensure!(is_word(&event.reason), "it has an intercept without a reason");
            intercepts.push(intercept::Model {
                id: 0,
                key_id: KeyId::try_from(event.key_id.as_slice())?.to_string(),
                binding_id: event.binding_id,
                token_display: text(event.token_display),
                bound_ip: text(event.bound_ip),
                attempt_ip: event.attempt_ip.parse::<IpAddr>()?.to_string(),
                reason: event.reason,
                count: event.count.into(),
                blocked: event.blocked,
                alerted: false,
                at: event.at,
                method: text(event.method),
                path: text(event.path),
                user_agent: text(event.user_agent),
                request_id: text(event.request_id),
                mixed: event.mixed,
                device: label(event.device),
                client: text(event.client),
            });
        }
        let mut references = HashMap::new();
        for event in batch.references {
            references.insert(event.binding_id, KeyId::try_from(event.reference.as_slice())?.to_string());
        }
        let mut activity = Vec::with_capacity(batch.activity.len());
        for event in batch.activity {
            ensure!((1..unix_time::YEAR_10000 / unix_time::HOUR).contains(&event.hour), "it has an hour out of range");
            let key_id = KeyId::try_from(event.key_id.as_slice())?.to_string();
            let name = match event.network.as_str() {
                "" => SourceName::others(key_id),
                given => SourceName {
                    key_id,
                    network: network::to_text(&network::parse(given)?),
                    client: text(event.client).chars().take(64).collect(),
                    device: label(event.device),
                },
            };
            let [served, refused, limited] = [event.served, event.refused, event.limited].map(i64::from);
            activity.push((name, ActivityCounts { hour: event.hour, source_id: 0, served, refused, limited }));
        }
        Ok(Self { id: batch.id, activity, intercepts, uses: batch.uses, allowed: batch.allowed, references })
    }
}

impl Events {
    /// What clients wrote.
    pub fn texts(&mut self) -> impl Iterator<Item = &mut String> {
        self.intercepts.iter_mut().flat_map(|row| [&mut row.method, &mut row.path, &mut row.user_agent])
    }
}
