//! What all lists share: pages, and searching for text.

use sea_orm::sea_query::{Expr, ExprTrait, LikeExpr};
use sea_orm::{EntityTrait, PaginatorTrait, QuerySelect, Select};

use super::{Result, Store};
use crate::model::fold_case;
use crate::views::{Page, Paging};

impl Paging {
    pub(super) async fn fetch<E, T>(
        self,
        store: &Store,
        select: Select<E>,
        view: impl Fn(E::Model) -> T,
    ) -> Result<Page<T>>
    where
        E: EntityTrait<Model: Sync>,
    {
        let counting = async { Ok(select.clone().count(&store.reader).await?) };
        self.fetch_with_total(store, select.clone(), counting, view).await
    }

    pub(super) async fn fetch_with_total<E: EntityTrait, T>(
        self,
        store: &Store,
        select: Select<E>,
        total: impl Future<Output = Result<u64>>,
        view: impl Fn(E::Model) -> T,
    ) -> Result<Page<T>> {
        let rows = select.offset(self.offset()).limit(u64::from(self.page_size)).all(&store.reader).await?;
        // A page that is not full is the last, so a search with few hits reads the table only once.
        let is_last = rows.len() < self.page_size as usize && (self.page == 1 || !rows.is_empty());
        let total = if is_last { self.offset() + rows.len() as u64 } else { total.await? };
        Ok(self.page(rows.into_iter().map(view).collect(), total))
    }
}

/// Whether `lower_case` holds `text`, taken literally and in any letter case.
pub(super) fn contains_text(lower_case: Expr, text: &str) -> Expr {
    let as_typed = contains_literal(lower_case.clone(), &fold_case(text));
    match display_of_mask(text) {
        Some(display) => as_typed.or(contains_literal(lower_case, &fold_case(&display))),
        None => as_typed,
    }
}

/// New API shows a key as `XXXX**********YYYY`, with the same ends as the display form has.
fn display_of_mask(text: &str) -> Option<String> {
    let (head, tail) = text.split_once("***")?;
    let (head, tail) = (head.strip_prefix("sk-").unwrap_or(head), tail.trim_start_matches('*'));
    let is_end = |end: &str| !end.is_empty() && end.bytes().all(|byte| byte.is_ascii_alphanumeric());
    (is_end(head) && is_end(tail)).then(|| format!("{head}...{tail}"))
}

pub(super) fn contains_literal(value: Expr, text: &str) -> Expr {
    let literal = text.replace('!', "!!").replace('%', "!%").replace('_', "!_");
    value.like(LikeExpr::new(format!("%{literal}%")).escape('!'))
}
