//! Talking to the provider: finding its endpoints, and turning a code into a person.

use std::time::Instant;

use anyhow::{Context, ensure};
use openidconnect::core::{
    CoreClientAuthMethod, CoreIdToken, CoreIdTokenVerifier, CoreJwsSigningAlgorithm, CoreProviderMetadata,
};
use openidconnect::{ClientId, HttpRequest, Nonce};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Client, RequestBuilder, StatusCode};
use secrecy::ExposeSecret;
use serde_json::Value;
use url::Url;

use super::config::{Provider, SsoConfig};
use super::people::Person;
use crate::outbound;

pub struct Endpoints {
    pub authorize: Url,
    token: Url,
    user_info: Option<Url>,
    secret_in_body: bool,
    open_id: Option<CoreProviderMetadata>,
}

#[derive(Debug, thiserror::Error)]
#[error("it answered {status}, with the error {error}")]
struct Failure {
    status: StatusCode,
    error: String,
}

impl SsoConfig {
    /// Discovery is repeated for each sign-on. They are rare, and rotated keys are then simply there.
    pub async fn endpoints(&self, http: &Client) -> anyhow::Result<Endpoints> {
        let issuer = match &self.provider {
            Provider::OpenId(issuer) => issuer.clone(),
            Provider::OAuth { authorize, token, user_info, is_github } => {
                let (authorize, token, user_info) = (authorize.clone(), token.clone(), Some(user_info.clone()));
                return Ok(Endpoints { authorize, token, user_info, secret_in_body: *is_github, open_id: None });
            }
        };
        let http = http.clone();
        let fetch = move |request: HttpRequest| {
            let request = http.get(request.uri().to_string()).headers(request.headers().clone());
            async { outbound::fetch(request).await.map_err(std::io::Error::other) }
        };
        let metadata =
            CoreProviderMetadata::discover_async(issuer, &fetch).await.context("discovery at SSO_ISSUER_URL failed")?;
        let methods = metadata.token_endpoint_auth_methods_supported();
        Ok(Endpoints {
            authorize: metadata.authorization_endpoint().url().clone(),
            token: metadata.token_endpoint().context("the provider has no token endpoint")?.url().clone(),
            user_info: metadata.userinfo_endpoint().map(|endpoint| endpoint.url().clone()),
            secret_in_body: methods.is_some_and(|methods| !methods.contains(&CoreClientAuthMethod::ClientSecretBasic)),
            open_id: Some(metadata),
        })
    }

    pub async fn identify(&self, http: &Client, code: &str, attempt: &Attempt) -> anyhow::Result<Person> {
        let endpoints = self.endpoints(http).await?;
        let tokens = json(self.exchange(http, &endpoints, code, attempt)).await.context("the token endpoint")?;
        let access_token = tokens["access_token"]
            .as_str()
            .with_context(|| format!("no access token; the error is {}", tokens["error"]))?;
        let get = |url: &Url| json(http.get(url.clone()).bearer_auth(access_token));

        let signed = match &endpoints.open_id {
            Some(metadata) => {
                Some(self.verify(tokens["id_token"].as_str().context("no ID token")?, metadata, &attempt.nonce)?)
            }
            None => None,
        };
        let user_info = match &endpoints.user_info {
            Some(url) => get(url).await.context("the user-info endpoint"),
            None => Ok(Value::Object(Default::default())),
        };
        let (claims, outage) = match (signed, user_info) {
            (None, user_info) => (user_info?, None),
            (Some(signed), Ok(user_info)) => (merge(signed, user_info)?, None),
            (Some(signed), Err(cause)) => {
                tracing::warn!(cause = format!("{cause:#}"), "single sign-on goes by the ID token alone");
                // AD FS and Entra always refuse an access token that was issued for another resource.
                let is_refusal = cause
                    .downcast_ref::<Failure>()
                    .is_some_and(|failure| matches!(failure.status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN));
                (signed, (!is_refusal).then_some(cause))
            }
        };
        let mut person =
            Person::from_claims(&claims, &self.groups_claim).context("the user has neither a sub nor an id")?;
        if let Some(cause) = outage {
            if self.people.role_of(&person).is_none() {
                return Err(cause);
            }
            person.is_partial = true;
        }
        if let Provider::OAuth { is_github: true, user_info, .. } = &self.provider {
            // GitHub's profile does not say whether its address is verified, and lists no organisations.
            let list = async |what: &str| {
                get(&format!("{user_info}/{what}?per_page=100").parse()?)
                    .await
                    .with_context(|| format!("GitHub's {what}"))
            };
            person.emails = field_of_each(&list("emails").await?, "email", |entry| entry["verified"] == true);
            if self.people.lists_groups() {
                person.groups = field_of_each(&list("orgs").await?, "login", |_| true);
            }
        }
        Ok(person)
    }

