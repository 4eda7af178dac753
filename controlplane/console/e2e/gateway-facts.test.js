// What the gateway says about a key, in the list, the details and the review.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, link, row, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSyncedSentinel } from './harness/gatewayDatabase.js';
import { becomes, eventually } from './harness/wait.js';

const sentinel = await startSyncedSentinel();
const { gateway } = sentinel;
after(sentinel.stop);

const LANGUAGES = [
  { locale: 'en-US', review: 'Review', active: 'Active', disabled: 'Gateway: Disabled' },
  { locale: 'zh-CN', review: '审核', active: '已启用', disabled: '网关：已禁用' },
];

for (const { locale, review, active, disabled } of LANGUAGES) {
  test(`a key shows its user, e-mail, group, name and state (${locale})`, async (t) => {
    const facts = [`王芳 ${locale}`, 'fang@example.com', 'research'];
    const user = gateway.addUser(...facts);
    const { key, display } = await sentinel.useNewKey(user, 'Laptop', '192.0.2.1');
    await sentinel.refuse(key, '198.51.100.1');
    const page = await openConsole(t, sentinel, '/bindings', { locale });
    async function seeInRow() {
      for (const fact of [...facts, 'Laptop']) await see(row(page, display), fact);
    }
    await seeInRow();

    await link(page, review).click();
    await see(row(page, display), '198.51.100.1');
    await seeInRow();

    await link(page, display).click();
    const listed = dialog(page, display).locator('dl', { hasText: 'research' }).locator('dd');
    await becomes(() => listed.allInnerTexts(), [...facts, 'Laptop', active]);

    gateway.changeKey(key, 'status = 2');
    await sentinel.api('POST', '/sync/run');
    await page.goto(`${sentinel.origin}/admin/ui/bindings`);
    await see(row(page, display), disabled);
  });
}

test('the gateway’s name is only the owner field’s placeholder, and is never saved', async (t) => {
  const { id, display } = await sentinel.useNewKey(gateway.addUser('chen'), '', '192.0.2.2');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  const field = page.getByRole('textbox', { name: 'Owner', exact: true });
  async function saved() {
    const binding = await sentinel.api('GET', `/bindings/${id}`);
    return [binding.owner, binding.owner_from_gateway, binding.note];
  }
  assert.equal(await field.getAttribute('placeholder'), 'chen');

  await page.getByRole('textbox', { name: 'Note', exact: true }).fill('Nightly job');
  await button(page, 'Save').click();
  await see(row(page, display), 'Nightly job');
  assert.deepEqual(await saved(), ['chen', true, 'Nightly job']);
  assert.equal(await field.inputValue(), '');

  await enter(field, 'Data team');
  await see(row(page, display), /Data team\s*chen/);
  assert.deepEqual(await saved(), ['Data team', false, 'Nightly job']);

  await enter(field, '');
  await becomes(saved, ['chen', true, 'Nightly job']);
  await row(page, 'Data team').waitFor({ state: 'detached' });
  assert.equal(await field.inputValue(), '');
  assert.ok(await button(page, 'Save').isDisabled());
});

test('a holder’s names stay text, and stretch no page', async (t) => {
  const markup = (name) => `<b data-markup>${name}</b>${'W'.repeat(80)}`;
  const user = gateway.addUser(markup('user'), markup('email'), markup('group'));
  const { id, key } = await sentinel.useNewKey(user, markup('key'), '2001:db8:aaaa:bbbb::1');
  await sentinel.refuse(key, '198.51.100.3');
  const page = await openConsole(t, sentinel, '/');
  const tooWide = (boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).length;
  const boxes = page.locator('html, nav, :has(> table), .el-drawer__body');

  const byOwner = `/bindings?${new URLSearchParams({ owner: markup('user') })}`;
  for (const path of ['/bindings', byOwner, `/audit?binding=${id}`, '/review', '/owners']) {
    await page.goto(`${sentinel.origin}/admin/ui${path}`);
    for (const name of ['user', 'email', 'group']) await see(page, markup(name));
    assert.equal(await page.locator('[data-markup]').count(), 0, path);
    for (const width of [360, 768, 1024]) {
      await page.setViewportSize({ width, height: 740 });
      await eventually(async () =>
        assert.equal(await boxes.evaluateAll(tooWide), 0, `${path} at ${width}`),
      );
    }
  }

  await button(row(page, markup('user')), 'Ban').click();
  await see(dialog(page, 'Ban all keys'), markup('user'));
  assert.equal(await page.locator('[data-markup]').count(), 0);
});
