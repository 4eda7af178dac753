//! Single sign-on: its settings, whom they let in, and talking to the provider.

pub mod config;
pub mod people;
pub mod provider;
