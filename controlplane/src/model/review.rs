//! The rows that the review keeps of one key.

use super::tables::{review_address, review_key};

/// In `judged_by`. No policy has this fingerprint.
pub const UNJUDGED: i64 = 0;

#[derive(Clone)]
pub struct CaseRows {
    pub key: review_key::Model,
    pub addresses: Vec<review_address::Model>,
}
