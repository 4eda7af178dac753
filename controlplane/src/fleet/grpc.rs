//! The gRPC service that replicas call.

use std::net::IpAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Context;
use sentinel_proto as proto;
use sentinel_proto::control_plane_server::{ControlPlane, ControlPlaneServer};
use sentinel_shared::device::{Device, Requester};
use sentinel_shared::fleet_credential::FleetCredential;
use sentinel_shared::key::KeyId;
use sentinel_shared::tls::CertificateFiles;
use sentinel_shared::unix_time;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::transport::{Server, ServerTlsConfig};
use tonic::{Request, Response, Status, Streaming};

use super::{connection, follow};
use crate::bindings::claims::{Claim, Claims};
use crate::bindings::roaming::Outcome;
use crate::model::BindingRow;
use crate::review::asks;
use crate::sync::GatewaySync;
use crate::term::{Active, Term};
use crate::{bindings, passes, store};

const CALL_TIMEOUT: Duration = Duration::from_secs(10);
const KEEP_ALIVE: Duration = Duration::from_secs(10);

pub fn spawn(
    listener: TcpListener,
    most_connections: usize,
    tls: Option<&CertificateFiles>,
    credential: &FleetCredential,
    service: Service,
) -> anyhow::Result<()> {
    let mut server = Server::builder().timeout(CALL_TIMEOUT).http2_keepalive_interval(Some(KEEP_ALIVE));
    if let Some(files) = tls {
        let identity = tonic::transport::Identity::from_pem(std::fs::read(&files.chain)?, std::fs::read(&files.key)?);
        let tls = ServerTlsConfig::new().identity(identity).timeout(CALL_TIMEOUT);
        server = server.tls_config(tls).context("GRPC_TLS_CERT_FILE")?;
    }
    let service = ControlPlaneServer::with_interceptor(service, authenticator(credential.clone()));
    let connections = connection::incoming(listener, most_connections);
    tokio::spawn(server.add_service(service).serve_with_incoming(connections));
    Ok(())
}

fn authenticator(credential: FleetCredential) -> impl FnMut(Request<()>) -> Result<Request<()>, Status> + Clone {
    let logged_at = Arc::new(AtomicI64::new(0));
    move |request| {
        let Err(mismatch) = credential.check(request.metadata().as_ref()) else { return Ok(request) };
        // A misconfigured replica tries again every second.
        if unix_time::now() - logged_at.load(Relaxed) > unix_time::MINUTE {
            logged_at.store(unix_time::now(), Relaxed);
            tracing::warn!(peer = ?request.remote_addr(), "refused a replica: {mismatch}");
        }
        Err(Status::unauthenticated(mismatch.to_string()))
    }
}

pub struct Service {
    pub active: Active,
    pub claims: Arc<Claims>,
    pub sync: Arc<GatewaySync>,
}

impl Service {
    fn term(&self) -> Result<Arc<Term>, Status> {
        self.active.term().ok_or_else(|| {
            Status::unavailable("this control plane is not active: it waits for the database or for its lock")
        })
    }
}

#[tonic::async_trait]
impl ControlPlane for Service {
    async fn resolve(&self, request: Request<proto::ResolveRequest>) -> Result<Response<proto::KeyState>, Status> {
        stored_state(&*self.term()?, key_id(&request.get_ref().key_id)?).await
    }

    async fn claim(&self, request: Request<proto::ClaimRequest>) -> Result<Response<proto::KeyState>, Status> {
        let (term, request) = (self.term()?, request.into_inner());
        let claim = Claim {
            key: key_id(&request.key_id)?,
            address: ip_address(&request.address)?,
            token_display: request.token_display.chars().filter(|c| !c.is_control()).take(32).collect(),
            device: Device::from_number(request.device),
            client: request.client.chars().filter(|c| !c.is_control()).take(64).collect(),
            gateway_reference: key_id(&request.gateway_reference).ok(),
        };
        self.sync.before_claim(&term, claim.key, claim.gateway_reference).await?;
        let decided = self.claims.decide(&term, claim).await?;
        let (revision, row) = decided.ok_or_else(|| Status::unavailable("the claim was not stored"))?;
        key_state(&term, revision, row).await
    }

    async fn rename(&self, request: Request<proto::RenameRequest>) -> Result<Response<proto::KeyState>, Status> {
        let (term, request) = (self.term()?, request.into_inner());
        let key = key_id(&request.key_id)?;
        self.claims.rename(&term, key_id(&request.former_key_id)?, key).await?;
        stored_state(&term, key).await
    }

