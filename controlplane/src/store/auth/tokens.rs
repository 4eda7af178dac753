//! API tokens: who made each, when it ends, and when it was last used.

use std::collections::HashSet;
use std::net::IpAddr;

use chrono::{DateTime, Utc};
use sea_orm::ActiveValue::NotSet;
use sea_orm::sea_query::Expr;
use sea_orm::{ActiveModelTrait, ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};
use sentinel_shared::unix_time;
use sha2::{Digest, Sha256};

use super::logins;
use crate::model::tables::api_token;
use crate::model::{Action, Credential, Role};
use crate::store::transaction::Transaction;
use crate::store::{CHUNK, Result, Store};
use crate::views::{ApiToken, Page, Paging};

/// What a new token inherits from the credential that makes it.
pub struct Lineage {
    parent_id: Option<i64>,
    owner: String,
    owner_subject: Option<String>,
    pub expires_at: Option<DateTime<Utc>>,
}

/// Tokens are long and random, so a plain hash is enough.
fn hash(token: &str) -> String {
    hex::encode(Sha256::digest(token))
}

impl Store {
    pub async fn api_token(&self, token: &str) -> Result<Option<ApiToken>> {
        let select = api_token::Entity::find().filter(api_token::Column::TokenHash.eq(hash(token)));
        Ok(select.one(&self.reader).await?.map(Into::into))
    }

    pub async fn is_credential_valid(&self, credential: &Credential) -> Result<bool> {
        match credential {
            Credential::Login(login) => self.is_login_valid(login).await,
            Credential::Token(id) => {
                let token = api_token::Entity::find_by_id(*id).one(&self.reader).await?;
                Ok(token.is_some_and(|token| !ApiToken::from(token).has_expired()))
            }
        }
    }

    pub async fn api_tokens(&self, paging: Paging) -> Result<Page<ApiToken>> {
        paging.fetch(self, api_token::Entity::find().order_by_desc(api_token::Column::Id), Into::into).await
    }

    /// The name and subject of everybody who owns a token that still works.
    pub async fn token_owners(&self) -> Result<Vec<(String, Option<String>)>> {
        let owners = api_token::Entity::find()
            .select_only()
            .columns([api_token::Column::Owner, api_token::Column::OwnerSubject])
            .distinct()
            .filter(api_token::Column::ExpiresAt.not_between(1, unix_time::now()))
            .order_by_asc(api_token::Column::Owner);
        Ok(owners.into_tuple::<(String, Option<String>)>().all(&self.reader).await?)
    }

    pub async fn record_token_use(&self, id: i64, address: IpAddr) -> Result<()> {
        let transaction = self.begin(None).await?;
        let update = api_token::Entity::update_many()
            .col_expr(api_token::Column::LastUsedAt, Expr::value(transaction.now))
            .col_expr(api_token::Column::LastUsedFrom, Expr::value(address.to_string()))
            .filter(api_token::Column::Id.eq(id));
        update.exec(&transaction.sql).await?;
        transaction.commit().await.map(drop)
    }
}

impl Transaction {
    /// `None` if the credential has been ended since the call began. Writes take turns, so a token
    /// cannot slip past the revocation of its maker.
    pub async fn lineage(&self, maker: &Credential) -> Result<Option<Lineage>> {
        match maker {
            Credential::Login(login) => {
                let is_valid = logins::is_valid(&self.sql, login).await?;
                let (owner, owner_subject) = (self.actor_name(), login.subject.clone());
                Ok(is_valid.then_some(Lineage { parent_id: None, owner, owner_subject, expires_at: None }))
            }
            Credential::Token(id) => {
                let parent = api_token::Entity::find_by_id(*id).one(&self.sql).await?;
                Ok(parent.map(|parent| Lineage {
                    parent_id: Some(parent.id),
                    owner: parent.owner,
                    owner_subject: parent.owner_subject,
                    expires_at: unix_time::unless_never(parent.expires_at),
                }))
            }
        }
    }

    pub async fn create_api_token(
        &mut self,
        name: String,
        role: Role,
        token: &str,
        lineage: Lineage,
    ) -> Result<ApiToken> {
        let row = api_token::Model {
            name,
            role: role.into_str().into(),
            token_hash: hash(token),
            created_at: self.now,
            created_by: self.actor_name(),
            parent_id: lineage.parent_id,
            owner: lineage.owner,
            owner_subject: lineage.owner_subject,
            expires_at: lineage.expires_at.map_or(0, |end| end.timestamp_millis()),
            ..api_token::Model::default()
        };
        let created = ApiToken::from(api_token::ActiveModel { id: NotSet, ..row.into() }.insert(&self.sql).await?);
        self.audit(Action::TokenCreated, &created.name, None, Some(&created));
        Ok(created)
    }

    /// Oldest first, so a token comes after the one that made it.
    pub async fn all_api_tokens(&self) -> Result<Vec<ApiToken>> {
        let rows = api_token::Entity::find().order_by_asc(api_token::Column::Id).all(&self.sql).await?;
        Ok(rows.into_iter().map(Into::into).collect())
    }

    /// Whether there was such a token.
    pub async fn revoke_api_token(&mut self, id: i64, with_descendants: bool) -> Result<bool> {
        let mut tokens = self.all_api_tokens().await?;
        let mut line = HashSet::<i64>::new();
        tokens.retain(|token| {
            let descends = with_descendants && token.parent_id.is_some_and(|parent| line.contains(&parent));
            (token.id == id || descends) && line.insert(token.id)
        });
        let Some(first) = tokens.first() else { return Ok(false) };
        self.revoke_api_tokens(&tokens).await?;
        // Otherwise a token could hide its children from its own maker by revoking itself.
        let adopt = api_token::Entity::update_many()
            .col_expr(api_token::Column::ParentId, Expr::value(first.parent_id))
            .filter(api_token::Column::ParentId.eq(id));
        adopt.exec(&self.sql).await?;
        Ok(true)
    }

    pub async fn revoke_api_tokens(&mut self, tokens: &[ApiToken]) -> Result<()> {
        for chunk in tokens.chunks(CHUNK) {
            let ids: Vec<_> = chunk.iter().map(|token| token.id).collect();
            api_token::Entity::delete_many().filter(api_token::Column::Id.is_in(ids)).exec(&self.sql).await?;
        }
        for token in tokens {
            self.audit(Action::TokenRevoked, &token.name, Some(token), None);
        }
        Ok(())
    }

    fn actor_name(&self) -> String {
        self.actor.as_ref().map(|actor| actor.name.clone()).unwrap_or_default()
    }
}
