//! Reading one row's cells.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::RangeInclusive;

use chrono::DateTime;
use ipnetwork::IpNetwork;
use sentinel_shared::config::parse;
use sentinel_shared::key::{Identity, Key, KeyId, mask_keys};
use sentinel_shared::rule::{Rule, Target};
use sentinel_shared::{network, unix_time};

use super::Record;
use super::caution::width;
use super::key_text::{is_new_api_secret, is_usual, listed_key};
use super::layout::{Layout, NEVER};
use super::table::Row;
use super::write::unguard;
use crate::model::{BindingRow, Mode};
use crate::settings::MAX_LIMIT;

/// Whether each means banned.
pub const STATUSES: [(&str, bool); 7] =
    [("active", false), ("banned", true), ("正常", false), ("已封禁", true), ("封禁", true), ("1", false), ("2", true)];
const ANYWHERE: [&str; 3] = ["all", "any address", "任意地址"];
/// As databases' clients write it.
const NULL: [&str; 2] = ["NULL", "\\N"];

pub struct Cells<'a> {
    pub layout: &'a Layout,
    pub row: &'a Row,
}

impl Cells<'_> {
    /// The row's record, and whether its key has the usual shape. `None`: the gateway has deleted the key.
    pub fn record(&self, identity: &Identity, installation: &str) -> Result<Option<(Record, bool)>, String> {
        if self.row.cells.iter().skip(self.layout.width).any(|cell| !cell.trim().is_empty()) {
            return Err(
                "the row has more cells than the header: put quotes around a cell that holds the separator".into()
            );
        }
        if self.row.swallows_rows {
            return Err("a quote is not closed, so the rows after it would become part of this one".into());
        }
        if self.is_deleted()? {
            return Ok(None);
        }
        let key = self.optional("key", |text| listed_key(&self.as_sent(text), identity).map(Key::into_owned))?;
        let (mode, addresses) = self.rule()?;
        let (key_id, display) = match &key {
            Some(key) => (identity.id(key), key.display()),
            None => (self.exported_id(installation)?, mask_keys(self.text("token_display")).chars().take(32).collect()),
        };
        let limit = |name, range: RangeInclusive<u32>| {
            self.optional(name, |text| parse::number(text, &range).map(|number| number as i32))
        };
        let record = Record {
            line: self.row.line,
            key_id,
            display,
            is_plain: key.is_some(),
            is_exported: !self.text("key_id").is_empty(),
            mode,
            addresses,
            entries: self.optional("entries", |text| Ok(text.to_owned()))?,
            plan: self.optional("plan", |text| BindingRow::checked_label(text, key.as_ref()))?,
            owner: self.optional("owner", |text| BindingRow::checked_label(text, key.as_ref()))?,
            note: self.optional("note", |text| BindingRow::checked_note(text, key.as_ref()))?,
            banned: self.optional("status", |text| parse::keyword(text, &STATUSES))?,
            roaming: self.optional("roaming", |text| Ok(text.to_lowercase()))?,
            max_ips: limit("max_ips", u32::from(key.is_some())..=Rule::MAX_NETWORKS)?,
            rate_limit: limit("rate_limit", 0..=MAX_LIMIT)?,
            concurrency_limit: limit("concurrency_limit", 0..=MAX_LIMIT)?,
            request_count: self.optional("request_count", |text| parse::number(text, &(0..=1_000_000_000_000_000)))?,
            created_at: self.time("created_at")?,
            first_used_at: self.time("first_used_at")?,
            last_used_at: self.time("last_used_at")?,
            last_noticed_at: self.time("last_noticed_at")?,
        };
        Ok(Some((record, key.is_none_or(|key| is_usual(&key, identity.gateway())))))
    }

    fn is_deleted(&self) -> Result<bool, String> {
        match self.text("deleted_at") {
            text if text.is_empty() || text == "0" || NULL.contains(&text) => Ok(false),
            text if text.starts_with(|c: char| c.is_ascii_digit()) => Ok(true),
            _ => Err("deleted_at: must be a time, or empty".into()),
        }
    }

    /// The gateway stores a key without the `sk-` that it hands out.
    fn as_sent<'t>(&self, key: &'t str) -> Cow<'t, str> {
        if self.layout.is_gateways && is_new_api_secret(key) { format!("sk-{key}").into() } else { key.into() }
    }

    fn exported_id(&self, installation: &str) -> Result<KeyId, String> {
        let id = self
            .optional("key_id", |text| text.parse::<KeyId>().map_err(|cause| cause.to_string()))?
            .ok_or("key: is empty")?;
        let origin = self.text("installation");
        if !origin.is_empty() && !origin.eq_ignore_ascii_case(installation) {
            return Err(
                "key_id: was exported with another SENTINEL_HMAC_SECRET or GATEWAY, so it would match no key here"
                    .into(),
            );
        }
        Ok(id)
    }

    fn rule(&self) -> Result<(Option<Mode>, Option<Vec<String>>), String> {
        if self.layout.has_holders_rules {
            // A holder must be able neither to fail the file, nor to free their key of its binding.
            let is_modest = |address: &String| !address.starts_with('@') && width(address).is_none();
            let listed = addresses(self.text("allowed_ips")).ok();
            return Ok((
                None,
                listed.filter(|listed| !listed.is_empty() && listed.iter().all(is_modest) && is_small(listed)),
            ));
        }
        let stated = self.optional("binding_mode", parse::variant::<Mode>)?;
        if ANYWHERE.iter().any(|word| word.eq_ignore_ascii_case(self.text("allowed_ips"))) {
            return match stated {
                None | Some(Mode::All) => Ok((Some(Mode::All), None)),
                Some(_) => Err("allowed_ips: is ALL, but binding_mode is not: change one of the two".into()),
            };
        }
        let addresses = self.optional("allowed_ips", addresses)?.filter(|addresses| !addresses.is_empty());
        match (stated, addresses.as_ref().map_or(0, Vec::len)) {
            (Some(Mode::All), 1..) => {
                Err("binding_mode: is all, which would ignore the addresses: change one of the two".into())
            }
            (Some(Mode::Single), 2..) => {
                Err("allowed_ips: mode single takes one address or network; use mode multiple".into())
            }
            (_, 0)
                if self.layout.has("allowed_ips")
                    && !self.text("key_id").is_empty()
                    && self.text("entries").len() > 2 =>
            {
                Ok((stated, Some(Vec::new())))
            }
            _ => Ok((stated, addresses)),
        }
    }

    /// Times without a zone, or with the day and month in either order, would be guesses.
    fn time(&self, name: &str) -> Result<Option<i64>, String> {
        if NEVER.contains(&self.text(name)) {
            return Ok(None);
        }
        self.optional(name, |text| {
            let moment = DateTime::parse_from_rfc3339(text).map_err(|_| unix_time::EXPECTED)?;
            Ok(moment.timestamp_millis().max(0))
        })
    }

    pub fn text(&self, name: &str) -> &str {
        let text = unguard(self.layout.cell(self.row, name));
        if self.layout.is_gateways && NULL.contains(&text) { "" } else { text }
    }

    fn optional<T>(&self, name: &str, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<Option<T>, String> {
        let text = self.text(name);
        (!text.is_empty()).then(|| parse(text).map_err(|problem| format!("{name}: {problem}"))).transpose()
    }
}

/// Whether the networks together are no larger than an IPv4 /16 or an IPv6 /32.
fn is_small(networks: &[String]) -> bool {
    let share = |network: IpNetwork| 2_f64.powi(if network.is_ipv4() { 16 } else { 32 } - i32::from(network.prefix()));
    networks.iter().filter_map(|text| network::parse(text).ok()).map(share).sum::<f64>() <= 1.0
}

fn addresses(cell: &str) -> Result<Vec<String>, String> {
    let (mut addresses, mut seen) = (Vec::new(), HashSet::new());
    // MySQL's client writes a line break as `\n`.
    for entry in cell.split("\\n").flat_map(network::split_list) {
        let address = entry.parse::<Target>().map_err(|cause| cause.to_string())?.to_string();
        if seen.insert(address.clone()) {
            addresses.push(address);
        }
        if addresses.len() > Rule::MAX_NETWORKS as usize {
            return Err(format!("at most {} entries", Rule::MAX_NETWORKS));
        }
    }
    Ok(addresses)
}

/// With letters in front, so that a spreadsheet never turns it into a number.
pub fn installation_label(identity: &Identity) -> String {
    format!("sentinel-{}", identity.namespace())
}
