// Free slots: where the console warns of one, and which actions make one.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, link, row, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { displayOf, newKey, startSentinel } from './harness/sentinel.js';
import { becomes } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

const FREE = 'The next address to use this key will be allowed.';
const message = (page) => page.locator('.el-message');

test('a free slot shows in the list, the details and the diagnosis until it is taken', async (t) => {
  const [open, full] = [await sentinel.learn('192.0.2.1'), await sentinel.learn('192.0.2.1')];
  await sentinel.api('PATCH', `/bindings/${open.id}`, { max_ips: 2 });
  const page = await openConsole(t, sentinel, '/bindings');
  await see(row(page, open.display), FREE);
  assert.equal(await row(page, full.display).getByText(FREE).count(), 0);

  await enter(page.getByLabel('Key not working?'), open.key);
  await see(dialog(page, 'Diagnosis'), FREE);
  await link(dialog(page, 'Diagnosis'), open.display).click();
  await see(dialog(page, open.display), FREE);

  assert.equal(await sentinel.statusFor(open.key, '198.51.100.1'), 200);
  await page.reload();
  await see(dialog(page, open.display), '198.51.100.1');
  assert.equal(await page.getByText(FREE).count(), 0);
});

test('a free slot is named in Chinese too', async (t) => {
  const { id } = await sentinel.api('POST', '/bindings', { key: newKey() });
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`, { locale: 'zh-CN' });
  await see(page.getByRole('dialog'), '下一个使用该密钥的地址将被允许。');
});

test('an import’s preview marks the new and the changed rows that have a free slot', async (t) => {
  const [open, listed] = [newKey(), newKey()];
  const raised = await sentinel.bind('192.0.2.2');
  const page = await openConsole(t, sentinel, '/bindings');
  await button(page, 'Import').click();
  const form = dialog(page, 'Import bindings');
  await form.getByText('Also update keys that are bound already').click();
  await form
    .getByLabel('Or paste a list')
    .fill(`key,allowed_ips,max_ips\n${open},,\n${listed},192.0.2.2,\n${raised.key},,3`);

  await see(row(form, displayOf(open)), FREE);
  await see(row(form, raised.display), FREE);
  assert.equal(await row(form, displayOf(listed)).getByText(FREE).count(), 0);
});

test('raising the slots warns first, and lowering them says which address went', async (t) => {
  const { id, key, display } = await sentinel.learn('192.0.2.3');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  const details = dialog(page, display);

  await details.getByLabel('Networks it may hold').fill('2');
  await see(details, /If a slot is then free, the next address to use this key will be allowed/);
  await button(details, 'Save').click();
  await see(message(page), `Binding saved. ${FREE}`);
  assert.equal(await sentinel.statusFor(key, '198.51.100.3'), 200);

  await details.getByLabel('Networks it may hold').fill('1');
  await see(details, 'Learned addresses that no longer fit are removed');
  await button(details, 'Save').click();
  await see(message(page), 'Removed from the rule: 192.0.2.3.');
  assert.equal(await sentinel.statusFor(key, '192.0.2.3'), 403);
});

test('a binding with no slots saves its note, and nothing else is sent', async (t) => {
  const { id, key, display } = await sentinel.learn('192.0.2.4');
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);
  const details = dialog(page, display);
  const sent = [];
  page.on('request', (call) => call.method() === 'PATCH' && sent.push(call.postDataJSON()));
  async function saveNote(note) {
    await becomes(() => details.getByLabel('Networks it may hold').inputValue(), '0');
    await details.getByLabel('Networks it may hold').click();
    await details.getByRole('textbox', { name: 'Note' }).fill(note);
    await button(details, 'Save').click();
    await becomes(async () => (await sentinel.api('GET', `/bindings/${id}`)).note, note);
  }

  await button(details, 'Remove 192.0.2.4').click();
  await button(dialog(page, 'Remove 192.0.2.4?'), 'Remove').click();
  await saveNote('On leave');
  await page.reload();
  await saveNote('Has left');
  assert.deepEqual(sent, [{ note: 'On leave' }, { note: 'Has left' }]);
  assert.equal(await sentinel.statusFor(key, '198.51.100.4'), 403);
});

test('the review warns of a free slot, and a move says which address went', async (t) => {
  const { key, display } = await sentinel.learn('192.0.2.5');
  await sentinel.refuse(key, '198.51.100.5');
  const page = await openConsole(t, sentinel, `/review?q=${display}`);

  await button(row(page, display), 'Add a slot').click();
  await see(dialog(page, 'another slot'), /the next address to use this key will be allowed/);
  await button(dialog(page, 'another slot'), 'Cancel').click();

  await button(row(page, display), 'Move').click();
  await button(dialog(page, 'Move sk-'), 'Move').click();
  await see(message(page), `Moved ${display}. Removed from the rule: 192.0.2.5.`);
});

test('resetting a key’s addresses keeps what unbinding would erase, and is audited', async (t) => {
  const { id, key, display } = await sentinel.bind('192.0.2.6', 'Laptop', 'Mei');
  await sentinel.api('PATCH', `/bindings/${id}`, { rate_limit: 30 });
  const page = await openConsole(t, sentinel, `/bindings?binding=${id}`);

  await button(page, 'Unbind').click();
  await see(dialog(page, 'Unbind sk-'), 'This erases the addresses, owner, note, limits and pass.');
  await see(dialog(page, 'Unbind sk-'), FREE);
  await button(dialog(page, 'Unbind sk-'), 'Cancel').click();

  await button(page, 'Reset addresses').click();
  await see(dialog(page, 'Reset the addresses of'), FREE);
  await button(dialog(page, 'Reset the addresses of'), 'Reset addresses').click();
  await see(message(page), `Reset the addresses of ${display} (Mei).`);
  await see(page.locator('.el-drawer'), FREE);
  const { owner, note, rate_limit } = await sentinel.api('GET', `/bindings/${id}`);
  assert.deepEqual([owner, note, rate_limit], ['Mei', 'Laptop', 30]);
  assert.equal(await sentinel.statusFor(key, '198.51.100.6'), 200);
  assert.equal(await sentinel.statusFor(key, '192.0.2.6'), 403);

  await page.goto(`${sentinel.origin}/admin/ui/audit`);
  await see(row(page, 'Reset addresses'), display);
});

test('addresses are reset in bulk, and a ban stays', async (t) => {
  const active = await sentinel.bind('192.0.2.7', 'Old office');
  const banned = await sentinel.bind('192.0.2.7', 'Old office');
  await sentinel.api('POST', '/bindings/ban', { id: banned.id });
  const page = await openConsole(t, sentinel, '/bindings?q=Old+office');

  await page.locator('thead label').click();
  await button(page.getByRole('group', { name: '2 selected' }), 'Reset addresses').click();
  await button(dialog(page, 'Reset the addresses of 2 keys?'), 'Reset addresses').click();
  await see(row(page, active.display), FREE);
  assert.equal(await row(page, banned.display).getByText(FREE).count(), 0);
  assert.equal(await sentinel.statusFor(active.key, '198.51.100.7'), 200);
  assert.equal(await sentinel.statusFor(banned.key, '198.51.100.7'), 403);
});
