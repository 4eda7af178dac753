// The Owners page: finding a person, and acting on all their keys.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, exportCsv, link, row, rows, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSyncedSentinel } from './harness/gatewayDatabase.js';
import { newKey } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSyncedSentinel();
const { gateway } = sentinel;
after(sentinel.stop);

/** Presses a button in an owner's row and confirms, once the question has said this. */
async function act(page, owner, verb, consequence) {
  await button(row(page, owner), verb).click();
  await see(dialog(page, owner), consequence);
  await button(dialog(page, owner), verb).click();
}

test('an owner is found, and leads to exactly their keys and an export of those', async (t) => {
  const li = gateway.addUser('li', 'li@example.com', 'vip');
  gateway.addKey(li);
  const first = await sentinel.useNewKey(li, 'Laptop', '192.0.2.1');
  const second = await sentinel.useNewKey(li, 'Server', '192.0.2.2');
  const other = await sentinel.useNewKey(gateway.addUser('lisa'), 'Phone', '192.0.2.3');
  await sentinel.bind('192.0.2.4', '', 'Data team');
  const page = await openConsole(t, sentinel, '/');
  const owners = () => rows(page).getByRole('link').allInnerTexts();

  await link(page, 'Owners').click();
  await becomes(owners, ['Data team', 'li', 'lisa']);
  await enter(page.getByLabel('Search by name'), 'li');
  await becomes(owners, ['li', 'lisa']);
  for (const fact of ['vip', '2 keys', '1 never used', '192.0.2.1', '192.0.2.2']) {
    await see(row(page, 'li@example.com'), fact);
  }

  await link(page, 'li').click();
  await becomes(owners, [second.display, first.display]);
  const csv = await exportCsv(page);
  assert.deepEqual(
    [first, second, other].map(({ display }) => csv.includes(display)),
    [true, true, false],
  );
  await button(page, 'Owner: li').click();
  await see(rows(page), other.display);
});

test('“any address” is one of an owner’s places, and those not listed are counted', async (t) => {
  const { id } = await sentinel.bind('203.0.113.1', '', 'Travellers');
  const allowed_ips = Array.from({ length: 14 }, (_, index) => `203.0.113.${index + 1}`);
  await sentinel.api('PUT', '/bindings/ip', { id, binding_mode: 'multiple', allowed_ips });
  for (const key of [newKey(), newKey()]) {
    await sentinel.api('POST', '/bindings', { key, owner: 'Travellers', binding_mode: 'all' });
  }
  const page = await openConsole(t, sentinel, '/owners');
  await see(row(page, 'Travellers'), '+12 more');
  await see(row(page, 'Travellers'), 'Any address');
});

test('a ban reaches an owner’s unused keys too, and nobody else’s (zh-CN)', async (t) => {
  const user = gateway.addUser('张伟');
  const unused = gateway.addKey(user);
  const used = await sentinel.useNewKey(user, '', '192.0.2.5');
  const other = await sentinel.useNewKey(gateway.addUser('张伟明'), '', '192.0.2.5');
  const statuses = () =>
    Promise.all([used, unused, other].map(({ key }) => sentinel.statusFor(key, '192.0.2.5')));
  const page = await openConsole(t, sentinel, '/owners', { locale: 'zh-CN' });
  const owner = /张伟(?!明)/;

  await act(page, owner, '封禁', '从未使用的密钥也会一并封禁');
  await see(page, '已封禁 2 个密钥。');
  await see(row(page, owner), '2 个已封禁');
  assert.deepEqual(await statuses(), [403, 403, 200]);
  assert.equal(await button(row(page, owner), '解绑').count(), 0);

  await act(page, owner, '解封', '下一个使用它的地址将被允许');
  await see(page, '已解封 2 个密钥。');
  assert.deepEqual(await statuses(), [200, 200, 200]);
});

test('Reset and Unbind say that the next address will be allowed, and it is', async (t) => {
  const { key } = await sentinel.useNewKey(gateway.addUser('omar'), '', '192.0.2.6');
  const page = await openConsole(t, sentinel, '/owners');
  const opens = 'The next address to use each of these keys will be allowed.';

  await act(page, 'omar', 'Reset addresses', opens);
  await see(page, 'Reset the addresses of 1 key.');
  assert.equal(await sentinel.statusFor(key, '198.51.100.6'), 200);

  await act(page, 'omar', 'Unbind', opens);
  await see(page, 'Unbound 1 key.');
  assert.equal(await sentinel.statusFor(key, '203.0.113.66'), 200);
});

test('an action that changes nothing is no success', async (t) => {
  await sentinel.useNewKey(gateway.addUser('petra'), '', '192.0.2.7');
  const page = await openConsole(t, sentinel, '/owners');
  await see(rows(page), 'petra');
  await sentinel.api('POST', '/bindings/ban', { owner: 'petra' });

  await act(page, 'petra', 'Ban', 'refused from every address');
  await see(page.locator('.el-message--warning'), 'Nothing changed for all keys of petra');
  assert.equal(await page.locator('.el-message--success').count(), 0);
});

test('a viewer sees the owners and the last read, and no button', async (t) => {
  await sentinel.useNewKey(gateway.addUser('quinn'), '', '192.0.2.8');
  const { token } = await sentinel.api('POST', '/tokens', { name: 'auditor', role: 'viewer' });
  const page = await openConsole(t, sentinel, '/owners', { token });
  await see(rows(page), 'quinn');
  await see(page, 'known from the gateway');
  assert.equal(await page.getByRole('main').getByRole('button').count(), 0);
});
