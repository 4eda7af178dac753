//! The gRPC client of the control plane.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Context;
use arc_swap::ArcSwap;
use futures_util::Stream;
use sentinel_proto as proto;
use sentinel_proto::control_plane_client::ControlPlaneClient;
use sentinel_shared::binding::Binding;
use sentinel_shared::device::{Device, Requester};
use sentinel_shared::key::KeyId;
use sentinel_shared::version::Version;
use tonic::metadata::MetadataMap;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Request, Response, Status, Streaming};

use crate::config::Config;
use crate::devices::Software;

/// An update holds at most a page of changes, but each rule may have a thousand networks.
const MAX_MESSAGE_BYTES: usize = 256 << 20;

/// A key's binding, or the lack of one, and how new that knowledge is.
pub struct KeyState {
    pub as_of: Version,
    pub binding: Option<Binding>,
}

impl TryFrom<proto::KeyState> for KeyState {
    type Error = anyhow::Error;

    fn try_from(state: proto::KeyState) -> anyhow::Result<Self> {
        let as_of = state.as_of.context("an answer without a version")?.into();
        Ok(Self { as_of, binding: state.binding.map(Binding::try_from).transpose()? })
    }
}

/// A request to let a key be used from an address and a device.
pub struct Claim {
    pub key: KeyId,
    pub requester: Requester,
    pub software: Software,
    pub display: String,
    pub gateway_reference: Option<KeyId>,
}

pub struct ControlPlane {
    endpoints: Vec<Endpoint>,
    turn: AtomicUsize,
    channel: ArcSwap<Channel>,
    credential: MetadataMap,
}

impl ControlPlane {
    pub fn new(config: &Config) -> anyhow::Result<Self> {
        let endpoints = config.control_plane_urls.iter().map(|url| {
            let endpoint = Endpoint::from_shared(url.to_string())?.connect_timeout(Duration::from_secs(2));
            let tls = match &config.control_plane_ca {
                _ if url.scheme() == "http" => return Ok(endpoint),
                Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
                None => ClientTlsConfig::new().with_native_roots(),
            };
            endpoint.tls_config(tls)
        });
        let endpoints: Vec<_> = endpoints.collect::<Result<_, _>>().context("CONTROLPLANE_URL")?;
        let channel = ArcSwap::from_pointee(endpoints.first().context("CONTROLPLANE_URL is empty")?.connect_lazy());
        let credential = MetadataMap::from_headers(config.common.fleet_credential.headers());
        Ok(Self { endpoints, turn: 0.into(), channel, credential })
    }

    /// Gives up the connection, which may be half-open, and moves to the next address.
    pub fn reconnect(&self) {
        let turn = self.turn.fetch_add(1, Relaxed) + 1;
        self.channel.store(Arc::new(self.endpoints[turn % self.endpoints.len()].connect_lazy()));
    }

    pub async fn resolve(&self, key: KeyId, limit: Duration) -> anyhow::Result<KeyState> {
        let request = self.request(proto::ResolveRequest { key_id: key.to_vec() });
        within(limit, self.client().resolve(request)).await?.try_into()
    }

    pub async fn claim(&self, claim: &Claim, limit: Duration) -> anyhow::Result<KeyState> {
        let claim = proto::ClaimRequest {
            key_id: claim.key.to_vec(),
            address: claim.requester.address.to_string(),
            device: Device::number(claim.requester.device.id()),
            client: claim.software.to_string(),
            token_display: claim.display.clone(),
            gateway_reference: claim.gateway_reference.map(KeyId::to_vec).unwrap_or_default(),
        };
        within(limit, self.client().claim(self.request(claim))).await?.try_into()
    }

    pub async fn rename(&self, former: KeyId, key: KeyId, limit: Duration) -> anyhow::Result<KeyState> {
        let request = self.request(proto::RenameRequest { key_id: key.to_vec(), former_key_id: former.to_vec() });
        within(limit, self.client().rename(request)).await?.try_into()
    }

    pub async fn use_pass(&self, request: proto::PassRequest, limit: Duration) -> anyhow::Result<proto::PassReply> {
        within(limit, self.client().use_pass(self.request(request))).await
    }

    pub async fn ask(&self, request: proto::AskRequest, limit: Duration) -> anyhow::Result<proto::AskState> {
        Ok(within(limit, self.client().ask(self.request(request))).await?.state())
    }

    pub async fn store_events(&self, batch: proto::EventBatch, limit: Duration) -> anyhow::Result<()> {
        within(limit, self.client().store_events(self.request(batch))).await.map(drop)
    }

    pub async fn policy(&self, limit: Duration) -> anyhow::Result<proto::Policy> {
        within(limit, self.client().get_policy(self.request(proto::PolicyRequest {}))).await
    }

    pub async fn follow(
        &self,
        messages: impl Stream<Item = proto::ReplicaMessage> + Send + 'static,
        limit: Duration,
    ) -> anyhow::Result<Streaming<proto::ControlMessage>> {
        within(limit, self.client().follow(self.request(messages))).await
    }

    fn client(&self) -> ControlPlaneClient<Channel> {
        ControlPlaneClient::new(Channel::clone(&self.channel.load())).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        *request.metadata_mut() = self.credential.clone();
        request
    }
}

async fn within<T>(limit: Duration, call: impl Future<Output = Result<Response<T>, Status>>) -> anyhow::Result<T> {
    let answer = tokio::time::timeout(limit, call).await.map_err(|_| anyhow::anyhow!("no answer"))?;
    answer.map(Response::into_inner).map_err(describe)
}

/// A status's own display is a dump of all its fields.
pub fn describe(status: Status) -> anyhow::Error {
    let root = std::iter::successors(std::error::Error::source(&status), |error| error.source()).last();
    match root {
        Some(root) => anyhow::anyhow!("{}: {root}", status.message()),
        None => anyhow::anyhow!("{}", status.message()),
    }
}
