// What an audit entry changed, in the words that the other pages use for those fields.
import type { AuditEntry, Device, Entry } from '../api/types';
import { describeRule } from '../bindings/describe';
import { text as bindingText } from '../bindings/text';
import { describeDevice, text as deviceText } from '../devices/text';
import { formatMoment } from '../locale/format';
import { labelFor } from '../locale/language';
import { words } from '../locale/words';
import { explanations } from '../settings/explanations';
import { text as settingsText } from '../settings/text';
import { text as tokenText } from '../tokens/text';
import { text } from './text';

// These repeat another field, or a column of the log.
const REDUNDANT = [
  'id',
  'token_display',
  'name',
  'allowed_ips',
  'binding_mode',
  'status',
  'displaced',
  'at',
  'created_at',
  'created_by',
  'pass_for',
];

const fieldLabels = () => ({
  ...Object.fromEntries(Object.entries(explanations.value).map(([name, [label]]) => [name, label])),
  ...bindingText.value.limits,
  ...text.value.fields,
  bound_ip: words.value.rule,
  owner: words.value.owner,
  note: words.value.note,
  status_label: words.value.status,
  request_count: words.value.requests,
  first_used_at: words.value.firstUsed,
  last_used_at: words.value.lastUsed,
  role: tokenText.value.role,
  parent_id: tokenText.value.parent,
  orphaned: tokenText.value.orphaned,
  expires_at: tokenText.value.expires,
  last_used_from: tokenText.value.lastUsedFrom,
});

/** By field, so that a note that happens to read "active" stays as it was written. */
const valueLabels = (): Record<string, Record<string, string>> => ({
  roaming: words.value.roamingModes,
  binding_mode: text.value.modes,
  status_label: { active: words.value.active, banned: words.value.banned },
  role: words.value.roles,
  enforcement: settingsText.value.choices,
  failsafe_mode: settingsText.value.choices,
  unidentified_clients: settingsText.value.choices,
  slots_per: settingsText.value.choices,
  alert_events: settingsText.value.events,
  self_service: settingsText.value.choices,
  language: settingsText.value.choices,
  alert_webhook_kind: settingsText.value.choices,
});

function showDevice({ client, id, label, travel_stopped_at }: Device) {
  const name = describeDevice(client, id, label);
  return travel_stopped_at ? `${name} · ${deviceText.value.travelStopped}` : name;
}

function show(name: string, value: unknown): string {
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map((each) => show(name, each)).join(', ');
  if (typeof value === 'boolean') return settingsText.value.choices[value ? 'on' : 'off'];
  if (name === 'devices') return showDevice(value as Device);
  if (typeof value === 'object') return JSON.stringify(value);
  if (/_at$|^charged_|until$/.test(name)) return formatMoment(String(value));
  if (name === 'bound_ip') return describeRule(String(value));
  return labelFor(valueLabels()[name] ?? {}, String(value));
}

function fieldsOf(state: unknown) {
  if (typeof state !== 'object' || Array.isArray(state)) return new Map([['', state]]);
  // A plan's overrides are compared one by one.
  const { settings, ...others } = (state ?? {}) as { settings?: object };
  return new Map<string, unknown>(Object.entries({ ...others, ...settings }));
}

function showEntry({ value, source, label, expires_at }: Entry) {
  const { sources, ends } = bindingText.value;
  const end = expires_at && ends(formatMoment(expires_at));
  return [value, sources[source], label, end].filter(Boolean).join(' · ');
}

/** The entries that the other side lacks or has otherwise. A plain one that came or went shows in the rule. */
function showEntries(own: unknown, other: unknown) {
  const [entries, others] = [(own ?? []) as Entry[], (other ?? []) as Entry[]];
  const otherByValue = new Map(others.map((entry) => [entry.value, showEntry(entry)]));
  return entries
    .filter((entry) => otherByValue.has(entry.value) || entry.label || entry.expires_at)
    .filter((entry) => otherByValue.get(entry.value) !== showEntry(entry))
    .map(showEntry)
    .join('; ');
}

export interface Change {
  name: string;
  label: string;
  old: string;
  now: string;
}

export function changesBetween(oldState: unknown, newState: unknown): Change[] {
  const [before, after, labels] = [fieldsOf(oldState), fieldsOf(newState), fieldLabels()];
  const side = (name: string, own: typeof before, other: typeof before) =>
    name === 'entries' ? showEntries(own.get(name), other.get(name)) : show(name, own.get(name));
  return [...new Set([...before.keys(), ...after.keys()])]
    .map((name) => ({
      name,
      label: labelFor(labels, name),
      old: side(name, before, after),
      now: side(name, after, before),
    }))
    .filter(({ old, now }) => old !== now);
}

export const changesIn = ({ before, after }: AuditEntry) =>
  changesBetween(before, after).filter(({ name }) => !REDUNDANT.includes(name));

/** Of the key that an entry is about, as it was then. */
export const ownerIn = ({ before, after }: AuditEntry) =>
  show('owner', fieldsOf(after ?? before).get('owner'));
