// What was typed is saved or refused, never changed, and a search finds what is there.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, choose, dialog, enter, rows, see, setting } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel(() => ({
  ALERT_WEBHOOK_URL: 'http://127.0.0.1:9/from-the-environment',
  CONTACT: 'The help desk',
}));
after(sentinel.stop);

const saved = async (name) => (await sentinel.api('GET', '/settings'))[name];

test('a number outside its range stays as typed, and cannot be saved', async (t) => {
  const page = await openConsole(t, sentinel, '/settings');
  const field = page.getByLabel('IPv4 network size');
  for (const typed of ['0', '33', '-5', '24.5', '1e1']) {
    await enter(field, typed);
    await field.blur();
    await see(setting(page, 'bind_prefix_v4'), 'Enter a whole number from 1 to 32.');
    assert.equal(await field.inputValue(), typed);
    assert.ok(await button(page, 'Save').isDisabled());
  }
  assert.equal(await saved('bind_prefix_v4'), 32);

  await field.fill('8');
  await see(page, 'A /8 is very wide');
  await enter(field, '２４');
  await becomes(() => saved('bind_prefix_v4'), 24);
  await sentinel.api('PUT', '/settings', { bind_prefix_v4: null });
});

test('a key’s negative limit is refused, and does not lift the limit', async (t) => {
  const { id } = await sentinel.bind('192.0.2.1');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  await enter(page.getByLabel('Requests per window'), '-5');
  await see(page, 'Enter a whole number from 0 to');
  assert.ok(await button(page, 'Save').isDisabled());
  assert.equal((await sentinel.api('GET', `/bindings/${id}`)).rate_limit, null);
});

test('a mask is never saved, and an emptied field switches off the environment’s value', async (t) => {
  const page = await openConsole(t, sentinel, '/settings');
  const field = page.getByLabel('Webhook URL');
  await field.fill(`${await field.inputValue()}?more`);
  await see(page, 'The asterisks only hide the saved value.');
  assert.ok(await button(page, 'Save').isDisabled());

  await field.fill('');
  await page.getByLabel('Whom to ask').fill('');
  await button(page, 'Save').click();
  await see(page, 'Settings saved.');
  assert.ok(!(await saved('alert_webhook_url')));
  assert.ok(!(await saved('contact')));
});

test('adding an address twice keeps its label, and gives it no end', async (t) => {
  const { id } = await sentinel.bind('192.0.2.2');
  await sentinel.api('POST', `/bindings/${id}/entries`, { value: '203.0.113.2', label: 'Home' });
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  await button(page, 'Add an address').click();
  await page.getByText('A day', { exact: true }).click();
  await enter(page.getByLabel('Address or network'), '203.0.113.2/32');
  await see(dialog(page, 'Add an address'), '203.0.113.2 is in the rule already');
  const { label, expires_at } = (await sentinel.api('GET', `/bindings/${id}`)).entries.at(-1);
  assert.deepEqual([label, expires_at], ['Home', null]);
});

test('a click beside the details asks before it drops an edit', async (t) => {
  const { id, display } = await sentinel.bind('192.0.2.3');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  const note = dialog(page, display).getByLabel('Note');
  await note.fill('Half a thought');
  await page.mouse.click(300, 400);
  await button(dialog(page, 'Close without saving?'), 'Cancel').click();
  await dialog(page, 'Close without saving?').waitFor({ state: 'detached' });
  assert.equal(await note.inputValue(), 'Half a thought');

  await page.mouse.click(300, 400);
  await button(page, 'Discard').click();
  await dialog(page, display).waitFor({ state: 'detached' });
});

test('roaming for a key with only listed addresses says that it has no effect', async (t) => {
  const { id } = await sentinel.bind('192.0.2.4');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  await choose(page, 'Roaming', 'Anywhere');
  await see(page, 'Roaming replaces only learned addresses, and this key has none.');
});

test('a long name is searched for, and a key of unknown shape is still masked', async (t) => {
  const page = await openConsole(t, sentinel, '/bindings', { failures: ['404'] });
  const box = page.getByLabel('Search by key');
  for (const name of [
    'recommendationservice',
    'payments-recommendation-service-v2',
    'alexandrakonstantinopoulou1987@example.com',
  ]) {
    const { display } = await sentinel.bind('192.0.2.5', '', name);
    await enter(box, name);
    await becomes(() => rows(page).getByRole('link').allInnerTexts(), [display]);
  }
  await enter(box, 'q7Zr2LmX9aKd4TbW8nYc1VeH');
  await becomes(() => box.inputValue(), 'q7Zr...1VeH');
});

test('a day or a minute is included whole, and Today starts at local midnight', async (t) => {
  const page = await openConsole(t, sentinel, '/audit', { timezoneId: 'Asia/Shanghai' });
  let asked;
  page.on('request', (request) => {
    const { pathname, searchParams } = new URL(request.url());
    if (pathname === '/admin/api/audit') asked = [searchParams.get('from'), searchParams.get('to')];
  });
  await choose(page, 'Period', 'Custom range');
  await page.getByLabel('From', { exact: true }).fill('2020-01-02');
  await becomes(() => asked, ['2020-01-01T16:00:00.000Z', null]);
  await page.getByLabel('To', { exact: true }).fill('2020-01-02');
  await becomes(() => asked, ['2020-01-01T16:00:00.000Z', '2020-01-02T15:59:59.999Z']);
  await page.getByLabel('End time').fill('08:30');
  await becomes(() => asked[1], '2020-01-02T00:30:59.999Z');

  await choose(page, 'Period', 'Today');
  await see(rows(page), 'Bound a key');
  assert.match(asked[0], /T16:00:00.000Z$/);
  assert.ok(Date.now() - Date.parse(asked[0]) <= 86_400_000);
});
