// What the console says about slots. Whether one is free is always the server's word.
import { announceChange } from '../api/change';
import type { ChangedBinding } from '../api/types';
import { formatNumber } from '../locale/format';
import { translated } from '../locale/language';

const MOST_NAMED = 5;

export const slotText = translated(
  {
    free: 'The next address to use this key will be allowed.',
    freeForEach: 'The next address to use each of these keys will be allowed.',
    stillFree: 'One is free already, so the next address to use this key will be allowed.',
    ifFree: 'If a slot is then free, the next address to use this key will be allowed.',
    ifTooFew: 'Learned addresses that no longer fit are removed, the least recently used first.',
    removed: (values: string[], more: number) =>
      `Removed from the rule: ${values.join(', ')}${more ? ` and ${formatNumber(more)} more` : ''}.`,
  },
  {
    free: '下一个使用该密钥的地址将被允许。',
    freeForEach: '对其中每个密钥，下一个使用它的地址都将被允许。',
    stillFree: '但该密钥本就有空闲名额，下一个使用该密钥的地址将被允许。',
    ifFree: '如果届时有空闲名额，下一个使用该密钥的地址将被允许。',
    ifTooFew: '超出名额的自动学习地址会被移除，最久未用的先移除。',
    removed: (values, more) =>
      `已从规则中移除：${values.join('、')}${more ? `，以及另外 ${formatNumber(more)} 项` : ''}。`,
  },
);

export const describeFreeSlot = (keys: number) =>
  keys === 1 ? slotText.value.free : slotText.value.freeForEach;

/** One sentence, or none if nothing was removed. */
export function describeRemoved(values: string[]) {
  const named = values.slice(0, MOST_NAMED);
  return named.length ? [slotText.value.removed(named, values.length - named.length)] : [];
}

/** Also says what left the rule, and whether a slot is free now. */
export function announceBinding(done: string, { removed, notice, replicas }: ChangedBinding) {
  const free = notice ? [slotText.value.free] : [];
  announceChange(done, replicas, [...describeRemoved(removed), ...free]);
}
