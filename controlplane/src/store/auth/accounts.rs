//! What the single sign-on provider last said about each admin, by which their tokens are judged later.

use sea_orm::sea_query::Expr;
use sea_orm::{ActiveModelTrait, ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};
use serde_json::json;

use crate::model::Account;
use crate::model::tables::{api_token, sso_account};
use crate::store::transaction::Transaction;
use crate::store::{Result, Store};

impl Store {
    pub async fn accounts(&self) -> Result<Vec<Account>> {
        let rows = sso_account::Entity::find().all(&self.reader).await?;
        let list = |json: &str| serde_json::from_str::<Vec<String>>(json).unwrap_or_default();
        let account = |row: sso_account::Model| Account {
            emails: list(&row.emails),
            groups: list(&row.group_names),
            subject: row.subject,
        };
        Ok(rows.into_iter().map(account).collect())
    }
}

impl Transaction {
    /// Only those who are or were admins get a row: anybody at the provider can try to sign on.
    pub async fn record_account(&self, name: &str, account: Account, is_admin: bool) -> Result<()> {
        // Tokens from release 0.1 know their owner only by name.
        let by_name = api_token::Entity::update_many()
            .col_expr(api_token::Column::OwnerSubject, Expr::value(account.subject.as_str()))
            .filter(api_token::Column::OwnerSubject.is_null())
            .filter(api_token::Column::Owner.eq(name));
        let adopted = by_name.exec(&self.sql).await?.rows_affected;
        let earlier = sso_account::Entity::delete_by_id(account.subject.as_str()).exec(&self.sql).await?;
        if is_admin || adopted > 0 || earlier.rows_affected > 0 {
            let row = sso_account::Model {
                subject: account.subject,
                emails: json!(account.emails).to_string(),
                group_names: json!(account.groups).to_string(),
            };
            row.into_active_model().insert(&self.sql).await?;
        }
        Ok(())
    }
}
