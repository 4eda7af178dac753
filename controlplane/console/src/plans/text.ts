// The wording of plans.
import { counted, formatNumber } from '../locale/format';
import { translated } from '../locale/language';

export const text = translated(
  {
    purpose:
      'One policy for each kind of user. A key gets the plan of its gateway group, or the one that you assign.',
    create: 'New plan',
    editTitle: (name: string) => `Edit “${name}”`,
    named: (name: string) => `Plan: ${name}`,
    name: 'Name',
    groups: 'Gateway groups',
    groupsPlaceholder: 'Choose or type groups',
    groupsHint: 'Optional. The keys of users in these groups get this plan.',
    groupTaken: (group: string, plan: string) => `The group ${group} belongs to “${plan}” already.`,
    nameTaken: 'A plan has this name already.',
    overrides: 'Differs from Settings',
    noOverrides: 'Everything is as in Settings.',
    addOverride: 'Add a setting',
    removeOverride: (value: string) => `Follow Settings (${value})`,
    keys: 'Keys',
    anyPlan: 'Any plan',
    none: 'This key has no plan.',
    fromGroup: 'by its user’s group in the gateway',
    fromAdmin: 'assigned by an admin',
    inForce: 'Settings in force',
    showAll: (count: number) => `Show the ${formatNumber(count)} that follow Settings`,
    sources: { binding: 'This key', plan: 'Plan', global: 'Settings' },
    saved: (name: string) => `Saved “${name}”.`,
    changedMeanwhile:
      'Somebody has changed this plan meanwhile. Cancel to see it as it is now, or save again to replace their change.',
    empty: 'There are no plans yet',
    emptyHint: 'Every key follows Settings. Pick a starting point below.',
    start: {
      title: 'Starting points',
      use: 'Start from this',
      office: [
        'Office staff with laptops',
        'Two devices for each coding agent, which keep working on a trip for 14 days while anyone with only the key is refused.',
      ],
      mobile: [
        'Customer on mobile lines',
        'One place at a time over all of a customer’s keys, wherever that is, with up to 20 quick changes a day.',
      ],
      server: [
        'Server or CI',
        'One fixed address that never moves, and no device limit, since each fresh container is a new device.',
      ],
    },
    preview: {
      checking: 'Checking whom this affects…',
      keys: (count: number) =>
        count ? `This affects ${counted(count, 'key')}.` : 'This affects no key yet.',
      nobody: 'By their rules and the last 7 days of use, none would be refused.',
      refused: (count: number) =>
        `By their rules and the last 7 days of use, ${formatNumber(count)} would be refused somewhere.`,
      from: 'Would be refused',
      rest: (count: number) => `and ${counted(count, 'more key')}`,
    },
    remove: {
      verb: 'Delete',
      title: (name: string) => `Delete “${name}”?`,
      consequence: 'No bound key has it. New keys of its groups will follow Settings.',
      inUse: (name: string, count: number) =>
        `“${name}” is in force for ${counted(count, 'key')}. Assign another plan, or remove its groups, first.`,
      done: (name: string) => `Deleted “${name}”.`,
    },
    assign: {
      open: 'Assign a plan',
      title: (keys: string) => `Plan for ${keys}`,
      verb: 'Assign',
      byGroup: 'None of its own',
      byGroupHint: 'The plan of the user’s gateway group applies, or else Settings.',
      consequence:
        'With fewer slots, a key keeps its most recently used places and devices, and loses the others. With more, the next address to use it will be allowed.',
      noPlans: 'Make a plan first',
      done: (keys: string) => `Changed the plan of ${keys}.`,
      unchanged: 'Nothing changed: that plan was assigned already.',
    },
  },
  {
    purpose: '为每类用户设定一套策略。密钥按网关分组自动套用方案，也可以手动指定。',
    create: '新建方案',
    editTitle: (name) => `编辑“${name}”`,
    named: (name) => `方案：${name}`,
    name: '名称',
    groups: '网关分组',
    groupsPlaceholder: '选择或输入分组',
    groupsHint: '选填。这些分组中用户的密钥会自动套用此方案。',
    groupTaken: (group, plan) => `分组 ${group} 已属于“${plan}”。`,
    nameTaken: '已有同名方案。',
    overrides: '与全局设置的差异',
    noOverrides: '全部跟随全局设置。',
    addOverride: '添加设置项',
    removeOverride: (value) => `改为跟随全局（${value}）`,
    keys: '密钥',
    anyPlan: '全部方案',
    none: '该密钥没有套用方案。',
    fromGroup: '来自用户在网关中的分组',
    fromAdmin: '由管理员指定',
    inForce: '当前生效的设置',
    showAll: (count) => `展开跟随全局的 ${formatNumber(count)} 项设置`,
    sources: { binding: '本密钥', plan: '方案', global: '全局' },
    saved: (name) => `已保存“${name}”。`,
    changedMeanwhile:
      '该方案在此期间已被他人修改。可取消后查看最新内容；再次保存将覆盖对方的修改。',
    empty: '还没有方案',
    emptyHint: '目前所有密钥都跟随全局设置。可以从下面的模板开始。',
    start: {
      title: '从模板开始',
      use: '使用此模板',
      office: [
        '使用笔记本的员工',
        '每种编程助手限两台设备，出差 14 天内照常可用，而只拿到密钥的人会被拒绝。',
      ],
      mobile: [
        '使用移动网络的客户',
        '不限地点，但一位客户的所有密钥同一时间只能在一处使用，每天可快速切换 20 次。',
      ],
      server: ['服务器或 CI', '固定一个地址，不漫游；不限制设备，因为每个新容器都会被视为新设备。'],
    },
    preview: {
      checking: '正在评估影响…',
      keys: (count) => (count ? `将影响 ${formatNumber(count)} 个密钥。` : '目前不影响任何密钥。'),
      nobody: '按现有规则和最近 7 天的使用情况，没有密钥会被拒绝。',
      refused: (count) =>
        `按现有规则和最近 7 天的使用情况，其中 ${formatNumber(count)} 个会在部分地点或设备上被拒绝。`,
      from: '将被拒绝的地点和设备',
      rest: (count) => `以及另外 ${formatNumber(count)} 个密钥`,
    },
    remove: {
      verb: '删除',
      title: (name) => `删除“${name}”？`,
      consequence: '没有已绑定的密钥在使用它。其分组中的新密钥将跟随全局设置。',
      inUse: (name, count) =>
        `有 ${formatNumber(count)} 个密钥正在使用“${name}”。请先为它们指定其他方案，或移除该方案的分组。`,
      done: (name) => `已删除“${name}”。`,
    },
    assign: {
      open: '指定方案',
      title: (keys) => `为 ${keys} 指定方案`,
      verb: '指定',
      byGroup: '不单独指定',
      byGroupHint: '套用用户所在网关分组的方案；没有则跟随全局设置。',
      consequence:
        '如果名额变少，密钥只保留最近使用的地点和设备，其余会被移除。如果名额变多，下一个使用它的地址将被允许。',
      noPlans: '先去新建方案',
      done: (keys) => `已更改 ${keys} 的方案。`,
      unchanged: '未做更改：此前已是该方案。',
    },
  },
);
