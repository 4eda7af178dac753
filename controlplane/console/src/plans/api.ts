// The calls on plans, and short names for what they return.
import { api, body } from '../api/client';
import type { Plan } from '../api/types';
import type { SettingName } from '../settings/fields';

export type Overrides = Plan['settings'];
export type OverrideName = keyof Overrides & SettingName;
export type PlanDraft = Pick<Plan, 'name' | 'groups' | 'settings'>;

/** One page holds as many plans as there can be. */
export const listPlans = async () =>
  (await body(api.GET('/plans', { params: { query: { page_size: 200 } } }))).items;

export const listSettingsInForce = (id: number) =>
  body(api.GET('/bindings/{id}/settings', { params: { path: { id } } }));

export type SettingInForce = Awaited<ReturnType<typeof listSettingsInForce>>[number];
