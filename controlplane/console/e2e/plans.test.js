// Making a plan, seeing its effect beforehand, and giving it to keys.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, choose, dialog, link, row, rows, see, setting } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSyncedSentinel } from './harness/gatewayDatabase.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSyncedSentinel();
const { gateway } = sentinel;
after(sentinel.stop);

const planNamed = async (name) =>
  (await sentinel.api('GET', '/plans')).items.find((plan) => plan.name === name);

test('each starting point saves as it is (zh-CN)', async (t) => {
  const page = await openConsole(t, sentinel, '/plans', { locale: 'zh-CN' });
  await see(page, '还没有方案');
  for (const [name, settings] of Object.entries({
    使用笔记本的员工: { device_limit: 2, device_travel_days: 14 },
    使用移动网络的客户: {
      roaming: 'at_once',
      slots_per: 'owner',
      auto_bind_slots: 1,
      moves_per_day: 20,
    },
    '服务器或 CI': { roaming: 'off', auto_bind_slots: 1, device_limit: 0, device_travel_days: 0 },
  })) {
    await button(page.getByRole('article', { name }), '使用此模板').click();
    await see(page, '目前不影响任何密钥。');
    await button(page, '保存').click();
    await row(page, name).waitFor();
    assert.deepEqual((await planNamed(name)).settings, settings);
  }
});

test('a plan for a group shows who would be refused before it is saved', async (t) => {
  await sentinel.api('PUT', '/settings', { enforcement: 'monitor' });
  t.after(() => sentinel.api('PUT', '/settings', { enforcement: null }));
  const user = gateway.addUser('ann', '', 'finance');
  const { key, display } = await sentinel.useNewKey(user, '', '192.0.2.1');
  await sentinel.useNewKey(user, '', '192.0.2.2');
  await sentinel.chatFrom(key, '198.51.100.1');
  await becomes(async () => (await sentinel.api('GET', '/activity?ip=198.51.100.1')).total, 1);

  const page = await openConsole(t, sentinel, '/plans');
  await button(page, 'New plan').click();
  await page.getByRole('textbox', { name: 'Name' }).fill('Strict');
  await choose(page, 'Gateway groups', 'finance');
  await page.getByRole('textbox', { name: 'Name' }).click();
  await choose(page, 'Add a setting', 'Enforcement');
  await setting(page, 'enforcement').getByText('Enforce', { exact: true }).click();
  await see(page, /This affects 2 keys\. .* 1 would be refused/);
  await see(row(dialog(page, 'New plan'), display), '198.51.100.1');
  assert.equal(await sentinel.statusFor(key, '198.51.100.1'), 200);

  await button(page, 'Save').click();
  await see(row(page, 'Strict'), '2 keys');
  assert.equal(await sentinel.statusFor(key, '198.51.100.1'), 403);
  await button(row(page, 'Strict'), 'Delete').click();
  await see(page, '“Strict” is in force for 2 keys.');

  await link(row(page, 'Strict'), '2 keys').click();
  await link(page, display).click();
  await see(page, 'by its user’s group in the gateway');
});

test('a plan is assigned in bulk and filtered by, and a key shows where each value comes from', async (t) => {
  await sentinel.api('POST', '/plans', {
    name: 'Small',
    settings: { key_rate_limit: 7, key_concurrency_limit: 2 },
  });
  const first = await sentinel.bind('192.0.2.3', 'batch');
  const second = await sentinel.bind('192.0.2.4', 'batch');
  await sentinel.api('PATCH', `/bindings/${first.id}`, { concurrency_limit: 5 });
  const page = await openConsole(t, sentinel, '/bindings?q=batch');
  await page.locator('thead .el-checkbox').click();
  await button(page, 'Assign a plan').click();
  await choose(dialog(page, 'Plan for 2 keys'), 'Plan', 'Small');
  await button(page, 'Assign').click();
  await see(page, 'Changed the plan of 2 keys.');

  await page.goto(`${sentinel.origin}/admin/ui/bindings`);
  await choose(page, 'Plan', 'Small');
  const keys = () => rows(page).getByRole('link').allInnerTexts();
  await becomes(keys, [second.display, first.display]);
  await link(page, first.display).click();
  const inForce = page.getByRole('list', { name: 'Settings in force' }).getByRole('listitem');
  const lines = async () =>
    (await inForce.allInnerTexts()).map((line) => line.replace(/\s+/g, ' '));
  await becomes(
    async () => (await lines()).slice(-2),
    ['Rate limit per key 7 Plan', 'Open requests per key 5 This key'],
  );
  await page.getByRole('button', { name: 'that follow Settings' }).click();
  assert.equal((await lines())[0], 'Enforcement Enforce Settings');

  await button(page, 'Assign a plan').click();
  await choose(dialog(page, 'Plan for sk-'), 'Plan', 'None of its own');
  await button(page, 'Assign').click();
  await see(page, 'This key has no plan.');
  await becomes(keys, [second.display]);
});

test('an edit keeps what another admin changed, is audited, and an unused plan is deleted', async (t) => {
  await sentinel.api('POST', '/plans', { name: 'Trial', settings: { moves_per_day: 3 } });
  const page = await openConsole(t, sentinel, '/plans');
  await button(row(page, 'Trial'), 'Edit').click();
  await page.getByLabel('Moves per day').fill('');
  await see(page, 'Enter a whole number from 0 to 1,000.');
  assert.ok(await button(page, 'Save').isDisabled());
  await page.getByLabel('Moves per day').fill('4');
  await sentinel.api('PUT', '/plans/Trial', { groups: ['guests'], settings: { moves_per_day: 9 } });
  await button(page, 'Save').click();
  await see(page, 'Somebody has changed this plan meanwhile.');
  await button(page, 'Save').click();
  await see(page, 'Saved “Trial”.');
  const { groups, settings } = await planNamed('Trial');
  assert.deepEqual([groups, settings], [['guests'], { moves_per_day: 4 }]);

  await button(row(page, 'Trial'), 'Delete').click();
  await button(dialog(page, 'Delete “Trial”?'), 'Delete').click();
  await row(page, 'Trial').waitFor({ state: 'detached' });
  await link(page, 'Audit log').click();
  await becomes(
    () => row(page, 'Changed a plan').first().locator('del, ins').allInnerTexts(),
    ['9', '4'],
  );
});
