//! The review: a [`case`] for each refused key, holders' [`asks`], and admins' [`decisions`].
//!
//! Whether the rules let an address in is stored, so that a list reads no rule. A case is judged again once its
//! binding changes, which marks it, or the shared rules do, which changes their fingerprint.

pub mod asks;
pub mod case;
pub mod decisions;
pub mod judging;
