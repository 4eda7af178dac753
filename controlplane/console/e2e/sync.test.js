// Reading the gateway: switched off, on demand, failing, and finding use that went around Sentinel.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, link, row, rows, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSyncedSentinel } from './harness/gatewayDatabase.js';
import { startSentinel } from './harness/sentinel.js';
import { eventually } from './harness/wait.js';

const started = [];
after(() => Promise.all(started.map((sentinel) => sentinel.stop())));

/** A page that outlived its server would log failed requests. */
function stoppedLast(sentinel) {
  started.push(sentinel);
  return sentinel;
}

const warning = (page, hasText) => page.getByRole('alert').filter({ hasText });

async function assertWarns(sentinel, code) {
  const { warnings } = await sentinel.api('GET', '/dashboard');
  assert.ok(warnings.some((each) => each.code === code));
}

test('while it is off, the Owners page names the settings that turn it on', async (t) => {
  const sentinel = stoppedLast(await startSentinel());
  const page = await openConsole(t, sentinel, '/owners');
  await see(page, /set GATEWAY_DB_URL .* GATEWAY_ADMIN_KEY for LiteLLM/);
  await see(page, 'No key has an owner yet');
  assert.equal(await button(page, 'Read now').count(), 0);
  await button(page, '中文').click();
  await see(page, /设置 GATEWAY_DB_URL.*GATEWAY_ADMIN_KEY/);
});

test('“Read now” brings in new keys, and a failure names its cause and keeps them', async (t) => {
  const sentinel = stoppedLast(await startSyncedSentinel({ GATEWAY_SYNC_SECONDS: 3600 }));
  const { gateway } = sentinel;
  const page = await openConsole(t, sentinel, '/owners', { failures: ['502'] });
  await button(page, 'Read now').click();
  await see(page, 'Nothing has changed there.');

  gateway.addKey(gateway.addUser('li'));
  await button(page, 'Read now').click();
  await see(page, '1 key changed.');
  await see(page, '1 key known from the gateway');
  await see(row(page, 'li'), '1 never used');

  gateway.sql('ALTER TABLE tokens RENAME TO moved');
  await button(page, 'Read now').click();
  await see(warning(page, 'The last read failed'), 'tokens');
  await link(page, 'Dashboard').click();
  await see(warning(page, 'Owners cannot be read'), /traffic is not affected.*tokens/);
  await button(page, '中文').click();
  await link(warning(page, '无法从网关读取'), '负责人').click();
  await see(warning(page, '最近一次读取失败'), 'tokens');
  await see(row(page, 'li'), '1 个从未使用');

  gateway.sql('ALTER TABLE moved RENAME TO tokens');
  await button(page, '立即读取').click();
  await warning(page, '最近一次读取失败').waitFor({ state: 'detached' });
  await link(page, '审计日志').click();
  await see(rows(page), '读取网关');
});

test('use that went around Sentinel is warned of, and leads to the audit log', async (t) => {
  const sentinel = stoppedLast(await startSyncedSentinel());
  const { gateway } = sentinel;
  const { key, display } = await sentinel.useNewKey(gateway.addUser('omar'), '', '192.0.2.1');
  // Charges count only once those of the key's last request must have settled.
  await eventually(() => {
    gateway.changeKey(key, 'used_quota = used_quota + 500');
    return assertWarns(sentinel, 'used_around_sentinel');
  });

  const page = await openConsole(t, sentinel, '/');
  await see(warning(page, display), 'Check first that the gateway’s own port is closed.');
  await button(page, '中文').click();
  await see(warning(page, display), '请先确认网关自身的端口已经关闭。');
  await link(page, '在审计日志中查看详情').click();
  for (const fact of [
    '绕过 Sentinel 使用',
    'omar',
    /计费时间晚于\s*\d+年/,
    /计费时间早于\s*\d+年/,
  ]) {
    await see(row(page, display), fact);
  }
});
