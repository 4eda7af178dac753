// Runtime settings, the webhook test, API tokens, and the audit log that records them.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, link, row, see, setting } from './harness/actions.js';
import { holdBack, openConsole } from './harness/browser.js';
import { serve } from './harness/loopback.js';
import { startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

test('every runtime setting is on the page', async (t) => {
  const page = await openConsole(t, sentinel, '/settings');
  for (const name of Object.keys(await sentinel.api('GET', '/settings'))) {
    if (name !== 'overridden') await setting(page, name).waitFor();
  }
});

test('a saved setting is in force, is audited, and can be reset to its default', async (t) => {
  const { key } = await sentinel.bind('192.0.2.1');
  const page = await openConsole(t, sentinel, '/settings');
  await setting(page, 'enforcement').getByText('Monitor', { exact: true }).click();
  await button(page, 'Save').click();
  await see(page, 'Settings saved.');
  assert.equal(await sentinel.statusFor(key, '198.51.100.1'), 200);
  assert.deepEqual((await sentinel.api('GET', '/settings')).overridden, ['enforcement']);

  await link(page, 'Audit log').click();
  const entry = row(page, 'Changed settings');
  await becomes(() => entry.locator('del, ins').allInnerTexts(), ['Enforce', 'Monitor']);

  await link(page, 'Settings').click();
  await button(setting(page, 'enforcement'), 'Reset to default').click();
  await button(page, 'Save').click();
  await button(page, 'Enforce').click();
  await becomes(async () => (await sentinel.api('GET', '/settings')).overridden, []);
});

test('requiring a key is switched on, and off again', async (t) => {
  const url = `http://127.0.0.1:${sentinel.proxyPort}/v1/chat/completions`;
  const keyless = async () => (await fetch(url, { method: 'POST', body: '{}' })).text();
  const page = await openConsole(t, sentinel, '/settings');
  for (const choice of ['On', 'Off']) {
    await setting(page, 'require_key').getByText(choice, { exact: true }).click();
    await button(page, 'Save').click();
    await button(page, 'Save').waitFor({ state: 'detached' });
    assert.equal((await keyless()).includes('key_required'), choice === 'On');
  }
});

for (const [locale, on, save, saved, log, changed] of [
  ['en-US', 'On', 'Save', 'Settings saved.', 'Audit log', 'Changed settings'],
  ['zh-CN', '开启', '保存', '设置已保存。', '审计日志', '修改设置'],
]) {
  test(`self-service, the contact and the language reach a refusal (${locale})`, async (t) => {
    t.after(() =>
      sentinel.api('PUT', '/settings', { self_service: null, contact: null, language: null }),
    );
    const { key } = await sentinel.bind('192.0.2.2');
    const page = await openConsole(t, sentinel, '/settings', { locale });
    await setting(page, 'self_service').getByText(on, { exact: true }).click();
    await setting(page, 'contact').getByRole('textbox').pressSequentially('IT desk, room 4');
    await setting(page, 'language').getByText('中文').click();
    await button(page, save).click();
    await see(page, saved);
    const { error } = JSON.parse(await sentinel.refuse(key, '198.51.100.2'));
    assert.match(error.message, /联系方式：IT desk, room 4。.*\/_sentinel\//);

    await link(page, log).click();
    const newValues = () => row(page, changed).first().locator('ins').allInnerTexts();
    await becomes(async () => (await newValues()).sort(), [on, 'IT desk, room 4', '中文'].sort());
  });
}

test('the audit log has a name for every action that the server knows', async (t) => {
  const reply = await sentinel.send(await sentinel.adminToken(), 'GET', '/audit?action=x');
  const actions = (await reply.json()).detail.split('one of')[1].match(/(?<=`)\w+(?=`)/g);
  assert.ok(actions.includes('pass_revoked'));
  const page = await openConsole(t, sentinel, '/audit');
  await page.getByRole('combobox', { name: 'Action' }).press('Enter');
  await becomes(
    () => page.getByRole('option').filter({ hasNotText: 'Any action' }).count(),
    actions.length,
  );
});

test('an edit made while a save is under way is kept', async (t) => {
  const page = await openConsole(t, sentinel, '/settings');
  await page.getByLabel('Alert threshold').fill('7');
  const release = await holdBack(page, '**/admin/api/settings');
  await button(page, 'Save').click();
  await page.getByLabel('Alert window').fill('600');
  await release();

  await see(page, 'Settings saved.');
  await see(page, '1 unsaved change');
  await button(page, 'Save').click();
  await becomes(async () => (await sentinel.api('GET', '/settings')).alert_threshold_seconds, 600);
});

test('leaving with unsaved changes asks first, and a bad network cannot be saved', async (t) => {
  const page = await openConsole(t, sentinel, '/settings');
  await page.getByLabel('Learn only from').fill('192.0.2.0/33');
  await see(page, '1 unsaved change');
  assert.ok(await button(page, 'Save').isDisabled());

  await link(page, 'Bindings').click();
  await button(dialog(page, 'Leave without saving?'), 'Cancel').click();
  await dialog(page, 'Leave without saving?').waitFor({ state: 'detached' });
  assert.equal(await page.getByLabel('Learn only from').inputValue(), '192.0.2.0/33');

  await link(page, 'Bindings').click();
  await button(page, 'Leave').click();
  await page.waitForURL('**/bindings');
});

test('the webhook test shows what the receiver answered, and the URL stays masked', async (t) => {
  let status = 200;
  const receiver = await serve((_, response) => response.writeHead(status).end());
  t.after(receiver.stop);
  const page = await openConsole(t, sentinel, '/settings');
  assert.ok(await button(page, 'Send a test alert').isDisabled());

  await enter(page.getByLabel('Webhook URL'), `http://127.0.0.1:${receiver.port}/hook/credential`);
  await button(page, 'Send a test alert').click();
  await see(page, 'The receiver accepted the test alert');
  assert.doesNotMatch(await page.getByLabel('Webhook URL').inputValue(), /credential/);

  status = 500;
  await button(page, 'Send a test alert').click();
  await see(page, 'The test alert was not delivered');
  await see(page, 'HTTP 500');
});

test('a new token is shown once, and works until it is revoked', async (t) => {
  const page = await openConsole(t, sentinel, '/settings/tokens');
  await button(page, 'New token').click();
  await enter(page.getByLabel('Name').and(page.locator(':focus')), 'weekly-report');
  const token = await page
    .getByRole('region', { name: 'Copy the token' })
    .locator('code')
    .innerText();
  assert.equal((await (await sentinel.send(token, 'GET', '/me')).json()).role, 'viewer');

  await button(page, 'Done').click();
  await see(row(page, 'weekly-report'), 'Viewer');
  assert.ok(!(await page.content()).includes(token));

  await button(row(page, 'weekly-report'), 'Revoke').click();
  await button(dialog(page, 'Revoke “weekly-report”?'), 'Revoke').click();
  await see(page, 'No API tokens yet');
  assert.equal((await sentinel.send(token, 'GET', '/me')).status, 401);
});

test('the alerts to send are ticked, and each type that the server knows is offered', async (t) => {
  const events = async () => (await sentinel.api('GET', '/settings')).alert_events.sort();
  const before = await events();
  const page = await openConsole(t, sentinel, '/settings');
  await page.getByText('A key learns an address or device').click();
  await button(page, 'Save').click();
  await becomes(events, [...before, 'key.learned'].sort());
  assert.equal(await page.getByRole('checkbox', { checked: true }).count(), before.length + 1);
});
