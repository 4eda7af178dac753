//! Finding the API tokens of people whom single sign-on no longer makes admins.

use std::collections::HashMap;

use super::sso::config::SsoConfig;
use super::sso::people::{People, Person};
use crate::model::{PASSWORD_USER, Role, TOKEN_ACTOR_PREFIX};
use crate::store::{Result, Store};
use crate::views::ApiToken;

pub struct TokenOwners<'a> {
    /// `None`: single sign-on is off.
    people: Option<&'a People>,
    /// As they were at their last sign-on.
    by_subject: HashMap<String, Person>,
}

impl<'a> TokenOwners<'a> {
    pub async fn load(sso: Option<&'a SsoConfig>, store: &Store) -> Result<Self> {
        let accounts = store.accounts().await?;
        let by_subject = accounts.into_iter().map(|account| (account.subject.clone(), account.into())).collect();
        Ok(Self { people: sso.map(|sso| &sso.people), by_subject })
    }

    pub fn flag(&self, token: &mut ApiToken) {
        token.orphaned = self.is_removed(&token.owner, token.owner_subject.as_deref());
    }

    /// The names of those who were removed, and still have a token that works.
    pub async fn removed(&self, store: &Store) -> Result<Vec<String>> {
        let mut owners = store.token_owners().await?;
        owners.retain(|(name, subject)| self.is_removed(name, subject.as_deref()) == Some(true));
        Ok(owners.into_iter().map(|(name, _)| name).collect())
    }

    fn is_removed(&self, name: &str, subject: Option<&str>) -> Option<bool> {
        if subject.is_none() && name == PASSWORD_USER {
            return Some(false);
        }
        // Its maker was revoked under release 0.1, which kept no lineage.
        if subject.is_none() && name.starts_with(TOKEN_ACTOR_PREFIX) {
            return None;
        }
        let Some(people) = self.people else { return Some(true) };
        match subject.and_then(|subject| self.by_subject.get(subject)) {
            Some(person) => Some(people.role_of(person) != Some(Role::Admin)),
            None => people.is_admin_by_name(name).map(|is_admin| !is_admin),
        }
    }
}
