// The wording of the named networks.
import { counted, formatNumber } from '../locale/format';
import { translated } from '../locale/language';

export const text = translated(
  {
    purpose: 'Name an office or a VPN once. When its address changes, every rule follows.',
    create: 'New network',
    changedMeanwhile: (addresses: string) =>
      `The addresses have changed meanwhile, and are now: ${addresses}. Save again to replace them.`,
    editTitle: (entry: string) => `Edit ${entry}`,
    name: 'Name',
    nameHint: 'Rules refer to it with an @ in front.',
    addresses: 'Addresses and networks',
    everyone: 'Open to every key',
    everyoneHint:
      'Any key that is not banned works from here, a stolen one too, without using a slot.',
    usedBy: 'Used by',
    rules: (count: number) => counted(count, 'rule'),
    saved: (entry: string) => `${entry} is saved.`,
    remove: {
      verb: 'Delete',
      title: (entry: string) => `Delete ${entry}?`,
      consequence: 'No rule in use names it. Archived rules that do lose the name.',
      everyone: 'Keys that work from there only because it is open to all will be refused there.',
      inUse: (entry: string, count: number) =>
        `${entry} is in ${counted(count, 'rule')}. Replace or remove it there first.`,
      done: (entry: string) => `Deleted ${entry}.`,
    },
    empty: 'No networks are named yet',
    emptyHint: 'Name your office, then write @office in a rule or open it to every key.',
  },
  {
    purpose: '为办公室或 VPN 起个名字。地址变更时只需改一处，所有规则随之生效。',
    create: '新建网络',
    changedMeanwhile: (addresses) => `地址在此期间已变更，现为：${addresses}。再次保存将替换它们。`,
    editTitle: (entry) => `编辑 ${entry}`,
    name: '名称',
    nameHint: '在规则中以 @ 加名称引用。',
    addresses: '地址和网段',
    everyone: '对所有密钥开放',
    everyoneHint: '所有未封禁的密钥（包括被盗的）都可以在此使用，且不占用网段名额。',
    usedBy: '引用情况',
    rules: (count) => `${formatNumber(count)} 条规则`,
    saved: (entry) => `已保存 ${entry}。`,
    remove: {
      verb: '删除',
      title: (entry) => `删除 ${entry}？`,
      consequence: '没有正在使用的规则引用它。已归档的规则中如有该名称，会被一并移除。',
      everyone: '仅因该网络对所有密钥开放才能使用的密钥，之后在那里会被拒绝。',
      inUse: (entry, count) =>
        `有 ${formatNumber(count)} 条规则引用了 ${entry}，请先替换或移除这些引用。`,
      done: (entry) => `已删除 ${entry}。`,
    },
    empty: '还没有命名网络',
    emptyHint: '为办公室命名后，即可在规则中写 @office，或将它对所有密钥开放。',
  },
);
