// Banning, unbanning, resetting and unbinding all the keys of one owner.
import { api, body } from '../api/client';
import type { Owner } from '../api/types';
import { askToBan, banText } from '../bindings/ban';
import { runKeyAction, type KeyActionName } from '../bindings/keyAction';
import { slotText } from '../bindings/slots';
import { unbindText } from '../bindings/unbind';
import { text } from './text';

function warningsFor(action: KeyActionName, { keys, banned_keys }: Owner) {
  if (action === 'unban') return [banText.value.someHaveFreeSlots];
  const { onceUnbanned, banIfLeaked } = unbindText.value;
  return banned_keys === keys ? [onceUnbanned] : [slotText.value.freeForEach, banIfLeaked];
}

export function actOnOwner(action: KeyActionName, row: Owner) {
  const selection = { owner: row.owner };
  return runKeyAction({
    wording: { ...banText.value, ...unbindText.value }[action],
    keys: selection,
    send: () => body(api.POST(`/bindings/${action}`, { body: selection })),
    warnings: warningsFor(action, row),
    tone: action === 'unban' ? 'primary' : 'danger',
  });
}

export function banOwner({ owner, unused_keys }: Owner) {
  const warnings = [...(unused_keys ? [text.value.alsoUnused] : []), text.value.notLater];
  askToBan({ owner }, { owner }, { warnings });
}
