// Banning and unbanning keys.
import { api, body } from '../api/client';
import type { BanSelection, Binding } from '../api/types';
import { translated } from '../locale/language';
import type { OwnedKey } from './describe';
import { banDialog, type BanTerms } from './dialogs';
import {
  announceOutcome,
  questionFor,
  runKeyAction,
  selectionOf,
  sendFor,
  type KeyAction,
} from './keyAction';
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
    howLong: 'For how long',
    durations: {
      always: 'No end',
      hour: 'An hour',
      day: 'A day',
      week: 'A week',
      moment: 'Until…',
    },
    end: 'Ends at',
    pastEnd: 'Enter a date and a time in the future.',
    reason: 'Reason',
    reasonPlaceholder: 'Optional, such as “Shared key. Please contact IT.”',
    reasonHint: 'Whoever uses the key reads this in the error, a thief too.',
    until: (time: string) => `Banned until ${time}`,
    forGood: 'Banned, with no end',
    because: (reason: string) => `Reason: ${reason}`,
    change: 'Change the ban',
    replacesEnd: 'If it is banned already, the end that you choose replaces the present one.',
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
    howLong: '封禁时长',
    durations: { always: '永久', hour: '一小时', day: '一天', week: '一周', moment: '指定时间' },
    end: '解封时间',
    pastEnd: '请填写一个未来的日期和时间。',
    reason: '原因',
    reasonPlaceholder: '选填，例如“密钥疑似共用，请联系 IT。”',
    reasonHint: '任何使用该密钥的人都会在报错中看到这句话，包括盗用者。',
    until: (time) => `封禁至 ${time}`,
    forGood: '已永久封禁',
    because: (reason) => `原因：${reason}`,
    change: '修改封禁',
    replacesEnd: '如果密钥已被封禁，将以这次选择的时长为准。',
    someHaveFreeSlots: '对其中有空闲名额的密钥，下一个使用它的地址将被允许。',
  },
);

export const isBanned = (binding: Binding) => binding.status_label === 'banned';

interface BanOptions {
  warnings?: string[];
  present?: BanTerms;
  /** Called once the server has taken the ban. */
  done?: () => void;
}

/** Opens the dialog that asks for a ban's end and reason. */
export function askToBan(
  keys: KeyAction['keys'],
  selection: BanSelection,
  options: BanOptions = {},
) {
  const action = { wording: banText.value.ban, keys, warnings: options.warnings };
  banDialog.value = {
    question: questionFor(action),
    present: options.present,
    async send(terms) {
      const reply = await body(api.POST('/bindings/ban', { body: { ...selection, ...terms } }));
      announceOutcome(action, reply);
      options.done?.();
    },
  };
}

export const ban = (keys: Binding[], options?: BanOptions) =>
  askToBan(keys, selectionOf(keys), options);

/** Bans one key. Named by `key` or `key_id`, it needs no binding. */
export const banKey = (shown: OwnedKey, selection: BanSelection) =>
  askToBan([shown], selection, { warnings: [banText.value.replacesEnd] });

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
