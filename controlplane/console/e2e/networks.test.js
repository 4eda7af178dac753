// Named networks, and replacing an address in every rule.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, row, rows, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

test('naming an office offers its name to the keys bound there, which then move with it', async (t) => {
  const keys = [await sentinel.learn('192.0.2.1'), await sentinel.bind('192.0.2.1')];
  const statuses = (address) =>
    Promise.all(keys.map(({ key }) => sentinel.statusFor(key, address)));
  const page = await openConsole(t, sentinel, '/bindings/networks');

  await button(page, 'New network').click();
  await page.getByRole('textbox', { name: 'Name', exact: true }).fill('Office');
  await page.getByRole('textbox', { name: 'Addresses and networks' }).fill('192.0.2.1');
  await button(page, 'Save').click();
  const offer = dialog(page, 'Replace an address everywhere');
  await see(offer, '2 rules will change.');
  await button(offer, 'Replace').click();
  await see(row(page, '@office'), '2 rules');

  await button(row(page, '@office'), 'Edit').click();
  await page.getByRole('textbox', { name: 'Addresses and networks' }).fill('198.51.100.1');
  await button(page, 'Save').click();
  await see(row(page, '@office'), '198.51.100.1');
  assert.deepEqual(await statuses('198.51.100.1'), [200, 200]);
  assert.deepEqual(await statuses('192.0.2.1'), [403, 403]);

  await button(row(page, '@office'), 'Delete').click();
  await see(page, '@office is in 2 rules.');
});

test('a name is offered in a rule and in the settings, and an unknown one is pointed out', async (t) => {
  await sentinel.api('POST', '/networks', { name: '上海', addresses: ['203.0.113.0/28'] });
  t.after(() => sentinel.api('PUT', '/settings', { first_use_networks: null }));
  const { key, display } = await sentinel.bind('192.0.2.2');
  await sentinel.refuse(key, '203.0.113.2');
  const page = await openConsole(t, sentinel, '/bindings');

  await button(row(page, display), 'Edit rule').click();
  await page.getByLabel('Addresses and networks').fill('192.0.2.2 @nowhere');
  await see(page, 'No network is named @nowhere.');
  await page.getByLabel('Addresses and networks').fill('192.0.2.2 @上');
  await button(page, '@上海').click();
  await button(page, 'Save').click();
  await see(row(page, display), '@上海');
  assert.equal(await sentinel.statusFor(key, '203.0.113.2'), 200);

  await enter(page.getByLabel('Key not working?'), key);
  await see(page, 'Nothing is blocking this key');

  await page.goto(`${sentinel.origin}/admin/ui/settings`);
  await button(page, '@上海').click();
  await button(page, 'Save').click();
  await becomes(async () => (await sentinel.api('GET', '/settings')).first_use_networks, ['@上海']);
});

test('a network that is open to every key admits them until it is deleted', async (t) => {
  await sentinel.api('POST', '/networks', { name: 'vpn', addresses: ['203.0.113.64/28'] });
  const { key } = await sentinel.bind('192.0.2.3');
  await sentinel.refuse(key, '203.0.113.65');
  const page = await openConsole(t, sentinel, '/bindings/networks');

  await button(row(page, '@vpn'), 'Edit').click();
  await dialog(page, 'Edit @vpn').getByText('Open to every key').click();
  await button(page, 'Save').click();
  await see(row(page, '@vpn'), 'Open to every key');
  assert.equal(await sentinel.statusFor(key, '203.0.113.65'), 200);
  await enter(page.getByLabel('Key not working?'), key);
  await see(page, 'Nothing is blocking this key');
  await page.keyboard.press('Escape');

  await button(row(page, '@vpn'), 'Delete').click();
  await button(dialog(page, 'Delete @vpn?'), 'Delete').click();
  await see(page, 'Deleted @vpn.');
  assert.equal(await sentinel.statusFor(key, '203.0.113.65'), 403);
});

test('replacing an address changes nothing until its preview is accepted', async (t) => {
  const { key } = await sentinel.bind('192.0.2.4', '', 'Design');
  const page = await openConsole(t, sentinel, '/bindings');
  await button(page, 'Replace an address').click();
  const form = dialog(page, 'Replace an address everywhere');

  await form.getByLabel('Old address').fill('192.0.2.0/24');
  await form.getByLabel('New address').fill('198.51.100.4');
  await see(form, 'No rule has exactly this entry.');
  assert.ok(await button(form, 'Replace').isDisabled());

  await form.getByLabel('Old address').fill('192.0.2.4');
  await see(rows(form), 'Design');
  assert.equal(await sentinel.statusFor(key, '198.51.100.4'), 403);
  await button(form, 'Replace').click();
  await see(page, 'Changed 1 rule.');
  assert.equal(await sentinel.statusFor(key, '198.51.100.4'), 200);
});

test('a refused address inside a named network is offered that name', async (t) => {
  await sentinel.api('POST', '/networks', { name: 'campus', addresses: ['2001:db8:77::/48'] });
  const { key } = await sentinel.bind('192.0.2.77');
  await sentinel.refuse(key, '2001:db8:77:1::1');
  const page = await openConsole(t, sentinel, '/intercepts?ip=2001:db8:77:1::1');
  await button(page, 'Allow this address').click();
  await page.getByRole('button', { name: 'This is inside @campus' }).click();
  await button(page, 'Allow').click();
  await see(page, '@campus is now allowed.');
  assert.equal(await sentinel.statusFor(key, '2001:db8:77:2::1'), 200);
});
