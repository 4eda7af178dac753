// The wording of the list of bindings, its import, and replacing an address.
import type { ImportReport } from '../../api/types';
import { counted, formatNumber } from '../../locale/format';
import { translated } from '../../locale/language';

export const text = translated(
  {
    purpose: 'Every key that Sentinel knows, and where it may be used.',
    search: 'Search by key, note or address, or by owner',
    ofOwner: (owner: string) => `Owner: ${owner}`,
    anyStatus: 'Any status',
    order: 'Order',
    newest: 'Newest first',
    orders: {
      created_at: 'Oldest first',
      '-last_used_at': 'Recently used',
      last_used_at: 'Longest idle',
      '-request_count': 'Most requests',
    },
    selectAll: 'Select all on this page',
    select: (key: string) => `Select ${key}`,
    selected: (count: number) => `${count} selected`,
    empty: 'No keys are bound yet',
    emptyHint: 'A key appears here on its first request. You can also bind or import keys ahead.',

    import: 'Import',
    importTitle: 'Import bindings',
    importHint:
      'Only the keys are required. Owners, addresses, notes and statuses are read too, and a key with no address binds on its first use. New API’s table and Sentinel’s own export also work.',
    chooseFile: 'Choose a CSV file, an .xlsx workbook or a text file, or drop it here',
    paste: 'Or paste a list of names and keys',
    update: 'Also update keys that are bound already',
    updateHint: 'An empty cell erases nothing, and a missing status lifts no ban.',
    warnings: 'Check these before you import',
    change: 'Change',
    moreChanges: (count: number) => `Not shown: changes to ${counted(count, 'more binding')}.`,
    encoding: 'Text encoding',
    detect: 'Detect encoding',
    checking: 'Checking…',
    line: 'Line',
    lineNumber: (line: number) => `Line ${line}`,
    moreErrors: (count: number) => `and ${formatNumber(count)} more`,
    dryRun: ({ created, updated, unchanged, skipped }: ImportReport) =>
      [
        `${counted(created, 'binding')} to create`,
        updated && `${formatNumber(updated)} to update`,
        `${formatNumber(unchanged)} already here`,
        skipped && `${counted(skipped, 'deleted row')} skipped`,
      ]
        .filter(Boolean)
        .join(', ') + '. Nothing has changed yet.',
    imported: ({ created, updated }: ImportReport) =>
      `Imported ${counted(created, 'binding')}${updated ? `, and updated ${formatNumber(updated)}` : ''}.`,

    replace: {
      open: 'Replace an address',
      title: 'Replace an address everywhere',
      hint: 'Every rule that has exactly the old entry gets the new one in its place. With a named network as the new entry, the next move is a single edit.',
      from: 'Old address',
      to: 'New address or @name',
      before: 'Now',
      after: 'Afterwards',
      verb: 'Replace',
      nothing: 'No rule has exactly this entry. A wider or narrower network is another entry.',
      dryRun: (count: number, shown: number) =>
        `${counted(count, 'rule')} will change.${shown < count ? ` The first ${shown} are shown.` : ''}`,
      done: (count: number) => `Changed ${counted(count, 'rule')}.`,
    },
  },
  {
    purpose: 'Sentinel 已知的全部密钥，以及它们允许的来源。',
    search: '按密钥、负责人、备注或地址搜索',
    ofOwner: (owner) => `负责人：${owner}`,
    anyStatus: '全部状态',
    order: '排序',
    newest: '最新创建',
    orders: {
      created_at: '最早创建',
      '-last_used_at': '最近使用',
      last_used_at: '闲置最久',
      '-request_count': '请求最多',
    },
    selectAll: '全选本页',
    select: (key) => `选择 ${key}`,
    selected: (count) => `已选 ${count} 项`,
    empty: '还没有绑定任何密钥',
    emptyHint: '密钥首次发起请求后会出现在这里，也可以提前绑定或导入。',

    import: '导入',
    importTitle: '导入绑定',
    importHint:
      '只有密钥是必填的，负责人、地址、备注和状态也会一并读取。没有地址的密钥会在首次使用时绑定。也支持 New API 的令牌表和 Sentinel 导出的文件。',
    chooseFile: '选择 CSV、.xlsx 或文本文件，或拖放到此处',
    paste: '也可以直接粘贴姓名和密钥列表',
    update: '同时更新已绑定的密钥',
    updateHint: '空单元格不会清除原有内容，未填写状态也不会解除封禁。',
    warnings: '导入前请留意',
    change: '变更',
    moreChanges: (count) => `另有 ${formatNumber(count)} 个绑定的变更未显示。`,
    encoding: '文本编码',
    detect: '自动识别编码',
    checking: '正在检查…',
    line: '行',
    lineNumber: (line) => `第 ${line} 行`,
    moreErrors: (count) => `另有 ${formatNumber(count)} 处错误`,
    dryRun: ({ created, updated, unchanged, skipped }) =>
      [
        `将新建 ${formatNumber(created)} 个绑定`,
        updated && `更新 ${formatNumber(updated)} 个`,
        `${formatNumber(unchanged)} 个已存在`,
        skipped && `跳过 ${formatNumber(skipped)} 行已删除的记录`,
      ]
        .filter(Boolean)
        .join('，') + '。目前尚未做任何更改。',
    imported: ({ created, updated }) =>
      `已导入 ${formatNumber(created)} 个绑定${updated ? `，更新 ${formatNumber(updated)} 个` : ''}。`,

    replace: {
      open: '替换地址',
      title: '在所有规则中替换地址',
      hint: '所有规则中与原地址完全一致的条目都会被替换。如果换成命名网络，下次变更地址时只需改一处。',
      from: '原地址',
      to: '新地址或 @名称',
      before: '当前',
      after: '替换后',
      verb: '替换',
      nothing: '没有规则包含完全一致的条目。范围更大或更小的网段不算在内。',
      dryRun: (count, shown) =>
        `将修改 ${formatNumber(count)} 条规则。${shown < count ? `以下是前 ${shown} 条。` : ''}`,
      done: (count) => `已修改 ${formatNumber(count)} 条规则。`,
    },
  },
);
