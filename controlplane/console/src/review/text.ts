// The wording of the review.
import { counted, formatNumber } from '../locale/format';
import { translated } from '../locale/language';

export const text = translated(
  {
    purpose:
      'Keys that were refused, or would be, from addresses or devices that are not allowed yet.',
    search: 'Key, owner, note or address',
    show: 'Show',
    waiting: 'Waiting',
    withDismissed: 'Dismissed too',
    empty: 'Nothing to review',
    emptyHint: 'A key appears here when it is used from outside its rule.',
    refusedFrom: 'Refused from',
    selectAll: 'Select all',
    select: (key: string) => `Select ${key}`,
    selected: (count: number) => `${formatNumber(count)} selected`,
    keys: (count: number) => counted(count, 'key'),
    dismissed: 'Dismissed',
    simultaneous: 'In two places at once',
    requests: (count: number) => counted(count, 'request'),
    onlyLogged: 'let through by monitor mode',
    since: (moment: string) => `First seen ${moment}`,
    otherKeys: (count: number) => `${counted(count, 'other key')} from here`,
    boundKeys: (count: number) => `in the rule of ${counted(count, 'key')}`,
    more: (count: number) => `Show ${formatNumber(count)} more`,
    unlisted: (count: number) => `${counted(count, 'more request')} from other addresses`,
    unverified: 'Unverified ask',
    unverifiedHint:
      'Anyone who has the key can write this, a thief too. Check with the owner first.',
    drops: (entry: string) => `${entry} leaves the rule.`,
    dropsOneOf: (entries: string) =>
      `The least recently used of these leaves the rule: ${entries}.`,
    forDevices: {
      allow: 'A device is admitted for good, beside the key’s limit.',
      slot: 'A device is admitted for good, beside the key’s limit.',
      move: 'A device takes the slot of the least recently used one of its kind, which is then refused.',
      dismiss: 'These devices stay refused. The key returns with a new device.',
    },
    noDeviceToAllow:
      'These requests have no device id, so there is no device to allow. Have the client send one, or allow clients with no id.',
    deviceBeside: 'Beside the others',
    deviceInstead: 'In place of another',
    deviceNotWaiting: 'This device no longer waits in the review. It may be allowed already.',
    label: 'Label',
    nothingLeft: 'Nothing changed: this was already decided.',
    oneEach: 'Choose only one address for each key.',
    actions: {
      allow: {
        verb: 'Allow',
        title: (keys: string) => `Allow ${keys}`,
        consequence: 'The addresses are added to the rule, and use no slot.',
        done: (keys: string) => `Allowed ${keys}.`,
      },
      move: {
        verb: 'Move',
        title: (keys: string) => `Move ${keys}`,
        consequence:
          'The address takes a free slot, or else that of the least recently used learned address. Listed addresses stay.',
        done: (keys: string) => `Moved ${keys}.`,
      },
      slot: {
        verb: 'Add a slot',
        title: (keys: string) => `Give ${keys} another slot`,
        consequence:
          'The key keeps its addresses, and learns this one in a new slot. If another slot is free, the next address to use this key will be allowed.',
        done: (keys: string) => `Gave ${keys} another slot.`,
      },
      ban: {
        verb: 'Ban',
        title: (keys: string) => `Ban ${keys}?`,
        consequence:
          'A banned key is refused from every address, its owner’s too, and in monitor mode as well. You can unban it later.',
        done: (keys: string) => `Banned ${keys}.`,
      },
      dismiss: {
        verb: 'Dismiss',
        title: (keys: string) => `Dismiss ${keys}?`,
        consequence: 'These addresses stay outside the rule. The key returns with a new address.',
        done: (keys: string) => `Dismissed ${keys}.`,
      },
    },
    shared: {
      offer: (keys: number, network: string) => `${counted(keys, 'key')} come from ${network}`,
      verb: 'Name this network',
      name: 'Name',
      submit: 'Name and allow',
      consequence:
        'The name is added to the rule of every key that waits for this network. A name that exists gains the network, for every key that has the name. Do this only if you know the place: stolen keys share an address too.',
      done: (name: string, keys: string) => `${name} is now allowed for ${keys}.`,
    },
    enforce: {
      title: 'Switch to enforce?',
      verb: 'Enforce',
      nobody: 'No key would be refused from an address where it has been seen.',
      some: (count: number) =>
        `${counted(count, 'key')} would be refused from these addresses or devices:`,
      rest: (count: number) => `and ${formatNumber(count)} more`,
      open: 'Open the review',
    },
  },
  {
    purpose: '这些密钥在未被允许的地址或设备上被拦截过（含监控模式下放行的），尚待处理。',
    search: '密钥、负责人、备注或地址',
    show: '显示',
    waiting: '待处理',
    withDismissed: '含已忽略',
    empty: '没有需要审核的密钥',
    emptyHint: '密钥在规则之外的地址被使用时，会出现在这里。',
    refusedFrom: '被拦截的来源',
    selectAll: '全选',
    select: (key) => `选择 ${key}`,
    selected: (count) => `已选 ${formatNumber(count)} 项`,
    keys: (count) => `${formatNumber(count)} 个密钥`,
    dismissed: '已忽略',
    simultaneous: '两地同时使用',
    requests: (count) => `${formatNumber(count)} 次请求`,
    onlyLogged: '监控模式下已放行',
    since: (moment) => `首次出现于 ${moment}`,
    otherKeys: (count) => `另有 ${formatNumber(count)} 个密钥来自此处`,
    boundKeys: (count) => `已在 ${formatNumber(count)} 个密钥的规则中`,
    more: (count) => `展开其余 ${formatNumber(count)} 个`,
    unlisted: (count) => `另有 ${formatNumber(count)} 次请求来自其他地址`,
    unverified: '未经核实的申请',
    unverifiedHint: '任何拿到密钥的人都能提交申请，包括盗用者。请先向负责人核实。',
    drops: (entry) => `${entry} 将从规则中移除。`,
    dropsOneOf: (entries) => `以下地址中最久未用的一个将从规则中移除：${entries}。`,
    forDevices: {
      allow: '设备会被长期允许，不占用设备名额。',
      slot: '设备会被长期允许，不占用设备名额。',
      move: '该设备会替换同类设备中最久未用的一台，被替换的设备之后会被拒绝。',
      dismiss: '这些设备仍不被允许。出现新设备时，密钥会重新进入审核。',
    },
    noDeviceToAllow:
      '这些请求没有设备标识，无法按设备允许。请让客户端发送标识，或允许没有设备标识的客户端。',
    deviceBeside: '额外允许',
    deviceInstead: '替换现有设备',
    deviceNotWaiting: '该设备已不在待审核列表中，可能已被允许。',
    label: '标签',
    nothingLeft: '未做更改：此前已处理。',
    oneEach: '每个密钥只能选择一个地址。',
    actions: {
      allow: {
        verb: '允许',
        title: (keys) => `允许 ${keys}`,
        consequence: '这些地址会加入规则，不占用名额。',
        done: (keys) => `已允许 ${keys}。`,
      },
      move: {
        verb: '迁移',
        title: (keys) => `迁移 ${keys}`,
        consequence:
          '该地址会占用空闲名额；没有空闲时，替换最久未用的自动学习地址。手动设置的地址不变。',
        done: (keys) => `已迁移 ${keys}。`,
      },
      slot: {
        verb: '增加名额',
        title: (keys) => `为 ${keys} 增加名额`,
        consequence:
          '原有地址保留，新增的名额绑定到该地址。如果还有空闲名额，下一个使用该密钥的地址将被允许。',
        done: (keys) => `已为 ${keys} 增加名额。`,
      },
      ban: {
        verb: '封禁',
        title: (keys) => `封禁 ${keys}？`,
        consequence: '封禁后，无论处于哪种模式，来自任何地址的请求都会被拒绝。之后可以解封。',
        done: (keys) => `已封禁 ${keys}。`,
      },
      dismiss: {
        verb: '忽略',
        title: (keys) => `忽略 ${keys}？`,
        consequence: '这些地址仍不被允许。出现新地址时，密钥会重新进入审核。',
        done: (keys) => `已忽略 ${keys}。`,
      },
    },
    shared: {
      offer: (keys, network) => `有 ${formatNumber(keys)} 个密钥来自 ${network}`,
      verb: '为此网络命名',
      name: '名称',
      submit: '命名并允许',
      consequence:
        '所有来自该网络的待处理密钥都会加上这个名称。如果名称已存在，该网络会并入其中，对所有使用该名称的密钥生效。请先确认这是你熟悉的地点：被盗的密钥也可能来自同一地址。',
      done: (name, keys) => `已允许 ${keys}从 ${name} 使用。`,
    },
    enforce: {
      title: '切换到拦截模式？',
      verb: '开始拦截',
      nobody: '按已出现过的地址来看，没有密钥会被拒绝。',
      some: (count) => `有 ${formatNumber(count)} 个密钥在以下地址或设备上会被拒绝：`,
      rest: (count) => `以及另外 ${formatNumber(count)} 个`,
      open: '前往审核',
    },
  },
);
