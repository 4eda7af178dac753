// The wording of lists, their filters and their export.
import { counted, formatNumber } from '../locale/format';
import { translated } from '../locale/language';

export const text = translated(
  {
    total: (count: number) => counted(count, 'result'),
    atLeast: (count: number) => `${formatNumber(count)} results or more`,
    pageSize: 'Rows per page',
    perPage: (size: number) => `${size} per page`,
    noMatch: 'Nothing matches these filters',
    clear: 'Clear filters',
    period: 'Period',
    anyTime: 'Any time',
    periods: {
      '1h': 'Last hour',
      today: 'Today',
      '24h': 'Last 24 hours',
      '7d': 'Last 7 days',
      '30d': 'Last 30 days',
      custom: 'Custom range',
    },
    from: 'From',
    to: 'To',
    clock: { from: 'Start time, optional', to: 'End time, optional' },
    export: 'Export CSV',
    brokeOff: 'The export broke off, so nothing was saved. Try again.',
    exporting: (kilobytes: number) => `Exporting… ${formatNumber(kilobytes)} KB`,
  },
  {
    total: (count) => `共 ${formatNumber(count)} 条`,
    atLeast: (count) => `至少 ${formatNumber(count)} 条`,
    pageSize: '每页条数',
    perPage: (size) => `每页 ${size} 条`,
    noMatch: '没有符合筛选条件的结果',
    clear: '清除筛选',
    period: '时间范围',
    anyTime: '全部时间',
    periods: {
      '1h': '最近 1 小时',
      today: '今天',
      '24h': '最近 24 小时',
      '7d': '最近 7 天',
      '30d': '最近 30 天',
      custom: '自定义',
    },
    from: '从',
    to: '到',
    clock: { from: '开始时间（选填）', to: '结束时间（选填）' },
    export: '导出 CSV',
    brokeOff: '导出中断，未保存任何文件，请重试。',
    exporting: (kilobytes) => `正在导出… ${formatNumber(kilobytes)} KB`,
  },
);
