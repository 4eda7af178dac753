//! The one way to change bindings: load them, edit them, save them, and commit.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use sentinel_shared::policy::Policy;
use tokio::time::timeout;

use super::import_row::ImportRow;
use super::slots::{Context, Edited, Opens};
use super::{Error, Result, holder};
use crate::model::{Action, Actor, BindingRow};
use crate::settings::{NamedNetwork, Settings};
use crate::store::{self, Staged, Transaction};
use crate::term::Term;
use crate::term::replicas::Confirmation;

/// How long a step waits for a slow replica.
const STEP_PATIENCE: Duration = Duration::from_secs(1);

/// Dropping it undoes it.
pub struct Change<'t> {
    term: &'t Term,
    /// For what goes with the change, such as a move or an alert.
    pub transaction: Transaction,
    pub settings: Arc<Settings>,
    pub policy: Arc<Policy>,
    pub context: Context,
}

impl<'t> Change<'t> {
    /// Without an actor, as in a first use, nothing is audited.
    pub async fn begin(term: &'t Term, actor: Option<&Actor>) -> store::Result<Self> {
        Ok(Self::within(term, term.store.begin(actor).await?))
    }

    /// For work that bans and first uses should go before.
    pub async fn begin_in_background(term: &'t Term) -> store::Result<Self> {
        Ok(Self::within(term, term.store.begin_in_background().await?))
    }

    fn within(term: &'t Term, transaction: Transaction) -> Self {
        let settings = term.feed.head().settings;
        let context = Context { now: transaction.now, policy: settings.policy() };
        Self { term, transaction, policy: settings.policy(), settings, context }
    }

    pub async fn by_key(&mut self, key_ids: &[String]) -> Result<HashMap<String, BindingRow>> {
        self.apply_import_to(key_ids).await?;
        Ok(self.transaction.bindings_by_key(key_ids).await?)
    }

    pub async fn by_id(&mut self, ids: &[i64]) -> Result<Vec<BindingRow>> {
        let rows = self.transaction.bindings_by_id(ids).await?;
        let key_ids: Vec<_> = rows.iter().map(|row| row.key_id.clone()).collect();
        Ok(if self.apply_import_to(&key_ids).await? { self.transaction.bindings_by_id(ids).await? } else { rows })
    }

    pub async fn one(&mut self, id: i64) -> Result<BindingRow> {
        self.by_id(&[id]).await?.pop().ok_or(Error::NotFound("binding"))
    }

    /// Those with which it shares its slots. None, unless it has `slots_per=owner`.
    pub async fn other_keys_of_owner(&self, row: &BindingRow) -> Result<Vec<BindingRow>> {
        let Some(owner) = holder::owner_of(row, &self.policy) else { return Ok(Vec::new()) };
        let mut rows = self.transaction.bindings_of_owner(owner).await?;
        rows.retain(|other| other.key_id != row.key_id && holder::owner_of(other, &self.policy).is_some());
        Ok(rows)
    }

    /// Those of an owner's deleted keys count too, or a new key would bring new moves.
    pub async fn moves_spent(&self, row: &BindingRow) -> Result<u64> {
        let mut ids = vec![row.id];
        if let Some(owner) = holder::owner_of(row, &self.policy) {
            let rows = self.transaction.bindings_of_owner(owner).await?;
            ids.extend(rows.iter().filter(|row| row.policy(&self.policy).slots_per_owner).map(|row| row.id));
        }
        Ok(self.transaction.moves_spent(&ids).await?)
    }

    pub async fn has_spent_moves(&self, row: &BindingRow) -> Result<bool> {
        Ok(self.moves_spent(row).await? >= u64::from(row.settings(&self.settings).moves_per_day))
    }

    /// Returns the rows that changed. Keys that share their slots with one of them follow it.
    pub async fn save_all(&mut self, action: Action, edits: Vec<Edited>) -> Result<Vec<BindingRow>> {
        let concerns_owner = |edit: &&Edited| {
            !matches!(action, Action::Learned | Action::Travelled | Action::SlotsFitted)
                && edit.before().allowed_ips != edit.after().allowed_ips
                && holder::owner_of(edit.after(), &self.policy).is_some()
        };
        let shared: Vec<_> = edits.iter().filter(concerns_owner).map(|edit| edit.before().clone()).collect();
        let mut saved =
            self.transaction.update_bindings(action, edits.into_iter().map(Edited::into_rows).collect()).await?;
        for before in shared {
            let Some(after) = saved.iter().find(|row| row.id == before.id) else { continue };
            let rows = [vec![after.clone()], self.other_keys_of_owner(after).await?].concat();
            let fitted = holder::after_edit(&before, rows.clone(), &self.settings)?;
            for row in
                self.transaction.update_bindings(Action::SlotsFitted, rows.into_iter().zip(fitted).collect()).await?
            {
                saved.iter_mut().filter(|old| old.id == row.id).for_each(|old| *old = row.clone());
            }
        }
        Ok(saved)
    }

