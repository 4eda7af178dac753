// The wording of the archive.
import { counted, formatNumber } from '../locale/format';
import { translated } from '../locale/language';

export const text = translated(
  {
    purpose:
      'Bindings that went unused for too long. Such a key binds anew on its next use. Until then, Restore brings its binding back, with its pass and moves.',
    search: 'Search by key, owner or note',
    archivedAt: 'Archived',
    restore: 'Restore',
    restored: (key: string) => `Restored ${key}.`,
    empty: 'The archive is empty',
    emptyHint: 'Bindings move here once they have been idle for the number of days in Settings.',
    run: {
      verb: 'Archive now',
      title: 'Archive idle bindings now?',
      consequence:
        'This runs the scheduled job early. The next address to use an archived key will be allowed. Banned keys, and keys with recent intercepts, stay where they are.',
    },
    nothingIdle: 'Nothing was archived: no binding has been idle for long enough.',
    archived: (count: number) => `Archived ${counted(count, 'binding')}.`,
  },
  {
    purpose:
      '长期未使用的绑定。这些密钥会在下次使用时重新绑定。在此之前可以恢复，通行码和迁移记录会一并恢复。',
    search: '按密钥、负责人或备注搜索',
    archivedAt: '归档时间',
    restore: '恢复',
    restored: (key) => `已恢复 ${key}。`,
    empty: '归档为空',
    emptyHint: '闲置达到设置中的天数后，绑定会移到这里。',
    run: {
      verb: '立即归档',
      title: '立即归档闲置的绑定？',
      consequence:
        '这会提前执行定时任务。密钥归档后，下一个使用它的地址将被允许。已封禁的密钥和近期有拦截记录的密钥不会被归档。',
    },
    nothingIdle: '未做更改：没有闲置足够久的绑定。',
    archived: (count) => `已归档 ${formatNumber(count)} 个绑定。`,
  },
);
