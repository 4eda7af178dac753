// The steps that a ban, an unban, a reset and an unbind share: ask, send, and say what happened.
import { announceChange, announceFailure, announceNoChange, confirm } from '../api/change';
import { api, body } from '../api/client';
import type { Affected, Binding } from '../api/types';
import { sentences } from '../locale/language';
import { describeKey, type OwnedKey } from './describe';
import { text } from './text';

export type KeyActionName = 'ban' | 'unban' | 'reset' | 'unbind';

interface KeyAction {
  wording: {
    verb: string;
    title: (keys: string) => string;
    consequence: string;
    done: (keys: string) => string;
    unchanged: (keys: string) => string;
  };
  keys: OwnedKey[] | { owner: string };
  send: () => Promise<Affected>;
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

/** Resolves to whether the server took the call. */
export async function runKeyAction({ wording, keys, send, warnings = [], tone }: KeyAction) {
  const { asked, changed } = namesFor(keys);
  const question = {
    verb: wording.verb,
    title: wording.title(asked),
    consequence: sentences(wording.consequence, ...warnings),
  };
  if (!(await confirm(question, tone ?? 'danger'))) return false;
  try {
    const { affected, replicas } = await send();
    if (affected) announceChange(wording.done(changed(affected)), replicas);
    else announceNoChange(wording.unchanged(asked));
    return true;
  } catch (error) {
    announceFailure(error);
    return false;
  }
}

/** A single binding goes as `id`, so that one which is gone is an error and is not passed over. */
export function sendFor(action: KeyActionName, bindings: Binding[]) {
  const ids = bindings.map(({ id }) => id);
  const selection = ids.length === 1 ? { id: ids[0] } : { ids };
  return () => body(api.POST(`/bindings/${action}`, { body: selection }));
}
