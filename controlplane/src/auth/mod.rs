//! Who may use the admin API: logins, single sign-on and API tokens.

pub mod logins;
pub mod session;
pub mod sso;
pub mod token_owners;
pub mod tokens;
