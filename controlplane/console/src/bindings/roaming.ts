// The wording of a key's moves and clashes.
import { counted, formatNumber } from '../locale/format';
import { translated } from '../locale/language';

export const MOVES_PER_PAGE = 5;

export const roamingText = translated(
  {
    moves: 'Moves',
    movedTo: 'moved to',
    kinds: {
      roamed: 'Roamed',
      returned: 'Returned',
      clash: 'Clash',
      pass: 'With a pass',
      admin: 'By an admin',
      handover: 'Handover',
      switched: 'Switched',
    },
    displaced: (count: number) => `${counted(count, 'network')} may take a slot back`,
    mayReturn: (network: string, end: string) => `${network}, until ${end}`,
    clashTitle: 'Two parties may hold this key',
    clashAdvice: (time: string) =>
      `Roaming stopped on ${time}: an earlier network came back while the new one was still in use. Ask the owner. If both were theirs, resume and raise “Networks it may hold”. If not, ban the key and issue another.`,
    nothingToRoam:
      'Roaming replaces only learned addresses, and this key has none. It has no effect until you reset the addresses or add a slot.',
    resume: 'Resume roaming',
    resumed: 'Roaming resumed.',
  },
  {
    moves: '迁移记录',
    movedTo: '迁移到',
    kinds: {
      roamed: '漫游',
      returned: '回迁',
      clash: '冲突',
      pass: '凭通行码',
      admin: '管理员操作',
      handover: '接替',
      switched: '切换',
    },
    displaced: (count) => `${formatNumber(count)} 个网段仍可收回名额`,
    mayReturn: (network, end) => `${network}，截至 ${end}`,
    clashTitle: '该密钥可能有两方在使用',
    clashAdvice: (time) =>
      `漫游已于 ${time} 暂停：新网段仍在使用时，原网段又发来了请求。请向负责人核实。如果两处都是本人，可恢复漫游并调高“网段数量上限”；否则请封禁并更换密钥。`,
    nothingToRoam:
      '漫游只会替换自动学习的地址，而该密钥没有这类地址。在重置地址或增加名额之前，漫游不起作用。',
    resume: '恢复漫游',
    resumed: '已恢复漫游。',
  },
);
