// The intercept log, and the dashboard that sums it up.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import {
  button,
  choose,
  dialog,
  enter,
  exportCsv,
  link,
  row,
  rows,
  see,
} from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { displayOf, newKey, startSentinel } from './harness/sentinel.js';
import { becomes, eventually } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);
const fresh = await startSentinel();
after(fresh.stop);

test('a new dashboard shows how to send a request, and then follows traffic by itself', async (t) => {
  const page = await openConsole(t, fresh, '/');
  const panel = (name) => page.getByRole('region', { name });
  await see(page, `curl http://127.0.0.1:${fresh.proxyPort}/v1/models`);
  await see(panel('Replicas'), 'In sync');

  const key = newKey();
  assert.equal(await fresh.statusFor(key, '192.0.2.1'), 200);
  await fresh.refuse(key, '198.51.100.1');
  await fresh.api('PUT', '/settings', { enforcement: 'monitor' });

  await see(page, 'Monitor mode is on');
  await see(panel('Requests per day'), /^\s*Allowed 1\s*$/);
  await see(panel('Requests per day'), /^\s*Intercepted 1\s*$/);
  // Compared with the server's figures, which start again if midnight UTC has just passed.
  await eventually(async () => {
    const { today } = await fresh.api('GET', '/dashboard');
    const shown = await panel(/ today$/)
      .locator('strong')
      .allInnerTexts();
    assert.deepEqual(shown.map(Number), [today.allowed, today.intercepted]);
  });
  await see(panel('Most refused keys'), displayOf(key));
  await see(panel('Recent intercepts'), '198.51.100.1');
  assert.equal(await page.getByText('Send your first request').count(), 0);

  await link(panel('Most refused addresses'), '198.51.100.1').click();
  await page.waitForURL('**/intercepts?ip=198.51.100.1');
});

test('the dashboard’s warnings are in Chinese too, and keep their facts', async (t) => {
  const misconfigured = await startSentinel(() => ({ ENFORCEMENT: 'monitor' }));
  t.after(misconfigured.stop);
  for (let keys = 0; keys < 5; keys += 1) await misconfigured.bind('172.17.0.1');
  const page = await openConsole(t, misconfigured, '/', { locale: 'zh-CN' });

  await see(page, '如果 172.17.0.1 是反向代理');
  await see(page, '地址不符的请求只会被记录');
});

test('a row allows its address, or bans its key', async (t) => {
  const { key } = await sentinel.bind('192.0.2.2');
  await sentinel.refuse(key, '198.51.100.2');
  await sentinel.refuse(key, '203.0.113.2');
  const page = await openConsole(t, sentinel, '/intercepts');

  await button(row(page, '198.51.100.2'), 'Allow this address').click();
  await button(dialog(page, 'Allow this address'), 'Allow').click();
  await see(page, '198.51.100.2 is now allowed.');
  assert.equal(await sentinel.statusFor(key, '198.51.100.2'), 200);

  await button(row(page, '203.0.113.2'), 'Ban this key').click();
  await button(dialog(page, 'Ban sk-'), 'Ban').click();
  await see(page, `Banned ${displayOf(key)}.`);
  assert.equal(await sentinel.statusFor(key, '192.0.2.2'), 403);
});

test('an address that a wider entry covers by now is not allowed again', async (t) => {
  const { id, key } = await sentinel.bind('192.0.2.5');
  await sentinel.refuse(key, '198.51.100.5');
  await sentinel.api('POST', `/bindings/${id}/entries`, { value: '198.51.100.0/24' });
  const page = await openConsole(t, sentinel, '/intercepts');

  await button(row(page, '198.51.100.5'), 'Allow this address').click();
  await see(dialog(page, 'Allow this address'), 'The rule already allows this address.');
  assert.ok(await button(dialog(page, 'Allow this address'), 'Allow').isDisabled());
});

test('allowing an address keeps a rule that was opened to all meanwhile', async (t) => {
  const { id, key } = await sentinel.bind('192.0.2.4');
  await sentinel.refuse(key, '198.51.100.4');
  const page = await openConsole(t, sentinel, '/intercepts');
  await button(row(page, '198.51.100.4'), 'Allow this address').click();
  await see(dialog(page, 'Allow this address'), '192.0.2.4');
  await sentinel.api('PUT', '/bindings/ip', { id, binding_mode: 'all' });

  await button(dialog(page, 'Allow this address'), 'Allow').click();
  await see(page.locator('.el-message--warning'), 'The rule already allows this address.');
  assert.equal(await sentinel.statusFor(key, '192.0.2.4'), 200);
});

test('the log filters by address, reason and local time, and exports what it shows', async (t) => {
  const { key } = await sentinel.bind('192.0.2.3');
  await sentinel.refuse(key, '198.51.100.3');
  await sentinel.refuse(key, '203.0.113.3');
  const page = await openConsole(t, sentinel, '/intercepts', { timezoneId: 'Asia/Shanghai' });

  await enter(page.getByLabel('Search by key or address'), '203.0.113.3');
  await becomes(() => rows(page).count(), 1);
  await choose(page, 'Period', 'Last hour');
  const csv = await exportCsv(page);
  assert.ok(csv.includes('203.0.113.3') && !csv.includes('198.51.100.3'));

  const [{ intercepted_at }] = (await sentinel.api('GET', '/logs?ip=203.0.113.3')).items;
  const local = new Date(intercepted_at).toLocaleTimeString('en-US', { timeZone: 'Asia/Shanghai' });
  await see(rows(page), local.split(/\s/)[0]);

  await choose(page, 'Period', 'Custom range');
  await page.getByLabel('To', { exact: true }).fill('2020-01-01');
  await see(page, 'Nothing matches these filters');
  assert.equal(new URL(page.url()).searchParams.get('to'), '2020-01-01T15:59:59.999Z');

  await button(page, 'Clear filters').click();
  await see(rows(page), '198.51.100.3');
  await choose(page, 'Reason', 'First use refused');
  await see(page, 'Nothing matches these filters');
});
