// The two ways to let a key bind anew: forgetting its addresses, or its whole binding.
import type { Binding } from '../api/types';
import { translated } from '../locale/language';
import { isBanned } from './ban';
import { runKeyAction, sendFor } from './keyAction';
import { describeFreeSlot } from './slots';

export const unbindText = translated(
  {
    reset: {
      verb: 'Reset addresses',
      title: (keys: string) => `Reset the addresses of ${keys}?`,
      consequence:
        'Every address in the rule is forgotten. The owner, note, limits, pass and any ban stay.',
      done: (keys: string) => `Reset the addresses of ${keys}.`,
      unchanged: (keys: string) => `Nothing changed for ${keys}: no address to reset.`,
    },
    unbind: {
      verb: 'Unbind',
      title: (keys: string) => `Unbind ${keys}?`,
      consequence:
        'This erases the addresses, owner, note, limits and pass. “Reset addresses” erases only the addresses.',
      done: (keys: string) => `Unbound ${keys}.`,
      unchanged: (keys: string) => `Nothing changed for ${keys}: already unbound.`,
    },
    banIfLeaked: 'If a key may have leaked, ban it instead.',
    onceUnbanned: 'Once a banned key is unbanned, the next address to use it will be allowed.',
    unbanFirst: 'A banned key cannot be unbound, since that would lift its ban.',
  },
  {
    reset: {
      verb: '重置地址',
      title: (keys) => `重置 ${keys} 的地址？`,
      consequence: '规则中的地址会全部清除。负责人、备注、限额、通行码和封禁状态保持不变。',
      done: (keys) => `已重置 ${keys} 的地址。`,
      unchanged: (keys) => `未做更改：${keys} 没有可重置的地址。`,
    },
    unbind: {
      verb: '解绑',
      title: (keys) => `解绑 ${keys}？`,
      consequence: '地址、负责人、备注、限额和通行码都会被删除。如果只想清除地址，请用“重置地址”。',
      done: (keys) => `已解绑 ${keys}。`,
      unchanged: (keys) => `未做更改：${keys} 此前已解绑。`,
    },
    banIfLeaked: '如果密钥可能已泄露，请改用封禁。',
    onceUnbanned: '已封禁的密钥解封后，下一个使用它的地址将被允许。',
    unbanFirst: '已封禁的密钥不能解绑，否则封禁会随之失效。',
  },
);

function run(action: 'reset' | 'unbind', keys: Binding[]) {
  const { banIfLeaked, onceUnbanned, [action]: wording } = unbindText.value;
  const warnings = keys.every(isBanned)
    ? [onceUnbanned]
    : [describeFreeSlot(keys.length), banIfLeaked];
  return runKeyAction({ wording, keys, warnings, send: sendFor(action, keys) });
}

export const resetAddresses = (keys: Binding[]) => run('reset', keys);
export const unbind = (keys: Binding[]) => run('unbind', keys);
