// Rules as the console reasons about them: a draft being typed, and what a saved one allows.
import { namedNetworks, networkNamed } from '../api/networks';
import type { Binding } from '../api/types';
import { covers, isEntry, splitEntries } from '../input/addresses';

export const MOST_ENTRIES = 1024;

export interface RuleDraft {
  anywhere: boolean;
  typed: string;
}

export const draftEntries = (draft: RuleDraft) =>
  draft.anywhere ? null : splitEntries(draft.typed);

export function isComplete(draft: RuleDraft) {
  const entries = draftEntries(draft);
  return !entries || (!!entries.length && entries.length <= MOST_ENTRIES && entries.every(isEntry));
}

/** By the named networks as last loaded. Those that are open to every key count too. */
export function allows(binding: Binding, address: string) {
  const own = binding.entries
    .filter(({ expires_at }) => !expires_at || Date.parse(expires_at) > Date.now())
    .flatMap(({ value }) => networkNamed(value)?.addresses ?? value);
  const open = namedNetworks.value.flatMap(({ everyone, addresses }) =>
    everyone ? addresses : [],
  );
  return (
    binding.binding_mode === 'all' || [...own, ...open].some((entry) => covers(entry, address))
  );
}