    async fn get_policy(&self, _: Request<proto::PolicyRequest>) -> Result<Response<proto::Policy>, Status> {
        Ok(Response::new(proto::Policy::from(&*self.term()?.feed.head().settings.policy())))
    }

    async fn use_pass(&self, request: Request<proto::PassRequest>) -> Result<Response<proto::PassReply>, Status> {
        let (term, request) = (self.term()?, request.into_inner());
        let refused = key_id(&request.key_id).ok().map(|key| (key, Device::from_number(request.device)));
        let used = passes::use_pass(&term, &request.pass_hash, ip_address(&request.address)?, refused).await;
        let pass_for = used.as_ref().map(|(_, name)| name.clone()).unwrap_or_default();
        let outcome = match used.map(|(outcome, _)| outcome) {
            Ok(Outcome::OtherKey) => proto::PassOutcome::OtherKey,
            Ok(Outcome::Moved) => proto::PassOutcome::Moved,
            Ok(Outcome::Unchanged) => proto::PassOutcome::Unchanged,
            Ok(Outcome::Banned) => proto::PassOutcome::Banned,
            Ok(Outcome::Limit) => proto::PassOutcome::Limit,
            Err(bindings::Error::NotFound(_)) => proto::PassOutcome::UnknownPass,
            Err(bindings::Error::Conflict(_) | bindings::Error::Invalid(..) | bindings::Error::InvalidFields(_)) => {
                proto::PassOutcome::Full
            }
            Err(bindings::Error::Store(cause)) => return Err(cause.into()),
        };
        Ok(Response::new(proto::PassReply { outcome: outcome.into(), pass_for }))
    }

    async fn ask(&self, request: Request<proto::AskRequest>) -> Result<Response<proto::AskReply>, Status> {
        let (term, request) = (self.term()?, request.into_inner());
        let key = key_id(&request.key_id)?;
        let asker = Requester::new(ip_address(&request.address)?, Device::from_number(request.device));
        let state = match &request.message {
            Some(message) => asks::record(&term, key, asker, message).await?,
            None => asks::state(&term, key, asker).await?,
        };
        Ok(Response::new(proto::AskReply { state: state.into() }))
    }

    type FollowStream = Pin<Box<dyn Stream<Item = Result<proto::ControlMessage, Status>> + Send>>;

    async fn follow(
        &self,
        request: Request<Streaming<proto::ReplicaMessage>>,
    ) -> Result<Response<Self::FollowStream>, Status> {
        let (outgoing, queue) = mpsc::channel(64);
        tokio::spawn(follow::serve(self.term()?, request.into_inner(), outgoing));
        Ok(Response::new(Box::pin(
            ReceiverStream::new(queue).map(|kind| Ok(proto::ControlMessage { kind: Some(kind) })),
        )))
    }

    async fn store_events(&self, request: Request<proto::EventBatch>) -> Result<Response<proto::Stored>, Status> {
        let batch_id = request.get_ref().id.clone();
        crate::events::ingest(&*self.term()?, Ok(request.into_inner())).await?;
        Ok(Response::new(proto::Stored { batch_id }))
    }
}

fn ip_address(text: &str) -> Result<IpAddr, Status> {
    text.parse().map_err(|_| Status::invalid_argument("not an IP address"))
}

fn key_id(bytes: &[u8]) -> Result<KeyId, Status> {
    KeyId::try_from(bytes).map_err(|cause| Status::invalid_argument(cause.to_string()))
}

async fn stored_state(term: &Term, key: KeyId) -> Result<Response<proto::KeyState>, Status> {
    // Taken before the read, so that the row is at least this new.
    let revision = term.feed.head().position.revision;
    key_state(term, revision, term.store.binding_by_key(key).await?).await
}

async fn key_state(term: &Term, revision: u64, row: Option<BindingRow>) -> Result<Response<proto::KeyState>, Status> {
    let written = row.as_ref().map(|row| row.revision as u64);
    if let Some(written) = written {
        term.wait_until_replicated(written).await;
    }
    let revision = revision.max(written.unwrap_or(0));
    let binding = row.map(|row| row.enforced()).transpose().map_err(store::Error::from)?;
    Ok(Response::new(proto::KeyState {
        as_of: Some(term.feed.version(revision).into()),
        binding: binding.as_ref().map(Into::into),
    }))
}

impl From<store::Error> for Status {
    fn from(error: store::Error) -> Self {
        Self::unavailable(error.to_string())
    }
}

impl From<bindings::Error> for Status {
    fn from(error: bindings::Error) -> Self {
        Self::unavailable(error.to_string())
    }
}
