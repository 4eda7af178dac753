// Adding and editing an entry. The server has one call for both, so neither may pass for the other.
import { addEntry, getBinding } from '../../api/bindings';
import { announceChange } from '../../api/change';
import { reloadEverything } from '../../api/resource';
import type { Entry, NewEntry } from '../../api/types';
import { isSameEntry } from '../../input/addresses';
import { text } from '../text';

async function presentEntry(bindingId: number, value: string) {
  const { entries } = await getBinding(bindingId);
  // A device's entry passes, and adding its address is how to keep it.
  return entries.find((each) => each.source !== 'device' && isSameEntry(each.value, value));
}

async function send(bindingId: number, entry: NewEntry) {
  const { replicas } = await addEntry(bindingId, entry);
  announceChange(text.value.allowed(entry.value, entry.expires_at ?? undefined), replicas);
}

export async function addNewEntry(bindingId: number, entry: NewEntry) {
  const present = await presentEntry(bindingId, entry.value);
  if (present) throw new Error(text.value.hasEntry(present.value));
  await send(bindingId, entry);
}

export async function editEntry(bindingId: number, seen: Entry, entry: NewEntry) {
  const present = await presentEntry(bindingId, seen.value);
  if (present?.label !== seen.label || present.expires_at !== seen.expires_at) {
    reloadEverything();
    throw new Error(text.value.entryChanged);
  }
  await send(bindingId, entry);
}