    pub async fn save(&mut self, action: Action, edited: Edited) -> Result<BindingRow> {
        let unchanged = edited.before().clone();
        Ok(self.save_all(action, vec![edited]).await?.pop().unwrap_or(unchanged))
    }

    /// The same, in the name of one of the control plane's jobs.
    pub async fn save_as(&mut self, job: &str, action: Action, edited: Edited) -> Result<BindingRow> {
        let actor = self.transaction.act_as(Some(Actor::job(job)));
        let saved = self.save(action, edited).await;
        self.transaction.act_as(actor);
        saved
    }

    /// Makes one edit, which opens nothing, to each of the bindings. Returns the rows that changed.
    pub async fn edit_all(
        &mut self,
        action: Action,
        ids: &[i64],
        edit: impl Fn(BindingRow) -> Result<BindingRow>,
    ) -> Result<Vec<BindingRow>> {
        let edits = self.by_id(ids).await?.into_iter().map(|row| self.context.edit(row, Opens::No, &edit));
        self.save_all(action, edits.collect::<Result<_>>()?).await
    }

    /// Makes an edit to the archived rules that have this value, so that a restore means what the rule meant.
    pub async fn edit_archived(&self, value: &str, edit: impl Fn(BindingRow) -> Result<BindingRow>) -> Result<()> {
        let mut next = Some(0);
        while let Some(after_id) = next {
            let rows;
            (rows, next) = self.transaction.archived_with_value(value, after_id).await?;
            for mut row in rows {
                row.binding = self.context.edit(row.binding, Opens::No, &edit)?.into_rows().1;
                self.transaction.update_archived(row).await?;
            }
        }
        Ok(())
    }

    /// The error is about `field`.
    pub async fn check_names<'a>(&self, field: &'static str, values: impl Iterator<Item = &'a str>) -> Result<()> {
        let names: Vec<_> = values.filter(|value| value.starts_with('@')).collect();
        if names.is_empty() {
            return Ok(());
        }
        let networks = self.transaction.networks().await?;
        NamedNetwork::check_names(&networks, names).map_err(|problem| Error::Invalid(field, problem))
    }

    /// Returns the newest revision. The replicas hear of it at once, but nothing waits for them.
    pub async fn commit(self) -> Result<u64> {
        Ok(self.transaction.commit().await?)
    }

    /// Commits, and waits until the change is in force.
    pub async fn confirm(self) -> Result<Confirmation> {
        Ok(self.term.commit(self.transaction).await?)
    }

    /// Commits one of many steps. Unless it is the last, it waits until the fleet has the step before, since a later
    /// change would queue behind what that has yet to hear.
    pub async fn commit_step(self, is_last: bool) -> Result<u64> {
        let (term, revision) = (self.term, self.transaction.revision_at_start);
        let committed = self.transaction.commit().await?;
        if !is_last {
            let _ = term.feed.watch().wait_for(|head| head.position.revision >= revision).await;
            let (replicas, mirror) =
                (term.replicas.responsive_applied(revision), term.feed.let_mirror_catch_up(revision));
            let _ = timeout(STEP_PATIENCE, async { tokio::join!(replicas, mirror) }).await;
        }
        Ok(committed)
    }

    /// What a committed import has for these keys comes first, so that it cannot undo this change later.
    async fn apply_import_to(&mut self, key_ids: &[String]) -> Result<bool> {
        if self.transaction.importer().is_none() {
            return Ok(false);
        }
        let rows = self.transaction.take_staged_keys(key_ids).await?;
        self.apply_staged(&rows).await?;
        Ok(!rows.is_empty())
    }

    /// Applies rows of an import, if that was committed.
    pub async fn apply_staged(&mut self, rows: &[Staged]) -> Result<()> {
        let Some(importer) = self.transaction.importer() else { return Ok(()) };
        let key_ids: Vec<_> = rows.iter().map(|row| row.key_id.clone()).collect();
        let mut bound = self.transaction.bindings_by_key(&key_ids).await?;
        let (mut new, mut changed) = (Vec::new(), Vec::new());
        for staged in rows {
            let row: ImportRow = staged.read()?;
            match bound.remove(&row.key_id) {
                Some(old) => changed.push(row.updated(old, &self.context)?),
                None => new.push(row.created(self.context.now)?),
            }
        }
        let actor = self.transaction.act_as(Some(importer));
        self.transaction.create_bindings(new).await?;
        self.save_all(Action::BindingUpdated, changed).await?;
        self.transaction.act_as(actor);
        Ok(())
    }
}
