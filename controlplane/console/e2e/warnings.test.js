// The dashboard's warnings about the set-up, and their remedies.
import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { after, test } from 'node:test';
import { button, dialog, link, row, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSentinel } from './harness/sentinel.js';

const sentinel = await startSentinel(() => ({
  GEOIP_FILES: 'missing.mmdb',
  TRUSTED_PROXY_IPS: '0.0.0.0/0',
}));
after(sentinel.stop);

/** Puts warnings into the real dashboard that would take a failover or a wrong clock to raise. */
async function showWarnings(page, warnings) {
  await page.route('**/api/dashboard*', async (route) => {
    const figures = await (await route.fetch()).json();
    await route.fulfill({ json: { ...figures, warnings } });
  });
  await page.reload();
}

test('mistakes in the set-up are named, and one about an address leads to its keys', async (t) => {
  const { display } = await sentinel.bind('64:ff9b::/64');
  const page = await openConsole(t, sentinel, '/', { locale: 'zh-CN' });
  await see(page, '任何客户端都能冒充任意地址');
  await see(page, /GEOIP_FILES 中有文件无法读取.*missing\.mmdb/);
  await see(page, '互不相干的客户端都会来自 64:ff9b::/64');

  await link(page, '查看这些密钥').click();
  await see(row(page, display), '64:ff9b::/64');
});

test('a first-use network that does not exist is named, and leads to the networks', async (t) => {
  const misnamed = await startSentinel(() => ({ FIRST_USE_NETWORKS: '@office' }));
  t.after(misnamed.stop);
  const page = await openConsole(t, misnamed, '/');
  const warning = page.getByRole('alert').filter({ hasText: 'a network that does not exist' });
  await see(warning, 'first_use_networks names @office');
  await link(warning, 'Named networks').click();
  await page.waitForURL('**/bindings/networks');
});

test('every warning that the API describes has Chinese words', async (t) => {
  const api = JSON.parse(await readFile(new URL('../../../docs/openapi.json', import.meta.url)));
  const subject = '2026-01-31T09:30:00Z';
  const codes = api.components.schemas.WarningCode.enum;
  const page = await openConsole(t, sentinel, '/', { locale: 'zh-CN' });
  await showWarnings(
    page,
    codes.map((code) => ({ code, subject, message: 'In English' })),
  );

  await see(page, '数据库丢失了近期的更改');
  assert.equal(await page.getByRole('alert').count(), codes.length);
  assert.equal(await page.getByText('In English').count(), 0);
});

test('a clock that has jumped is confirmed from its warning', async (t) => {
  const page = await openConsole(t, sentinel, '/');
  await showWarnings(page, [{ code: 'clock_jumped', subject: '400', message: '' }]);
  await see(page, '400 days');

  await button(page, 'The clock is right').click();
  await button(dialog(page, 'Confirm the clock?'), 'The clock is right').click();
  await see(page, 'Clock confirmed.');
  await link(page, 'Audit log').click();
  await see(row(page, 'Confirmed the clock'), 'Trusted time');
});
