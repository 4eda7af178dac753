// A rule's entries: allowing for a time, labels, and removal.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, link, row, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

const DAY_MS = 86_400_000;
const lastEntry = async (id) => (await sentinel.api('GET', `/bindings/${id}`)).entries.at(-1);
const entry = (page, hasText) =>
  page.getByRole('list', { name: 'Allowed from' }).getByRole('listitem').filter({ hasText });

test('an address is allowed for a day or a week, with a label, and that is audited', async (t) => {
  const { id, key, display } = await sentinel.learn('192.0.2.1');
  for (const address of ['198.51.100.1', '203.0.113.1']) await sentinel.refuse(key, address);
  const page = await openConsole(t, sentinel, '/intercepts');

  for (const [address, span, days] of [
    ['198.51.100.1', 'A day', 1],
    ['203.0.113.1', 'A week', 7],
  ]) {
    await button(row(page, address), 'Allow this address').click();
    await page.getByText(span, { exact: true }).click();
    await page.getByLabel('Label').fill('Hotel');
    await button(dialog(page, 'Allow this address'), 'Allow').click();
    await see(page, `${address} is allowed until`);
    const left = Date.parse((await lastEntry(id)).expires_at) - Date.now();
    assert.ok(Math.abs(left - days * DAY_MS) < 60_000);
    assert.equal(await sentinel.statusFor(key, address), 200);
  }

  await link(page, display).first().click();
  await see(entry(page, '192.0.2.1'), 'Learned');
  for (const fact of ['Hotel', 'Added', /^\s*Ends /]) await see(entry(page, '203.0.113.1'), fact);

  await page.goto(`${sentinel.origin}/admin/ui/audit`);
  await see(row(page, 'Added an entry'), '203.0.113.1 · Added · Hotel · Ends');
});

test('a date lasts to the end of the admin’s day, and a past one is refused', async (t) => {
  const { id } = await sentinel.bind('192.0.2.2');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`, {
    timezoneId: 'Asia/Shanghai',
  });
  await button(page, 'Add an address').click();
  const form = dialog(page, 'Add an address');
  await form.getByLabel('Address or network').fill('198.51.100.2');
  await form.getByText('Until a date').click();
  await form.getByLabel('Last day').fill('2020-03-01');
  await see(form, 'Choose today or a later day.');
  assert.ok(await button(form, 'Allow').isDisabled());

  await form.getByLabel('Last day').fill('2099-03-01');
  await button(form, 'Allow').click();
  await becomes(async () => (await lastEntry(id)).expires_at, '2099-03-01T15:59:59Z');
});

test('a new label keeps an entry’s end, and removing the entry refuses its address', async (t) => {
  const { id, key } = await sentinel.bind('192.0.2.3');
  const expires_at = '2099-03-01T10:00:00Z';
  await sentinel.api('POST', `/bindings/${id}/entries`, { value: '198.51.100.3', expires_at });
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);

  await button(page, 'Edit 198.51.100.3').click();
  await page.getByLabel('Label').fill('Conference');
  await button(dialog(page, 'Edit 198.51.100.3'), 'Save').click();
  await see(entry(page, '198.51.100.3'), 'Conference');
  assert.equal((await lastEntry(id)).expires_at, expires_at);

  await button(page, 'Remove 198.51.100.3').click();
  await button(dialog(page, 'Remove 198.51.100.3?'), 'Remove').click();
  await see(page, 'Removed 198.51.100.3.');
  assert.equal(await sentinel.statusFor(key, '198.51.100.3'), 403);
});

test('removing the last entry warns that the rule will allow nobody, and it does', async (t) => {
  const { id, key } = await sentinel.bind('192.0.2.4');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  await button(page, 'Remove 192.0.2.4').click();
  await see(page, 'the rule allows nobody and learns nothing');
  await button(dialog(page, 'Remove 192.0.2.4?'), 'Remove').click();
  await see(page, 'This rule has no address. It allows nobody, and learns nothing.');
  assert.equal(await sentinel.statusFor(key, '198.51.100.4'), 403);
  assert.equal(await sentinel.statusFor(key, '192.0.2.4'), 403);
});
