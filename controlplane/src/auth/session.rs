//! The JWTs that a login returns.

use std::time::Duration;

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use secrecy::{ExposeSecret, SecretString};
use sentinel_shared::unix_time;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sso::config::SsoConfig;
use crate::model::{Login, Role};
use crate::signature::hmac_sha256;

const ALGORITHM: Algorithm = Algorithm::HS256;

#[derive(Serialize, ToSchema)]
#[schema(as = Identity)]
pub struct Caller {
    pub name: String,
    pub role: Role,
}

#[derive(Serialize, ToSchema)]
pub struct Session {
    pub access_token: String,
    /// Always `bearer`.
    token_type: &'static str,
    /// Seconds.
    expires_in: u64,
}

#[derive(Serialize, Deserialize)]
struct Claims {
    sub: String,
    role: Role,
    iat: u64,
    exp: u64,
    /// The logins of release 0.1 lack this and the rest.
    jti: Option<String>,
    #[serde(default)]
    epoch: i64,
    sso_subject: Option<String>,
}

pub struct Sessions {
    signing: EncodingKey,
    checking: DecodingKey,
    lifetime: u64,
}

impl Sessions {
    /// The key depends on the password and on who may sign on, so changing either ends old logins.
    pub fn new(
        secret: &SecretString,
        password: Option<&SecretString>,
        sso: Option<&SsoConfig>,
        lifetime: Duration,
    ) -> Self {
        let password = password.map_or("", ExposeSecret::expose_secret);
        let people = sso.map(|sso| sso.people.to_string()).unwrap_or_default();
        let key = hmac_sha256(secret.expose_secret().as_bytes(), &format!("{password}\0{people}"));
        Self {
            signing: EncodingKey::from_secret(&key).expect("32 bytes are enough for HS256"),
            checking: DecodingKey::from_secret(&key).expect("32 bytes are enough for HS256"),
            lifetime: lifetime.as_secs(),
        }
    }

    pub fn issue(&self, Caller { name, role }: Caller, sso_subject: Option<String>, epoch: i64) -> Session {
        let now = jsonwebtoken::get_current_timestamp();
        let jti = Some(format!("{:032x}", rand::random::<u128>()));
        let claims = Claims { sub: name, role, iat: now, exp: now + self.lifetime, jti, epoch, sso_subject };
        let access_token =
            jsonwebtoken::encode(&Header::new(ALGORITHM), &claims, &self.signing).expect("the key fits the algorithm");
        Session { access_token, token_type: "bearer", expires_in: self.lifetime }
    }

    /// Only the store knows whether the login has been ended since.
    pub fn verify(&self, token: &str) -> Option<(Caller, Login)> {
        let mut validation = Validation::new(ALGORITHM);
        validation.leeway = 0;
        let Claims { sub, role, iat, exp, jti, epoch, sso_subject } =
            jsonwebtoken::decode(token, &self.checking, &validation).ok()?.claims;
        let id = jti.unwrap_or_else(|| format!("{iat} {sub}"));
        let login = Login { id, epoch, expires_at: exp as i64 * unix_time::SECOND, subject: sso_subject };
        Some((Caller { name: sub, role }, login))
    }
}
