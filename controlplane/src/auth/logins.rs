//! Recording a sign-on, and ending logins.

use std::net::IpAddr;

use serde_json::json;

use super::sso::config::SsoConfig;
use super::sso::people::Person;
use crate::model::{Action, Actor, Login, Role};
use crate::store::{Result, Store};

/// `None`: every login.
pub async fn end(store: &Store, actor: &Actor, login: Option<&Login>) -> Result<()> {
    let mut transaction = store.begin(Some(actor)).await?;
    match login {
        Some(login) => transaction.end_login(login).await?,
        None => transaction.end_all_logins().await?,
    }
    transaction.commit().await.map(drop)
}

/// Returns the person's role, if the lists let them in.
pub async fn record_sign_on(store: &Store, sso: &SsoConfig, person: &Person, address: IpAddr) -> Result<Option<Role>> {
    let role = sso.people.role_of(person);
    let advice = sso.people.advice_for(person).filter(|_| role.is_none());
    if let Some(advice) = advice {
        tracing::warn!(person = person.name, "single sign-on turned somebody away. {advice}");
    }
    let mut transaction = store.begin(Some(&Actor { name: person.name.clone(), address: Some(address) })).await?;
    let action = if role.is_some() { Action::Login } else { Action::LoginFailed };
    let target = format!("{} subject {}", sso.name, person.subject);
    transaction.audit(action, &target, None, advice.map(|advice| json!({ "advice": advice })));
    let is_admin = role == Some(Role::Admin);
    // An outage at the provider must not make an admin's tokens look orphaned.
    if is_admin || !(person.is_partial || person.has_groups_elsewhere) {
        transaction.record_account(&person.name, person.account(), is_admin).await?;
    }
    transaction.commit().await.map(|_| role)
}
