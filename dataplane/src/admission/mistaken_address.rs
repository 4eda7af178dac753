//! Noticing that the address which we take for a client's is something in between. It is looked for
//! at a claim and at a refusal, so that a warm key pays nothing.

use std::net::IpAddr;

use http::request::Parts;
use sentinel_shared::notice::Notice;

use crate::worker::RequestContext;

/// Cloudflare's, Akamai's and Fastly's.
const CDN_HEADERS: [&str; 3] = ["cf-connecting-ip", "true-client-ip", "fastly-client-ip"];

pub fn look_for(context: &RequestContext, head: &Parts) {
    let named = |name: &str| Some(head.headers.get(name)?.to_str().ok()?.parse::<IpAddr>().ok()?.to_canonical());
    let notice = if is_docker_bridge(context.address) {
        Notice::DockerBridgeAddress
    } else if CDN_HEADERS.into_iter().find_map(named).is_some_and(|client| client != context.address) {
        Notice::CdnEdgeAddress
    } else {
        return;
    };
    context.worker().services.notices.raise(notice, context.address.to_string());
}

/// The first address of each of Docker's default /16 networks, and Docker Desktop's gateway.
fn is_docker_bridge(address: IpAddr) -> bool {
    matches!(address, IpAddr::V4(v4) if matches!(v4.octets(), [172, 17..=31, 0, 1] | [192, 168, 65, 1]))
}
