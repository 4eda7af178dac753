//! The `SSO_*` settings.

use openidconnect::IssuerUrl;
use secrecy::SecretString;
use sentinel_shared::config::{Source, parse};
use url::Url;

use super::people::People;

const CALLBACK_PATH: &str = "/admin/api/sso/callback";
const OAUTH_URLS: [(&str, &str); 3] = [
    ("SSO_AUTHORIZE_URL", "https://github.com/login/oauth/authorize"),
    ("SSO_TOKEN_URL", "https://github.com/login/oauth/access_token"),
    ("SSO_USERINFO_URL", "https://api.github.com/user"),
];

pub enum Provider {
    OpenId(IssuerUrl),
    OAuth { authorize: Url, token: Url, user_info: Url, is_github: bool },
}

pub struct SsoConfig {
    /// What the login button says.
    pub name: String,
    pub provider: Provider,
    pub client_id: String,
    pub client_secret: SecretString,
    pub redirect_url: Url,
    pub scopes: String,
    pub groups_claim: String,
    pub people: People,
}

impl SsoConfig {
    pub fn read(source: &mut Source) -> Option<Self> {
        let kinds = ["oidc", "oauth2", "github"].map(|kind| (kind, kind));
        let kind = source.optional("SSO_PROVIDER", |text| parse::keyword(text, &kinds))?;
        source.require("SSO_CLIENT_ID", "the provider gives it when you register Sentinel");
        source.require("SSO_CLIENT_SECRET", "the provider gives it when you register Sentinel");
        source.require("SSO_REDIRECT_URL", &format!("the console's public address, followed by {CALLBACK_PATH}"));
        let provider = if kind == "oidc" { open_id(source) } else { oauth(source, kind == "github") };
        let redirect_url = source.optional("SSO_REDIRECT_URL", |text| match parse::http_url(text)? {
            url if url.path() == CALLBACK_PATH => Ok(url),
            _ => Err(format!("must have the path {CALLBACK_PATH}")),
        });
        let people = People::read(source);
        let (name, scopes) = match kind {
            "oidc" => ("SSO", "openid email profile"),
            "github" if people.lists_groups() => ("GitHub", "user:email read:org"),
            "github" => ("GitHub", "user:email"),
            _ => ("SSO", ""),
        };
        let client_secret = source.secret("SSO_CLIENT_SECRET", 1);
        let text = |name, default: &str| source.text(name).unwrap_or(default).trim().to_owned();
        Some(Self {
            name: text("SSO_NAME", name),
            provider: provider?,
            client_id: text("SSO_CLIENT_ID", ""),
            client_secret: client_secret?,
            redirect_url: redirect_url?,
            scopes: text("SSO_SCOPES", scopes).replace(',', " "),
            groups_claim: text("SSO_GROUPS_CLAIM", "groups"),
            people,
        })
    }
}

fn open_id(source: &mut Source) -> Option<Provider> {
    source.require("SSO_ISSUER_URL", "the provider's address, without /.well-known/openid-configuration");
    // As typed: the provider's own `issuer` must match it to the letter.
    let issuer =
        |text: &str| parse::http_url(text).and_then(|_| IssuerUrl::new(text.into()).map_err(|cause| cause.to_string()));
    source.optional("SSO_ISSUER_URL", issuer).map(Provider::OpenId)
}

fn oauth(source: &mut Source, is_github: bool) -> Option<Provider> {
    let [authorize, token, user_info] = OAUTH_URLS.map(|(name, github)| {
        if is_github {
            source.set_default(name, github);
        }
        source.require(name, "SSO_PROVIDER=oauth2 needs the provider's three endpoints");
        source.optional(name, parse::http_url)
    });
    Some(Provider::OAuth { authorize: authorize?, token: token?, user_info: user_info?, is_github })
}
