//! The rows of each table, as sea-orm entities. The `migrations` crate creates them.

/// Declares a module holding one entity. No table has relations that sea-orm needs to know.
macro_rules! table {
    ($(#[$doc:meta])* $module:ident = $name:literal { $($fields:tt)* }) => {
        $(#[$doc])*
        #[allow(clippy::wildcard_imports, reason = "the derive expects the prelude's names")]
        pub mod $module {
            use sea_orm::entity::prelude::*;

            #[derive(Clone, Debug, Default, PartialEq, DeriveEntityModel)]
            #[sea_orm(table_name = $name)]
            pub struct Model { $($fields)* }

            #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}
        }
    };
}

table! {
    /// One row. Every write locks it, so revisions commit in their order.
    installation = "sentinel_installation" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: i64,
        pub secret_fingerprint: String,
        pub gateway: String,
        pub term: i64,
        pub revision: i64,
        /// Counting millions of rows for each page of a list would be slow.
        pub binding_rows: i64,
        /// Who committed the staged import, as JSON, until all of it is applied.
        pub importer: Option<String>,
    }
}

table! {
    binding = "sentinel_bindings" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub key_id: String,
        pub token_display: String,
        pub binding_mode: String,
        /// The entries' values joined by `, `.
        pub allowed_ips: String,
        /// JSON.
        pub entries: String,
        /// The earliest end of an entry, or of its ban.
        pub ends_at: Option<i64>,
        pub banned: bool,
        pub owner: String,
        pub note: String,
        pub roaming: Option<String>,
        /// When a clash stopped its roaming.
        pub clashed_at: i64,
        pub max_ips: Option<i32>,
        pub rate_limit: Option<i32>,
        pub concurrency_limit: Option<i32>,
        pub created_at: i64,
        pub first_used_at: i64,
        pub last_used_at: i64,
        /// The last intercept, change or pass. Each keeps it out of the archive, and an export is dated by it.
        pub last_noticed_at: i64,
        /// When it came from an export, whose own times it keeps. That too keeps it out of the archive.
        pub imported_at: i64,
        /// When each part last changed, as JSON. Empty until one does.
        pub changed_at: String,
        pub request_count: i64,
        pub revision: i64,
        /// Like `last_used_at`, but a request counts for as long as it is open.
        pub last_served_at: i64,
        /// Its row among the gateway's keys, where that is not under `key_id`.
        pub gateway_reference: Option<String>,
        /// These six are a copy of that row. Without a state, there is none.
        pub gateway_state: Option<String>,
        pub gateway_user_id: String,
        pub gateway_user: String,
        pub gateway_email: String,
        pub gateway_group: String,
        pub gateway_key_name: String,
        /// JSON, or empty.
        pub devices: String,
        /// The plan that an admin gave it, or 0. An id is never used again, so that of a deleted plan means none.
        pub plan_id: i64,
        pub banned_until: i64,
        pub ban_reason: String,
        /// The evidence of its last suspension, as JSON, or empty.
        pub suspension: String,
    }
}

table! {
    plan = "sentinel_plans" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        /// These two are JSON.
        pub group_names: String,
        pub settings: String,
    }
}

table! {
    /// A network, client and device from which a key was used. Hours are counted from 1970.
    activity_source = "sentinel_activity_sources" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub key_id: String,
        /// These two are as they were when it was first seen.
        pub binding_id: Option<i64>,
        pub token_display: String,
        pub network: String,
        pub client: String,
        /// Empty for requests with no id.
        pub device: String,
        pub first_at: i64,
        pub last_hour: i64,
        /// The key had been used before, and not from this network, or device.
        pub new_network: bool,
        pub new_device: bool,
        /// The last hour in which another device of its kind was served too, or 0.
        pub shared_hour: i64,
    }
}

table! {
    activity = "sentinel_activity" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub hour: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub source_id: i64,
        pub served: i64,
        pub refused: i64,
        pub limited: i64,
    }
}