    fn exchange(&self, http: &Client, endpoints: &Endpoints, code: &str, attempt: &Attempt) -> RequestBuilder {
        let (id, secret) = (self.client_id.as_str(), self.client_secret.expose_secret());
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", self.redirect_url.as_str()),
            ("code_verifier", &attempt.verifier),
        ];
        let mut request = http.post(endpoints.token.clone());
        if endpoints.secret_in_body {
            form.extend([("client_id", id), ("client_secret", secret)]);
        } else {
            // RFC 6749 has both parts form-encoded before they go into Basic authentication.
            const RESERVED: &percent_encoding::AsciiSet =
                &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
            request =
                request.basic_auth(utf8_percent_encode(id, RESERVED), Some(utf8_percent_encode(secret, RESERVED)));
        }
        request.form(&form)
    }

    /// Checks the signature, issuer, audience, expiry and nonce, and returns every claim.
    fn verify(&self, id_token: &str, metadata: &CoreProviderMetadata, nonce: &Nonce) -> anyhow::Result<Value> {
        let signed = metadata
            .id_token_signing_alg_values_supported()
            .iter()
            .filter(|algorithm| **algorithm != CoreJwsSigningAlgorithm::None);
        let verifier = CoreIdTokenVerifier::new_public_client(
            ClientId::new(self.client_id.clone()),
            metadata.issuer().clone(),
            metadata.jwks().clone(),
        );
        let verifier = verifier.set_allowed_algs(signed.cloned()).set_other_audience_verifier_fn(|_| true);
        let token = id_token.parse::<CoreIdToken>()?;
        let claims = token.claims(&verifier, nonce).context("the ID token")?;
        // Other audiences are fine only in a token that was issued to us.
        let issued_to_us =
            claims.authorized_party().map_or(claims.audiences().len() == 1, |party| **party == self.client_id);
        ensure!(issued_to_us, "the ID token was issued to another client");
        // Verified just above; the typed claims leave out the groups.
        Ok(jsonwebtoken::dangerous::insecure_decode_claims(id_token)?)
    }
}

/// Providers differ in which of the two holds the address and the groups.
fn merge(signed: Value, user_info: Value) -> anyhow::Result<Value> {
    let (Value::Object(signed), Value::Object(mut claims)) = (signed, user_info) else {
        anyhow::bail!("the claims are not an object")
    };
    ensure!(claims.is_empty() || claims.get("sub") == signed.get("sub"), "the user-info is about another subject");
    // A verification counts only for the address that it came with.
    if signed.get("email").is_some_and(|email| claims.get("email") != Some(email)) {
        claims.remove("email_verified");
    }
    let has_email = signed.contains_key("email");
    claims.extend(signed.into_iter().filter(|(name, _)| has_email || name != "email_verified"));
    Ok(claims.into())
}

fn field_of_each(list: &Value, field: &str, keep: impl Fn(&&Value) -> bool) -> Vec<String> {
    list.as_array()
        .into_iter()
        .flatten()
        .filter(keep)
        .filter_map(|entry| Some(entry[field].as_str()?.to_owned()))
        .collect()
}

async fn json(request: RequestBuilder) -> anyhow::Result<Value> {
    let response = outbound::fetch(request.header("accept", "application/json")).await?;
    let body: Option<Value> = serde_json::from_slice(response.body()).ok();
    if !response.status().is_success() {
        return Err(Failure { status: response.status(), error: body.unwrap_or_default()["error"].to_string() }.into());
    }
    body.context("its answer is not JSON")
}

/// What ties the provider's answer to the browser and the request that asked for it.
#[derive(Clone)]
pub struct Attempt {
    pub browser: String,
    pub verifier: String,
    pub nonce: Nonce,
    pub started: Instant,
}
