// Where and by what keys are used: the rows, what is new, what looks shared, and a key's timeline.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, exportCsv, link, row, rows, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { backdateActivity } from './harness/past.js';
import { newDevice, startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

const [laptop, desktop] = [newDevice(), newDevice()];
const shared = await sentinel.bind('192.0.2.1', 'Pays late', 'Ann');
const alone = await sentinel.bind('192.0.2.2', '', 'Bob');
// Twice over, so that both devices have one hour in common even if an hour ends meanwhile.
for (const device of [laptop, desktop, laptop, desktop])
  await sentinel.chatFrom(shared.key, '192.0.2.1', device);
await sentinel.chatFrom(shared.key, '198.51.100.1');
await sentinel.chatFrom(alone.key, '192.0.2.2', newDevice());
await becomes(async () => {
  const { items } = await sentinel.api('GET', '/activity');
  return items.reduce((sum, { served, refused }) => sum + served + refused, 0);
}, 6);

test('the rows are filtered by owner, address and key, and the export follows', async (t) => {
  const page = await openConsole(t, sentinel, '/');
  await link(page, 'Activity').click();
  const box = page.getByLabel('Paste a key or an address');
  const keys = async () => [...new Set(await rows(page).getByRole('link').allInnerTexts())];

  await enter(box, 'Bob');
  await becomes(keys, [alone.display]);
  const csv = await exportCsv(page);
  assert.deepEqual([csv.includes(alone.display), csv.includes(shared.display)], [true, false]);

  await enter(box, '198.51.100.1');
  await becomes(() => rows(page).locator('.number').allInnerTexts(), ['0', '1', '0']);
  await see(rows(page), 'No device id');

  await enter(box, alone.key);
  await button(page, 'One key only').waitFor();
  await becomes(keys, [alone.display]);
});

test('a key’s timeline has a row for each device, and marks the hour that two shared', async (t) => {
  const page = await openConsole(t, sentinel, `/bindings?binding=${shared.id}`);
  const timeline = dialog(page, shared.display).getByRole('figure');
  await see(timeline, 'two or more devices of one kind used this key');
  assert.equal(await timeline.getByRole('listitem').count(), 3);
  assert.equal(await timeline.locator('rect.shared').count(), 2);
  assert.equal(await timeline.locator('rect.refused').count(), 1);
  assert.ok(!(await page.content()).includes(laptop));

  await button(page, 'Show to the holder').click();
  const shown = dialog(page, 'Use of sk-');
  await see(shown, '198.51.100.1');
  assert.doesNotMatch(await shown.innerText(), /Pays late|Bob/);
  assert.deepEqual(await shown.locator('.el-dialog').boundingBox(), {
    x: 0,
    y: 0,
    ...page.viewportSize(),
  });
});

test('only the key with two devices looks shared (zh-CN)', async (t) => {
  const page = await openConsole(t, sentinel, '/activity', { locale: 'zh-CN' });
  await link(page, '疑似共用').click();
  const found = page.getByRole('article');
  await see(found, '至少两台同类设备都在使用该密钥');
  assert.deepEqual(await found.getByRole('link').allInnerTexts(), [shared.display]);
  assert.equal(await found.getByRole('listitem').count(), 2);
});

test('a place is new on a key that was used elsewhere before', async (t) => {
  const { key, display } = await sentinel.bind('203.0.113.0/24', '', 'Carol');
  const device = newDevice();
  const recorded = async () => (await sentinel.api('GET', '/activity?owner=Carol')).total;
  await sentinel.chatFrom(key, '203.0.113.1', device);
  await becomes(recorded, 1);
  backdateActivity(sentinel, '203.0.113.1', 2);
  await sentinel.chatFrom(key, '203.0.113.2', device);
  await becomes(recorded, 2);

  const page = await openConsole(t, sentinel, '/activity/new');
  await see(row(page, display), '203.0.113.2');
  assert.deepEqual(await row(page, display).locator('.el-tag').allInnerTexts(), ['New place']);
});
