// The list of bindings, one binding's details, and the archive.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, choose, dialog, enter, link, row, rows, see } from './harness/actions.js';
import { holdBack, openConsole } from './harness/browser.js';
import { displayOf, newKey, startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

const search = (page, text) => enter(page.getByLabel('Search by key, note or address'), text);
const query = (page) => Object.fromEntries(new URL(page.url()).searchParams);

test('searching by key puts only its display form in the URL', async (t) => {
  const { key, display } = await sentinel.bind('192.0.2.1');
  await sentinel.bind('192.0.2.2');
  const page = await openConsole(t, sentinel, '/bindings', { failures: [404] });

  await search(page, key);
  await becomes(() => query(page), { q: display });
  await becomes(() => rows(page).getByRole('link').allInnerTexts(), [display]);

  const unknown = newKey();
  await search(page, `API_KEY=${unknown}`);
  await see(page, 'Nothing matches these filters');
  assert.deepEqual(query(page), { q: displayOf(unknown).slice('sk-'.length) });

  await search(page, 'q3Zk8vN1xTb+Yw7LmR2cHs9/dPe4UaJ6gFo0+iKt5XnB=');
  await becomes(() => query(page), { q: 'q3Zk...XnB=' });
});

test('a slow search does not replace the one after it', async (t) => {
  const { key } = await sentinel.bind('192.0.2.8');
  const page = await openConsole(t, sentinel, '/bindings');
  const release = await holdBack(page, '**/bindings/lookup');

  await search(page, key);
  await search(page, '192.0.2.99');
  await release();
  await choose(page, 'Status', 'Active');
  await becomes(() => query(page), { ip: '192.0.2.99', status: 'active' });
});

test('filters and pages are kept in the URL, through a reload and the back button', async (t) => {
  const ids = [];
  while (ids.length < 22) ids.push((await sentinel.bind('203.0.113.0/24')).id);
  await sentinel.api('POST', '/bindings/ban', { id: ids[0] });
  const page = await openConsole(t, sentinel, '/bindings');

  await search(page, '203.0.113.77');
  await see(page, '22 results');
  await button(page, 'Go to next page').click();
  await becomes(() => rows(page).count(), 2);
  await choose(page, 'Status', 'Banned');
  await becomes(() => query(page), { ip: '203.0.113.77', status: 'banned' });

  await page.reload();
  await becomes(() => rows(page).count(), 1);
  await page.goBack();
  await becomes(() => rows(page).count(), 2);
});

test('bulk ban, unban and unbind ask first and then take effect', async (t) => {
  const runners = [
    await sentinel.bind('192.0.2.3', 'CI runner'),
    await sentinel.bind('192.0.2.3', 'CI runner'),
  ];
  const statuses = (address) =>
    Promise.all(runners.map(({ key }) => sentinel.statusFor(key, address)));
  const page = await openConsole(t, sentinel, '/bindings?q=runner');

  async function changeAll(verb, answer = verb) {
    await page.locator('thead label').click();
    await button(page.getByRole('group', { name: '2 selected' }), verb).click();
    await button(dialog(page, `${verb} 2 keys?`), answer).click();
  }

  await changeAll('Ban', 'Cancel');
  await button(page.getByRole('group', { name: '2 selected' }), 'Cancel').click();
  assert.deepEqual(await statuses('192.0.2.3'), [200, 200]);

  await changeAll('Ban');
  await becomes(() => row(page, 'Banned').count(), 2);
  assert.deepEqual(await statuses('192.0.2.3'), [403, 403]);

  await changeAll('Unban');
  await becomes(() => row(page, 'Active').count(), 2);
  assert.deepEqual(await statuses('192.0.2.3'), [200, 200]);

  await page.setViewportSize({ width: 360, height: 740 });
  await changeAll('Unbind');
  await see(page, 'Nothing matches these filters');
  assert.deepEqual(await statuses('198.51.100.3'), [200, 200]);
});

test('the rule editor names a bad entry as it is typed, and saves a good rule', async (t) => {
  const { key, display } = await sentinel.bind('192.0.2.4');
  const page = await openConsole(t, sentinel, '/bindings');
  await button(row(page, display), 'Edit rule').click();

  await page.getByLabel('Addresses and networks').fill('198.51.100.9/24\n192.0.2.300');
  await see(page, '“192.0.2.300” is not an address or a network.');
  assert.ok(await button(page, 'Save').isDisabled());

  await page.getByLabel('Addresses and networks').fill('198.51.100.9 / 24, 2001:DB8::1');
  await button(page, 'Save').click();
  await see(row(page, display), '198.51.100.0/24');
  assert.equal(await sentinel.statusFor(key, '2001:db8::1'), 200);
  assert.equal(await sentinel.statusFor(key, '192.0.2.4'), 403);

  await button(row(page, display), 'Edit rule').click();
  await dialog(page, display).getByText('Any address').click();
  await button(page, 'Save').click();
  await see(row(page, display), 'Any address');
  assert.equal(await sentinel.statusFor(key, '192.0.2.4'), 200);
});

test('the rule editor shows a change made meanwhile before it saves over it', async (t) => {
  const { id, key, display } = await sentinel.bind('192.0.2.10');
  const page = await openConsole(t, sentinel, '/bindings', { failures: [409] });
  await button(row(page, display), 'Edit rule').click();
  const moved = { id, binding_mode: 'single', allowed_ips: ['192.0.2.11'] };
  await sentinel.api('PUT', '/bindings/ip', moved);

  await page.getByLabel('Addresses and networks').fill('192.0.2.10, 192.0.2.12');
  await button(page, 'Save').click();
  await see(dialog(page, display), /^The rule has changed meanwhile, and is now: 192\.0\.2\.11\./);
  assert.equal(await sentinel.statusFor(key, '192.0.2.10'), 403);

  await button(page, 'Save').click();
  await see(row(page, display), '192.0.2.12');
  assert.equal(await sentinel.statusFor(key, '192.0.2.10'), 200);
});

test('the details show a key’s intercepts, and save its note and limits', async (t) => {
  const { id, key, display } = await sentinel.bind('192.0.2.5');
  await sentinel.refuse(key, '198.51.100.5');
  const page = await openConsole(t, sentinel, '/bindings');
  await link(page, display).click();
  const details = dialog(page, display);
  await see(details, '198.51.100.5');

  await details.getByRole('textbox', { name: 'Note' }).fill('Nightly evaluation');
  await details.getByLabel('Requests per window').fill('30');
  await button(details, 'Save').click();
  await see(page, 'Binding saved.');
  const saved = await sentinel.api('GET', `/bindings/${id}`);
  assert.deepEqual([saved.note, saved.rate_limit], ['Nightly evaluation', 30]);

  await enter(details.getByLabel('Requests per window'), '');
  await becomes(async () => (await sentinel.api('GET', `/bindings/${id}`)).rate_limit, null);

  await page.keyboard.press('Escape');
  await becomes(() => query(page), {});
  await see(row(page, display), 'Nightly evaluation');
});

test('a key pasted into a note is shown as the server kept it', async (t) => {
  const { id, key } = await sentinel.bind('192.0.2.9');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  const note = page.getByRole('textbox', { name: 'Note', exact: true });

  await note.fill(`Replaces ${key}`);
  await button(page, 'Save').click();
  await becomes(() => note.inputValue(), 'Replaces [key]');
  assert.ok(await button(page, 'Save').isDisabled());
});

test('a link to a binding that is gone says so', async (t) => {
  const page = await openConsole(t, sentinel, '/bindings?binding=999999', { failures: [404] });
  await see(page, 'This binding no longer exists');
});

test('a key bound ahead of use is refused elsewhere from its first request', async (t) => {
  const key = newKey();
  const page = await openConsole(t, sentinel, '/bindings', { failures: [409] });

  async function bind() {
    await button(page, 'Bind a key').click();
    await page.getByLabel('Full key').fill(key);
    await page.getByLabel('Addresses and networks').fill('192.0.2.6');
    await button(page, 'Bind').click();
  }

  await bind();
  await see(row(page, displayOf(key)), 'Never');
  assert.equal(await sentinel.statusFor(key, '198.51.100.6'), 403);

  await bind();
  await see(dialog(page, 'Bind a key').getByRole('alert'), /already/i);
});

test('archiving now moves an idle binding to the archive, and frees its key', async (t) => {
  const key = newKey();
  // Only an import can give a binding a past.
  const imported = await fetch(`${sentinel.origin}/admin/api/bindings/import`, {
    method: 'POST',
    headers: { authorization: `Bearer ${await sentinel.adminToken()}`, 'content-type': 'text/csv' },
    body: `key,allowed_ips,note,last_used_at\n${key},192.0.2.7,Retired server,2020-01-01T00:00:00Z`,
  });
  assert.equal(imported.status, 200);
  const page = await openConsole(t, sentinel, '/bindings/archive');
  await see(page, 'The archive is empty');

  await button(page, 'Archive now').click();
  await button(dialog(page, 'Archive idle bindings now?'), 'Archive now').click();
  await see(page, 'Archived 1 binding.');
  await see(row(page, displayOf(key)), 'Retired server');
  assert.equal(await sentinel.statusFor(key, '198.51.100.7'), 200);
});

test('an archived binding is restored with its id, its owner and its rule', async (t) => {
  const key = newKey();
  await fetch(`${sentinel.origin}/admin/api/bindings/import`, {
    method: 'POST',
    headers: { authorization: `Bearer ${await sentinel.adminToken()}`, 'content-type': 'text/csv' },
    body: `key,allowed_ips,owner,last_used_at\n${key},192.0.2.13,Research,2020-01-01T00:00:00Z`,
  });
  const { id } = await sentinel.api('POST', '/bindings/lookup', { key });
  await sentinel.api('POST', '/archive/run');
  const page = await openConsole(t, sentinel, '/bindings/archive');
  await see(page, 'with its pass and moves');

  await button(row(page, 'Research'), 'Restore').click();
  await see(page, `Restored ${displayOf(key)} (Research).`);
  await becomes(() => row(page, 'Research').count(), 0);
  assert.equal((await sentinel.api('POST', '/bindings/lookup', { key })).id, id);
  assert.equal(await sentinel.statusFor(key, '198.51.100.13'), 403);
  assert.equal(await sentinel.statusFor(key, '192.0.2.13'), 200);
});
