// The wording of the Owners page.
import { counted, formatNumber } from '../locale/format';
import { translated } from '../locale/language';

export const text = translated(
  {
    purpose: 'Each person or team, with their keys and where those may be used.',
    search: 'Search by name or e-mail',
    keys: 'Keys',
    banned: (count: number) => `${formatNumber(count)} banned`,
    unused: (count: number) => `${formatNumber(count)} never used`,
    unusedHint: 'Keys in the gateway that have no binding here.',
    empty: 'No key has an owner yet',
    emptyHint: 'Owners come from the gateway, from an import, or from a key’s details.',
    alsoUnused: 'This also bans their keys in the gateway that were never used.',
    notLater:
      'A key that they make later is not banned; to prevent that, disable the user in the gateway.',
    sync: {
      title: 'Reading the gateway',
      off: 'Sentinel can learn whose key is whose from the gateway.',
      howTo:
        'To turn that on, set GATEWAY_DB_URL on the control plane for New API or one-api, or GATEWAY_ADMIN_KEY for LiteLLM.',
      known: (count: number) => `${counted(count, 'key')} known from the gateway`,
      lastRead: 'Last read:',
      failing: 'The last read failed. The earlier facts stand, and traffic is not affected.',
      run: 'Read now',
      changed: (count: number) => `Read the gateway. ${counted(count, 'key')} changed.`,
      unchanged: 'Read the gateway. Nothing has changed there.',
    },
  },
  {
    purpose: '每个人或团队的密钥，以及这些密钥允许的来源。',
    search: '按名称或邮箱搜索',
    keys: '密钥',
    banned: (count) => `${formatNumber(count)} 个已封禁`,
    unused: (count) => `${formatNumber(count)} 个从未使用`,
    unusedHint: '网关中存在，但在这里还没有绑定的密钥。',
    empty: '还没有密钥设置负责人',
    emptyHint: '负责人可以从网关读取、随导入写入，或在密钥详情中填写。',
    alsoUnused: '其在网关中从未使用的密钥也会一并封禁。',
    notLater: '之后新建的密钥不会被封禁；如需阻止，请在网关中禁用该用户。',
    sync: {
      title: '读取网关',
      off: 'Sentinel 可以从网关得知每个密钥属于谁。',
      howTo:
        '如需开启，请在控制平面上设置 GATEWAY_DB_URL（New API 或 one-api）或 GATEWAY_ADMIN_KEY（LiteLLM）。',
      known: (count) => `已从网关获知 ${formatNumber(count)} 个密钥`,
      lastRead: '最近读取：',
      failing: '最近一次读取失败。此前的信息继续有效，请求转发不受影响。',
      run: '立即读取',
      changed: (count) => `已读取网关，${formatNumber(count)} 个密钥有变化。`,
      unchanged: '已读取网关，没有变化。',
    },
  },
);
