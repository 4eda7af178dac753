//! The settings that say where the gateway's keys are read.

use std::time::Duration;

use sentinel_shared::config::{Source, parse};
use sentinel_shared::key::Gateway;

use super::directory::Directory;
use super::litellm::AdminApi;
use super::location::Location;

#[derive(Clone)]
pub struct SyncConfig {
    pub directory: Directory,
    pub every: Duration,
    /// How late the gateway may charge for a use.
    pub settle: Duration,
}

impl SyncConfig {
    pub fn read(source: &mut Source, gateway: Gateway) -> Option<Self> {
        let every = source.seconds("GATEWAY_SYNC_SECONDS", 60, 1);
        let settle = source.seconds("GATEWAY_SETTLE_SECONDS", 900, 1);
        for (name, needs) in [("GATEWAY_DB_URL", Gateway::NewApi), ("GATEWAY_ADMIN_KEY", Gateway::LiteLlm)] {
            if source.text(name).is_some() && gateway != needs {
                return source.reject(name, format!("works only with GATEWAY={}", needs.name()));
            }
        }
        let directory = match source.secret("GATEWAY_ADMIN_KEY", 1) {
            Some(key) => Directory::LiteLlm(AdminApi { url: admin_url(source)?, key }),
            None if source.text("GATEWAY_ADMIN_URL").is_some() => {
                return source.reject("GATEWAY_ADMIN_URL", "needs GATEWAY_ADMIN_KEY");
            }
            None => Directory::Database(source.optional("GATEWAY_DB_URL", Location::parse)?),
        };
        Some(Self { directory, every, settle })
    }
}

fn admin_url(source: &mut Source) -> Option<String> {
    if source.text("GATEWAY_ADMIN_URL").is_none() && source.text("DOWNSTREAM_URL").is_some() {
        return source
            .optional("DOWNSTREAM_URL", |list| parse::base_url(list.split(',').next().unwrap_or(list).trim()));
    }
    source.require("GATEWAY_ADMIN_URL", "LiteLLM's address, such as http://127.0.0.1:4000");
    source.optional("GATEWAY_ADMIN_URL", parse::base_url)
}
