// The steps that a ban, an unban, a reset and an unbind share: ask, send, and say what happened.
import { announceChange, announceFailure, announceNoChange, confirm } from '../api/change';
import { api, body } from '../api/client';
import type { Affected, Binding } from '../api/types';
import { sentences } from '../locale/language';
import { describeKey, type OwnedKey } from './describe';
import { text } from './text';

export type KeyActionName = 'unban' | 'reset' | 'unbind';

export interface KeyAction {
  wording: {
    verb: string;
    title: (keys: string) => string;
    consequence: string;
    done: (keys: string) => string;
    unchanged: (keys: string) => string;
  };
  keys: OwnedKey[] | { owner: string };
  /** Sentences that the question ends with. */
  warnings?: string[];
  tone?: 'danger' | 'primary';
}

/** `asked` names all the keys, and `changed` those of them that the server counted. */
function namesFor(keys: KeyAction['keys']) {
  if ('owner' in keys) return { asked: text.value.keysOf(keys.owner), changed: text.value.keys };
  const only = keys.length === 1 ? keys.map(describeKey)[0] : undefined;
  const name = (count: number) => only ?? text.value.keys(count);
  return { asked: name(keys.length), changed: name };
}

export const questionFor = ({ wording, keys, warnings = [] }: KeyAction) => ({
  verb: wording.verb,
  title: wording.title(namesFor(keys).asked),
  consequence: sentences(wording.consequence, ...warnings),
});

export function announceOutcome({ wording, keys }: KeyAction, { affected, replicas }: Affected) {
  const { asked, changed } = namesFor(keys);
  if (affected) announceChange(wording.done(changed(affected)), replicas);
  else announceNoChange(wording.unchanged(asked));
}

/** Resolves to whether the server took the call. */
export async function runKeyAction(action: KeyAction & { send: () => Promise<Affected> }) {
  if (!(await confirm(questionFor(action), action.tone ?? 'danger'))) return false;
  try {
    announceOutcome(action, await action.send());
    return true;
  } catch (error) {
    announceFailure(error);
    return false;
  }
}

/** A single binding goes as `id`, so that one which is gone is an error and is not passed over. */
export function selectionOf(bindings: Binding[]) {
  const ids = bindings.map(({ id }) => id);
  return ids.length === 1 ? { id: ids[0] } : { ids };
}

export const sendFor = (action: KeyActionName, bindings: Binding[]) => () =>
  body(api.POST(`/bindings/${action}`, { body: selectionOf(bindings) }));
