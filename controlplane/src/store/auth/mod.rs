//! Logins, API tokens and their owners.

mod accounts;
pub mod lockout;
mod logins;
mod tokens;