table! {
    /// Every key that the gateway lists, bound or not.
    gateway_key = "sentinel_gateway_keys" {
        /// The key's id, or for LiteLLM an HMAC of its hash.
        #[sea_orm(primary_key, auto_increment = false)]
        pub reference: String,
        /// Of what was read, so that a change is found without reading the row. 0: the gateway no longer lists it.
        pub fingerprint: i64,
        pub token_display: String,
        pub user_id: String,
        pub user_name: String,
        pub email: String,
        pub user_group: String,
        pub key_name: String,
        pub state: String,
    }
}

table! {
    /// Each entry of each rule, so that an index finds the rules which cover an address.
    binding_network = "sentinel_binding_networks" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub binding_id: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub network: String,
    }
}

table! {
    /// What a search reads. It is apart from the bindings, which are four times as wide and rewritten with each count.
    /// It is read whole: a trigram index needs an extension, which a managed database may not allow.
    binding_text = "sentinel_binding_texts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub binding_id: i64,
        /// The display form, the note and the owner in lower case, which SQLite cannot make, nor PostgreSQL quickly.
        pub text: String,
        pub owner: Option<String>,
    }
}

table! {
    named_network = "sentinel_networks" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub name: String,
        /// Joined by `, `.
        pub addresses: String,
        pub everyone: bool,
        /// Its other name around a rename, which only replicas know it by.
        pub alias: Option<String>,
    }
}

table! {
    slot_move = "sentinel_moves" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub key_id: String,
pub binding_id: i64,
        pub at: i64,
        pub kind: String,
        pub from_network: Option<String>,
        pub to_network: String,
    }
}

table! {
    /// The rows of an import that are not applied yet.
    staged = "sentinel_staged_bindings" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub turn: i64,
        pub key_id: String,
        /// JSON.
        pub content: String,
    }
}

table! {
    change = "sentinel_changes" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub revision: i64,
        pub stamp: i64,
        /// None for a change of settings or of a named network.
        pub key_id: Option<String>,
        pub first_use: bool,
        pub at: i64,
    }
}

table! {
    /// Only values that were set through the API, as JSON.
    setting = "sentinel_settings" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub name: String,
        pub value: String,
    }
}

table! {
    intercept = "sentinel_intercepts" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub key_id: String,
        pub binding_id: Option<i64>,
        pub token_display: String,
        pub bound_ip: String,
        pub attempt_ip: String,
        pub reason: String,
        pub count: i64,
        pub blocked: bool,
        pub alerted: bool,
        pub at: i64,
        pub method: String,
        pub path: String,
        pub user_agent: String,
        pub request_id: String,
        /// `count` includes refusals from other addresses.
        pub mixed: bool,
        /// These two are empty unless it was the device that was refused.
        pub device: String,
        pub client: String,
    }
}

table! {
    /// How many rows of the log have each display form and reason, so that a list need not count them.
    intercept_group = "sentinel_intercept_groups" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub token_display: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub reason: String,
        pub row_count: i64,
    }
}

table! {
    /// A key in the review. From `search_text` on, the columns follow from its addresses and the rules.
    review_key = "sentinel_review_keys" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub key_id: String,
        pub token_display: String,
        /// Refusals from addresses that lost their row to others.
        pub unlisted: i64,
        pub search_text: String,
        pub last_at: i64,
        pub overlapped_at: i64,
        pub asked_at: i64,
        pub refused: bool,
        /// Refused from an address that is not dismissed.
        pub waiting: bool,
        /// The fingerprint of the shared rules by which it was judged.
        pub judged_by: i64,
    }
}

table! {
    /// The refusals of one key from one address, and the holder's ask from there. Those of one device are a row too,
    /// whose address and network are `device:` and its label.
    review_address = "sentinel_review_addresses" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub key_id: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub address: String,
        /// What a key would learn from the address.
        pub network: String,
        pub count: i64,
        /// The part of `count` that was not in monitor mode.
        pub blocked: i64,
        pub first_at: i64,
        pub last_at: i64,
        /// The rules do not let it in, and no decision has answered its last refusal.
        pub refused: bool,
        pub dismissed: bool,
        /// When a decision last let it in.
        pub answered_at: i64,
        pub asked_at: i64,
        pub message: String,
        /// Of a device: its client, and its latest address.
        pub client: String,
        pub seen_from: String,
    }
}

