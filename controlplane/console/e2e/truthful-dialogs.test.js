// A dialog shows what it will do, undoes nobody's change, and reports only what happened.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, row, rows, see } from './harness/actions.js';
import { holdBack, openConsole } from './harness/browser.js';
import { serve } from './harness/loopback.js';
import { makeIdle } from './harness/past.js';
import { newKey, startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

const ruleOf = async (id) => (await sentinel.api('GET', `/bindings/${id}`)).allowed_ips;

test('bulk Allow ticks nothing, and lets an address in only for the key it is ticked for', async (t) => {
  const ann = await sentinel.bind('192.0.2.1', 'bulk', 'Ann');
  const bob = await sentinel.bind('192.0.2.2', 'bulk', 'Bob');
  for (const { key } of [ann, bob]) await sentinel.refuse(key, '198.51.100.1');
  const page = await openConsole(t, sentinel, '/review?q=bulk');
  await becomes(() => rows(page).count(), 2);
  await page.locator('thead .el-checkbox').click();
  await button(page.getByRole('group', { name: '2 selected' }), 'Allow').click();

  const asking = dialog(page, 'Allow 2 keys');
  await see(asking, `${bob.display} (Bob)`);
  assert.ok(await button(asking, 'Allow').isDisabled());
  await asking.getByRole('group', { name: '(Ann)' }).getByText('198.51.100.1').click();
  await button(asking, 'Allow').click();
  await see(page, 'Allowed 1 key.');
  assert.equal(await sentinel.statusFor(ann.key, '198.51.100.1'), 200);
  assert.equal(await sentinel.statusFor(bob.key, '198.51.100.1'), 403);
});

test('Dismiss, Move and “Any address” name what they settle or drop', async (t) => {
  const { id, key, display } = await sentinel.learn('192.0.2.3');
  await sentinel.api('POST', `/bindings/${id}/entries`, { value: '203.0.113.3', label: 'Home' });
  await sentinel.refuse(key, '198.51.100.3');
  const page = await openConsole(t, sentinel, '/review');
  for (const [verb, named] of [
    ['Dismiss', '198.51.100.3'],
    ['Move', '192.0.2.3 leaves the rule.'],
  ]) {
    await button(row(page, display), verb).click();
    await see(dialog(page, verb), named);
    await button(page, 'Cancel').click();
  }

  await page.goto(`${sentinel.origin}/admin/ui/bindings`);
  await button(row(page, display), 'Edit rule').click();
  await dialog(page, display).getByText('Any address').click();
  await see(page, 'This removes from the rule: 192.0.2.3, 203.0.113.3 (Home).');
});

test('replacing a rule from an intercept does not drop an entry that was added meanwhile', async (t) => {
  const { id, key } = await sentinel.bind('192.0.2.4');
  await sentinel.refuse(key, '198.51.100.4');
  const page = await openConsole(t, sentinel, '/intercepts?ip=198.51.100.4', { failures: ['409'] });
  await button(page, 'Allow this address').click();
  await page.getByText('Replace the rule with it').click();
  await see(page, 'This removes from the rule: 192.0.2.4.');
  await sentinel.api('POST', `/bindings/${id}/entries`, { value: '203.0.113.4' });

  await button(page, 'Allow').click();
  await see(page, 'This removes from the rule: 192.0.2.4, 203.0.113.4.');
  assert.deepEqual(await ruleOf(id), ['192.0.2.4', '203.0.113.4']);
  await button(page, 'Allow').click();
  await becomes(() => ruleOf(id), ['198.51.100.4']);
});

test('editing an entry that was removed meanwhile does not bring it back', async (t) => {
  const { id } = await sentinel.bind('192.0.2.5');
  const { entries } = await sentinel.api('POST', `/bindings/${id}/entries`, {
    value: '203.0.113.5',
  });
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  await button(page, 'Edit 203.0.113.5').click();
  await sentinel.api('DELETE', `/bindings/${id}/entries/${entries.at(-1).id}`);
  await enter(page.getByLabel('Label', { exact: true }), 'Hotel');
  await see(page, 'This entry was changed or removed meanwhile.');
  assert.deepEqual(await ruleOf(id), ['192.0.2.5']);
});

test('a network’s dialog shows another admin’s addresses before it replaces them', async (t) => {
  await sentinel.api('POST', '/networks', { name: 'lab', addresses: ['203.0.113.6'] });
  const addresses = async () => (await sentinel.api('GET', '/networks')).items[0].addresses;
  const page = await openConsole(t, sentinel, '/bindings/networks');
  await button(row(page, '@lab'), 'Edit').click();
  await sentinel.api('PUT', '/networks/lab', { addresses: ['203.0.113.7'] });
  await page.getByRole('textbox', { name: 'Addresses and networks' }).fill('203.0.113.8');
  await button(page, 'Save').click();
  await see(page, 'and are now: 203.0.113.7.');
  assert.deepEqual(await addresses(), ['203.0.113.7']);
  await button(page, 'Save').click();
  await becomes(addresses, ['203.0.113.8']);
});

test('an import that is under way offers no Cancel', async (t) => {
  const page = await openConsole(t, sentinel, '/bindings');
  await button(page, 'Import').click();
  const importing = dialog(page, 'Import bindings');
  await importing.getByLabel('Or paste').fill(`Carol ${newKey()}`);
  await see(importing, '1 binding to create');
  const release = await holdBack(page, '**/bindings/import?*');
  await button(importing, 'Import').click();
  await becomes(() => button(importing, 'Cancel').isDisabled(), true);
  await page.keyboard.press('Escape');
  assert.ok(await importing.isVisible());
  await release();
  await see(page, 'Imported 1 binding.');
});

test('a test alert’s result goes when the webhook is changed', async (t) => {
  const receiver = await serve((_, response) => response.end());
  t.after(receiver.stop);
  t.after(() => sentinel.api('PUT', '/settings', { alert_webhook_url: null }));
  await sentinel.api('PUT', '/settings', {
    alert_webhook_url: `http://127.0.0.1:${receiver.port}/a`,
  });
  const page = await openConsole(t, sentinel, '/settings');
  await button(page, 'Send a test alert').click();
  await see(page, 'The receiver accepted');

  await enter(page.getByLabel('Webhook URL'), `http://127.0.0.1:${receiver.port}/b`);
  await see(page, 'Settings saved.');
  await see(page, 'Posts a sample alert');
  assert.equal(await page.getByText('The receiver accepted').count(), 0);
});

test('archiving nothing is no success, and a double click restores once', async (t) => {
  const { id, display } = await sentinel.bind('192.0.2.9');
  const page = await openConsole(t, sentinel, '/bindings/archive');
  async function archiveNow() {
    await button(page.getByRole('main'), 'Archive now').click();
    await button(dialog(page, 'Archive idle'), 'Archive now').click();
    await dialog(page, 'Archive idle').waitFor({ state: 'detached' });
  }
  await archiveNow();
  await see(page.locator('.el-message--warning'), 'Nothing was archived');

  makeIdle(sentinel, id);
  await archiveNow();
  let restores = 0;
  page.on('request', (request) => (restores += request.url().endsWith('/restore')));
  await button(row(page, display), 'Restore').dblclick();
  await see(page, 'The archive is empty');
  assert.equal(restores, 1);
});
