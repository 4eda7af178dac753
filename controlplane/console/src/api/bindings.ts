// The calls on bindings that several views make.
import { api, body, unlessMissing } from './client';
import type { Binding, BindingQuery, NewEntry } from './types';

export const listBindings = (query: BindingQuery) =>
  body(api.GET('/bindings', { params: { query } }));

export const getBinding = (id: number) =>
  body(api.GET('/bindings/{id}', { params: { path: { id } } }));

/** The binding of the first of these that has one. A POST keeps keys out of URLs and access logs. */
export async function lookUpKeys(keys: string[]) {
  for (const key of keys) {
    const binding = await unlessMissing(body(api.POST('/bindings/lookup', { body: { key } })));
    if (binding) return binding;
  }
  return null;
}

/** Whether an entry of the binding's rule covers the address, by the server's search. */
export async function ruleCovers({ id, token_display }: Binding, address: string) {
  const { items } = await listBindings({ q: token_display, ip: address, page_size: 200 });
  return items.some((each) => each.id === id);
}

/** The rule for a list of addresses and networks; `null` allows any address. */
export function ruleOf(entries: string[] | null) {
  if (!entries) return { binding_mode: 'all' as const, allowed_ips: [] };
  const binding_mode = entries.length === 1 ? ('single' as const) : ('multiple' as const);
  return { binding_mode, allowed_ips: entries };
}

/** Fails with 409 if the binding's rule is no longer the one that was seen. */
export const setRule = ({ id, allowed_ips }: Binding, entries: string[] | null) =>
  body(api.PUT('/bindings/ip', { body: { id, previous_ips: allowed_ips, ...ruleOf(entries) } }));

/** An entry that was added before takes the new label and end. */
export const addEntry = (id: number, entry: NewEntry) =>
  body(api.POST('/bindings/{id}/entries', { params: { path: { id } }, body: entry }));

export const replaceEverywhere = (from: string, to: string, dry_run: boolean) =>
  body(api.POST('/bindings/replace', { body: { from, to, dry_run } }));
