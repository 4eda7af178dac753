// A ban reaches the key, whatever has become of its binding.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, link, row, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { newKey, startSentinel } from './harness/sentinel.js';
import { eventually } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

async function banFromRow(page, address) {
  await button(row(page, address), 'Ban this key').click();
  await button(dialog(page, 'Ban sk-'), 'Ban').click();
}

test('an intercept from before an unbind leads to the new binding, and bans it', async (t) => {
  const { id, key, display } = await sentinel.learn('192.0.2.1');
  await sentinel.refuse(key, '198.51.100.1');
  await sentinel.api('POST', '/bindings/unbind', { id });
  assert.equal(await sentinel.statusFor(key, '203.0.113.1'), 200);
  const page = await openConsole(t, sentinel, '/intercepts?ip=198.51.100.1');

  await banFromRow(page, '198.51.100.1');
  await see(page, `Banned ${display}.`);
  assert.equal(await sentinel.statusFor(key, '203.0.113.1'), 403);

  await link(page, display).click();
  for (const fact of ['Banned', '203.0.113.1', '198.51.100.1']) {
    await see(dialog(page, display), fact);
  }
});

test('an intercept says that its key has no binding now, and still bans it', async (t) => {
  const { id, key, display } = await sentinel.learn('192.0.2.2');
  await sentinel.refuse(key, '198.51.100.2');
  await sentinel.api('POST', '/bindings/unbind', { id });
  const page = await openConsole(t, sentinel, '/');
  await see(
    row(page.getByRole('region', { name: 'Recent intercepts' }), display),
    'No binding now',
  );
  await link(page, 'Intercepts').click();
  await button(row(page, display), 'Ban this key').waitFor();
  await see(row(page, display), 'No binding now');

  await banFromRow(page, '198.51.100.2');
  await link(page, display).waitFor();
  assert.equal(await sentinel.statusFor(key, '192.0.2.2'), 403);
});

test('a ban that changes nothing is not shown as a success', async (t) => {
  const { id, key } = await sentinel.learn('192.0.2.3');
  await sentinel.refuse(key, '198.51.100.3');
  await sentinel.api('POST', '/bindings/ban', { id });
  const page = await openConsole(t, sentinel, '/intercepts');

  await banFromRow(page, '198.51.100.3');
  await see(page.locator('.el-message--warning'), 'already banned');
  assert.equal(await page.locator('.el-message--success').count(), 0);
});

test('a key that was refused its first use is banned from a diagnosis of its address', async (t) => {
  await sentinel.api('PUT', '/settings', { first_use_networks: ['192.0.2.0/24'] });
  t.after(() => sentinel.api('PUT', '/settings', { first_use_networks: null }));
  const key = newKey();
  await sentinel.refuse(key, '203.0.113.5');
  const page = await openConsole(t, sentinel, '/');
  await enter(page.getByLabel('Key not working?'), '203.0.113.5');
  await button(page, 'Ban').click();
  await button(dialog(page, 'Ban sk-'), 'Ban').click();
  await see(page, 'This key is banned');
  assert.equal(await sentinel.statusFor(key, '192.0.2.5'), 403);
});

test('a leaked key that was never used is banned from the diagnosis', async (t) => {
  const key = newKey();
  const page = await openConsole(t, sentinel, '/');
  await enter(page.getByLabel('Key not working?'), key);
  await see(page, 'This key has no binding');
  await button(page, 'Ban').click();
  await button(dialog(page, /^Ban /), 'Ban').click();
  await see(page, 'This key is banned');
  assert.equal(await sentinel.statusFor(key, '192.0.2.4'), 403);

  await button(page, 'Unban').click();
  await see(dialog(page, 'Unban sk-'), 'The next address to use this key will be allowed.');
});

test('a ban has an end and a reason that the holder reads, and can be made to last', async (t) => {
  const { id, key } = await sentinel.learn('192.0.2.6');
  const end = async () => (await sentinel.api('GET', `/bindings/${id}`)).banned_until;
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`, {
    timezoneId: 'Asia/Shanghai',
  });
  const asking = dialog(page, 'Ban sk-');
  await button(page, 'Ban').click();
  await asking.getByLabel('Reason').fill('Shared with a friend');
  await asking.getByText('Until…').click();
  await asking.getByLabel('Ends at').fill('2020-01-01T08:00');
  assert.ok(await button(asking, 'Ban').isDisabled());
  await asking.getByLabel('Ends at').fill('2099-01-01T08:00');
  await button(asking, 'Ban').click();
  await see(page, 'Banned until Jan 1, 2099');
  await see(page, 'Reason: Shared with a friend');
  assert.equal(Date.parse(await end()), Date.UTC(2099, 0, 1));
  assert.match((await sentinel.request(key, '192.0.2.6')).text, /Shared with a friend/);

  await button(page, 'Change the ban').click();
  assert.equal(await asking.getByLabel('Ends at').inputValue(), '2099-01-01T08:00');
  await asking.getByText('No end').click();
  await button(asking, 'Ban').click();
  await see(page, 'Banned, with no end');
  await see(page, 'Reason: Shared with a friend');
  assert.equal(await end(), null);

  await button(page, 'Change the ban').click();
  await enter(asking.getByLabel('Reason'), '');
  await page.getByText('Reason: Shared with a friend').waitFor({ state: 'detached' });
});

test('a suspended key shows the networks that caused it (zh-CN)', async (t) => {
  await sentinel.api('PUT', '/settings', { suspend_after_networks: 3 });
  t.after(() => sentinel.api('PUT', '/settings', { suspend_after_networks: null }));
  const { id, key } = await sentinel.learn('192.0.2.7');
  const strangers = ['198.51.100.7', '203.0.113.7', '203.0.113.77'];
  for (const address of strangers) await sentinel.refuse(key, address);
  await eventually(async () =>
    assert.ok((await sentinel.api('GET', `/bindings/${id}`)).suspension),
  );

  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`, { locale: 'zh-CN' });
  await see(page.getByRole('dialog'), '封禁至');
  const evidence = page.getByRole('alert').filter({ hasText: '一天之内有 3 个网段' });
  for (const address of strangers) await see(evidence, address);
});
