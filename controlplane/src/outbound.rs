//! Calls to servers that an admin has named: webhook receivers, the sign-on provider and LiteLLM.

use std::time::Duration;

use anyhow::ensure;
use reqwest::redirect::Policy;
use reqwest::{Client, RequestBuilder};
use sentinel_shared::tls;

const TIMEOUT: Duration = Duration::from_secs(10);

/// It follows no redirects, which could send a credential somewhere that nobody configured.
pub fn client() -> anyhow::Result<Client> {
    let builder = Client::builder()
        .redirect(Policy::none())
        .timeout(TIMEOUT)
        .tls_backend_preconfigured(tls::client_config(None)?);
    Ok(builder.user_agent(concat!("key-ip-sentinel/", env!("CARGO_PKG_VERSION"))).build()?)
}

/// The whole answer, within a bound. Errors never hold the URL, which may hold a credential.
pub async fn fetch(request: RequestBuilder) -> anyhow::Result<http::Response<Vec<u8>>> {
    fetch_up_to(request, 1).await
}

pub async fn fetch_up_to(request: RequestBuilder, mebibytes: usize) -> anyhow::Result<http::Response<Vec<u8>>> {
    let mut response = request.send().await.map_err(reqwest::Error::without_url)?;
    let mut whole = http::Response::new(Vec::new());
    *whole.status_mut() = response.status();
    *whole.headers_mut() = std::mem::take(response.headers_mut());
    while let Some(chunk) = response.chunk().await.map_err(reqwest::Error::without_url)? {
        ensure!(whole.body().len() + chunk.len() <= mebibytes << 20, "the answer is larger than {mebibytes} MiB");
        whole.body_mut().extend(chunk);
    }
    Ok(whole)
}