table! {
    /// The same counts as by day, from which the days of any time zone add up. Release 0.1 kept none.
    quarter_count = "sentinel_quarter_counts" {
        /// Quarters of an hour since 1970.
        #[sea_orm(primary_key, auto_increment = false)]
        pub quarter: i64,
        pub allowed: i64,
        pub intercepted: i64,
    }
}

table! {
    daily_count = "sentinel_daily_counts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub day: i64,
        pub allowed: i64,
        pub intercepted: i64,
    }
}

table! {
    /// The refusals in a block of days, of one key (kind `key`) or from one address (kind `address`).
    offender = "sentinel_offenders" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub kind: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub days: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub first_day: i64,
        #[sea_orm(primary_key, auto_increment = false)]
        pub subject: String,
        pub count: i64,
    }
}

table! {
    event_batch = "sentinel_event_batches" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub at: i64,
    }
}

table! {
    /// The outbox. A delivered row stays for a while, to hold back a second alert in its window.
    alert = "sentinel_alerts" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub message_id: String,
        pub key_id: String,
        pub at: i64,
        /// JSON.
        pub content: String,
        pub delivered_at: i64,
    }
}

table! {
    archived = "sentinel_archive" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub key_id: String,
        pub token_display: String,
        pub bound_ip: String,
        pub note: String,
        pub search_text: String,
        pub first_used_at: i64,
        pub last_used_at: i64,
        pub request_count: i64,
        pub at: i64,
        pub owner: String,
        /// What else a restore needs, as JSON. Release 0.1 kept none.
        pub rest: Option<String>,
        /// The id that a restore gives back, under which its pass waits. Releases before 0.3 kept none.
        pub binding_id: Option<i64>,
    }
}

table! {
    audit = "sentinel_audit" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub at: i64,
        pub actor: String,
        pub address: String,
        pub action: String,
        pub target: String,
        /// These two are JSON.
        pub before: Option<String>,
        pub after: Option<String>,
    }
}

table! {
    api_token = "sentinel_api_tokens" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub role: String,
        pub token_hash: String,
        pub created_at: i64,
        pub created_by: String,
        pub parent_id: Option<i64>,
        pub owner: String,
        pub owner_subject: Option<String>,
        pub expires_at: i64,
        pub last_used_at: i64,
        pub last_used_from: Option<String>,
    }
}

table! {
    pass = "sentinel_passes" {
        /// A binding's id, or `@name`.
        #[sea_orm(primary_key, auto_increment = false)]
        pub subject: String,
        pub pass_hash: String,
        pub created_at: i64,
        pub created_by: String,
        pub last_used_at: i64,
        /// JSON, once a network's pass has been used.
        pub trail: String,
    }
}

table! {
    ended_login = "sentinel_ended_logins" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: String,
        pub expires_at: i64,
    }
}

table! {
    /// One row, once all logins have been ended for the first time.
    login_epoch = "sentinel_login_epoch" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: i64,
        pub epoch: i64,
    }
}

table! {
    sso_account = "sentinel_sso_accounts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub subject: String,
        /// These two are JSON.
        pub emails: String,
        pub group_names: String,
    }
}

table! {
    login_failure = "sentinel_login_failures" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub address: String,
        pub failures: i64,
        pub at: i64,
    }
}

table! {
    /// Reports of use that are stored, and not yet merged into their bindings.
    pending_use = "sentinel_pending_uses" {
        #[sea_orm(primary_key)]
        pub id: i64,
        /// Which run of binding ids they are about.
        pub id_block: i64,
        pub use_count: i64,
        /// A batch of events that has only uses.
        pub content: Vec<u8>,
    }
}
