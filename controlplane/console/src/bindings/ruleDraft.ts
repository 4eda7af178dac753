// A rule while it is being typed.
import { isEntry, splitEntries } from '../input/addresses';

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
