// Whose key it is, on every page, and finding things in the audit log.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, choose, dialog, enter, link, row, rows, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { displayOf, newKey, startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

test('a key is given an owner before its first use, who then shows wherever it does', async (t) => {
  const key = newKey();
  const page = await openConsole(t, sentinel, '/bindings');
  await button(page, 'Bind a key').click();
  await page.getByLabel('Full key').fill(key);
  await enter(page.getByRole('textbox', { name: 'Owner', exact: true }), 'Data team');
  await see(row(page, 'Data team'), 'No address yet');
  assert.equal(await sentinel.statusFor(key, '192.0.2.1'), 200);
  await sentinel.refuse(key, '198.51.100.1');

  await link(page, displayOf(key)).click();
  await enter(page.getByRole('textbox', { name: 'Owner', exact: true }), 'Search team');
  await see(page, 'Binding saved.');
  await page.keyboard.press('Escape');

  await link(page, 'Dashboard').click();
  for (const name of ['Most refused keys', 'Recent intercepts']) {
    await see(page.getByRole('region', { name }), 'Search team');
  }
  await link(page, 'Intercepts').click();
  await button(row(page, 'Search team'), 'Ban this key').click();
  await button(dialog(page, `Ban ${displayOf(key)} (Search team)?`), 'Cancel').click();
  await enter(page.getByLabel('Key not working?'), 'search team');
  await see(dialog(page, 'Diagnosis'), 'Search team');
});

test('the audit log is searched, and filtered by actor, action and time', async (t) => {
  const { id, key, display } = await sentinel.bind('192.0.2.2', '', 'Billing');
  const { token } = await sentinel.api('POST', '/tokens', { name: 'on-call', role: 'admin' });
  assert.ok((await sentinel.send(token, 'POST', '/bindings/ban', { id })).ok);
  const page = await openConsole(t, sentinel, '/audit');
  const actions = () => rows(page).locator('strong').allInnerTexts();

  await enter(page.getByLabel('Search by key, owner'), key);
  await becomes(actions, ['Banned', 'Bound a key']);
  assert.equal(new URL(page.url()).searchParams.get('q'), display);
  await see(row(page, 'Banned'), 'Billing');

  await choose(page, 'Who', 'on-call');
  await becomes(actions, ['Banned']);
  await choose(page, 'Action', 'Bound a key');
  await see(page, 'Nothing matches these filters');
  await choose(page, 'Who', 'Anyone');
  await choose(page, 'Period', 'Last hour');
  await page.waitForURL(/period=1h/);
  await page.reload();
  await becomes(actions, ['Bound a key']);

  await choose(page, 'Period', 'Custom range');
  await page.getByLabel('To', { exact: true }).fill('2020-01-01');
  await see(page, 'Nothing matches these filters');
});
