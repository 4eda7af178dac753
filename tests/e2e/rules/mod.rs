//! Rules that move: entries, named networks, roaming, and changes to many keys at once.

mod entries;
mod imports;
mod key_record;
mod model;
mod networks;
mod opening;
mod records;
mod roaming;

use sentinel_tests::site::Site;
use serde_json::Value;

/// One field of each entry of a binding.
fn of_entries(binding: &Value, field: &str) -> Value {
    binding["entries"].as_array().unwrap().iter().map(|entry| entry[field].clone()).collect()
}

/// The newest first.
async fn audited(site: &Site) -> Vec<String> {
    let rows = site.admin.items("/audit?page_size=200").await;
    rows.iter().map(|row| row["action"].as_str().unwrap().to_owned()).collect()
}
