// A key's devices: in its details, the review, the log and the diagnosis.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, link, row, rows, see, setting } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { newDevice, startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);
await sentinel.api('PUT', '/settings', { device_limit: 1 });

/** A key whose one slot the first device holds, and which has refused the second. */
async function withTwoDevices(address) {
  const binding = await sentinel.bind(address);
  const devices = [newDevice(), newDevice()];
  const statuses = async () => [
    await sentinel.chatFrom(binding.key, address, devices[0]),
    await sentinel.chatFrom(binding.key, address, devices[1]),
  ];
  assert.deepEqual(await statuses(), [200, 403]);
  await becomes(async () => (await sentinel.api('GET', `/logs?ip=${address}`)).total, 1);
  return { ...binding, devices, statuses };
}

test('a device is labelled, and its freed slot goes to the next one', async (t) => {
  const { id, key, devices } = await withTwoDevices('192.0.2.1');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  const list = page.getByRole('list', { name: 'Devices', exact: true });
  await list.getByRole('button', { name: 'Label' }).click();
  await enter(page.getByRole('textbox', { name: 'Label' }), 'Old laptop');
  await see(list, 'Old laptop');

  await list.getByRole('button', { name: 'Free the slot' }).click();
  await button(dialog(page, 'Old laptop'), 'Free the slot').click();
  await see(page, 'No device holds a slot yet.');
  assert.equal(await sentinel.chatFrom(key, '192.0.2.1', devices[1]), 200);

  await page.goto(`${sentinel.origin}/admin/ui/audit?action=device_removed`);
  await see(rows(page).locator('del'), 'Old laptop');
});

test('the review lets a device in beside the limit (zh-CN)', async (t) => {
  const { display, statuses } = await withTwoDevices('192.0.2.2');
  const page = await openConsole(t, sentinel, '/review', { locale: 'zh-CN' });
  await see(row(page, display), 'OpenAI Python');
  await button(row(page, display), '允许').click();
  await see(dialog(page, display), '不占用设备名额');
  await button(dialog(page, display), '允许').click();
  await row(page, display).waitFor({ state: 'detached' });
  assert.deepEqual(await statuses(), [200, 200]);
});

test('the log offers the device and not its address, here in place of the other', async (t) => {
  const { statuses } = await withTwoDevices('192.0.2.3');
  const page = await openConsole(t, sentinel, '/intercepts?reason=device_not_allowed&ip=192.0.2.3');
  await see(rows(page), 'Unknown device');
  await button(page, 'Allow this device').click();
  await page.getByText('In place of another').click();
  await button(dialog(page, 'Allow this device'), 'Allow').click();
  await see(page, 'Allowed OpenAI Python');
  assert.deepEqual(await statuses(), [403, 200]);
});

test('the diagnosis names the device, and turns green once it is allowed', async (t) => {
  const { key } = await withTwoDevices('192.0.2.4');
  const page = await openConsole(t, sentinel, '/');
  await enter(page.getByLabel('Key not working?'), key);
  await see(page, 'Used by a device that it does not allow');
  await button(page, 'Allow this device').click();
  await button(dialog(page, 'Allow this device'), 'Allow').click();
  await see(page, 'Nothing is blocking this key');
});

test('requests with no id cannot be allowed, only dismissed', async (t) => {
  await sentinel.api('PUT', '/settings', { unidentified_clients: 'refuse' });
  t.after(() => sentinel.api('PUT', '/settings', { unidentified_clients: null }));
  const { key, display } = await sentinel.bind('192.0.2.5');
  assert.equal(await sentinel.chatFrom(key, '192.0.2.5'), 403);
  await becomes(async () => (await sentinel.api('GET', '/logs?reason=device_required')).total, 1);
  const page = await openConsole(t, sentinel, '/review');

  await button(row(page, display), 'Allow').click();
  await see(page, 'there is no device to allow');
  await button(page, 'Cancel').click();
  await button(row(page, display), 'Dismiss').click();
  await button(dialog(page, display), 'Dismiss').click();
  await row(page, display).waitFor({ state: 'detached' });
});

test('travel needs a limit, and then shows as an entry that its device brought', async (t) => {
  const { key, display, devices } = await withTwoDevices('192.0.2.6');
  const page = await openConsole(t, sentinel, '/settings');
  await setting(page, 'device_travel_days').getByRole('textbox').fill('14');
  await page.getByLabel('Devices per key').fill('0');
  await see(page, 'Travel needs a device limit');
  assert.ok(await button(page, 'Save').isDisabled());
  await enter(page.getByLabel('Devices per key'), '1');
  await see(page, 'Settings saved.');
  assert.equal(await sentinel.chatFrom(key, '203.0.113.6', devices[0]), 200);

  await link(page, 'Bindings').click();
  await link(page, display).click();
  const entry = page
    .getByRole('list', { name: 'Allowed from' })
    .getByRole('listitem')
    .filter({ hasText: '203.0.113.6' });
  for (const fact of ['Travel', 'OpenAI Python', 'Ends']) await see(entry, fact);
});
