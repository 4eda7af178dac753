// Banning and unbanning keys.
import { api, body } from '../api/client';
import type { BanSelection, Binding } from '../api/types';
import { translated } from '../locale/language';
import type { OwnedKey } from './describe';
import { runKeyAction, sendFor } from './keyAction';
import { slotText } from './slots';

export const banText = translated(
  {
    ban: {
      verb: 'Ban',
      title: (keys: string) => `Ban ${keys}?`,
      consequence:
        'A banned key is refused from every address, its owner’s too, and its open streams end at once. You can unban it later.',
      done: (keys: string) => `Banned ${keys}.`,
      unchanged: (keys: string) => `Nothing changed for ${keys}: already banned.`,
    },
    unban: {
      verb: 'Unban',
      title: (keys: string) => `Unban ${keys}?`,
      consequence: 'An unbanned key works again from the addresses in its rule.',
      done: (keys: string) => `Unbanned ${keys}.`,
      unchanged: (keys: string) => `Nothing changed for ${keys}: not banned.`,
    },
    someHaveFreeSlots: 'Where a key has a free slot, the next address to use it will be allowed.',
  },
  {
    ban: {
      verb: '封禁',
      title: (keys) => `封禁 ${keys}？`,
      consequence:
        '封禁后，来自任何地址的请求都会被拒绝，进行中的流式请求会立即中断。之后可以解封。',
      done: (keys) => `已封禁 ${keys}。`,
      unchanged: (keys) => `未做更改：${keys} 此前已被封禁。`,
    },
    unban: {
      verb: '解封',
      title: (keys) => `解封 ${keys}？`,
      consequence: '解封后，密钥可以继续在规则允许的地址使用。',
      done: (keys) => `已解封 ${keys}。`,
      unchanged: (keys) => `未做更改：${keys} 并未被封禁。`,
    },
    someHaveFreeSlots: '对其中有空闲名额的密钥，下一个使用它的地址将被允许。',
  },
);

export const isBanned = (binding: Binding) => binding.status_label === 'banned';

export const ban = (keys: Binding[]) =>
  runKeyAction({ wording: banText.value.ban, keys, send: sendFor('ban', keys) });

/** Bans one key. Named by `key` or `key_id`, it needs no binding. */
export const banKey = (shown: OwnedKey, selection: BanSelection) =>
  runKeyAction({
    wording: banText.value.ban,
    keys: [shown],
    send: () => body(api.POST('/bindings/ban', { body: selection })),
  });

export function unban(keys: Binding[]) {
  const freeSlot = keys.length === 1 ? slotText.value.free : banText.value.someHaveFreeSlots;
  return runKeyAction({
    wording: banText.value.unban,
    keys,
    send: sendFor('unban', keys),
    warnings: keys.some(({ free_slots }) => free_slots > 0) ? [freeSlot] : [],
    tone: 'primary',
  });
}
