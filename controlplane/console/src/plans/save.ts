// Saving a plan without undoing what another admin saved meanwhile.
import { api, body } from '../api/client';
import { listPlans, type PlanDraft } from './api';
import { namesIn } from './overrides';
import { text } from './text';

const FIELDS = ['name', 'groups', 'settings'] as const;

function spelled(plan: PlanDraft, field: (typeof FIELDS)[number]) {
  const { settings } = plan;
  return JSON.stringify(
    field === 'settings' ? namesIn(settings).map((name) => [name, settings[name]]) : plan[field],
  );
}

export const createPlan = (plan: PlanDraft) => body(api.POST('/plans', { body: plan }));

/** Sends only the fields that were edited. If one of them has changed, the first try fails. */
export function editorOf(opened: PlanDraft) {
  let seen = opened;
  return async (draft: PlanDraft) => {
    const edited = FIELDS.filter((field) => spelled(draft, field) !== spelled(opened, field));
    const current = (await listPlans()).find(({ name }) => name === opened.name) ?? seen;
    const isStale = edited.some((field) => spelled(current, field) !== spelled(seen, field));
    seen = current;
    if (isStale) throw new Error(text.value.changedMeanwhile);
    const edits = Object.fromEntries(edited.map((field) => [field, draft[field]]));
    return body(api.PUT('/plans/{name}', { params: { path: { name: opened.name } }, body: edits }));
  };
}
