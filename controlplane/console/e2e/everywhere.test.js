// What must hold on every page: text stays text, viewers only read, and any screen will do.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, link, rows, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { startSentinel } from './harness/sentinel.js';
import { becomes, eventually } from './harness/wait.js';

const sentinel = await startSentinel();
after(sentinel.stop);

const NOTE = '<img src=x onerror=alert(1)><b data-markup>note</b>';
const AGENT = '<script>alert(2)</script><b data-markup>agent</b>';
const OWNER = '<b data-markup>owner</b>';
const NAME = '<b data-markup>script</b>';
const PLAN = '<b data-markup>plan';

const { id, key, display } = await sentinel.bind('2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff');
await sentinel.api('PATCH', `/bindings/${id}`, { note: NOTE, owner: OWNER });
await sentinel.api('POST', `/bindings/${id}/entries`, { value: '192.0.2.1', label: NAME });
await sentinel.api('POST', `/bindings/${id}/moves`, { address: '2001:db8:9999:8888::1' });
await sentinel.api('POST', `/bindings/${id}/pass`);
await sentinel.api('POST', '/networks', { name: 'office', addresses: ['203.0.113.0/24'] });
await sentinel.refuse(key, '2001:db8:1111:2222:3333:4444:5555:6666', { 'user-agent': AGENT });
await sentinel.api('POST', '/plans', {
  name: PLAN,
  groups: [OWNER],
  settings: { device_limit: 1 },
});
await sentinel.api('POST', '/bindings/plan', { id, plan: PLAN });
await eventually(async () => assert.ok((await sentinel.api('GET', '/activity')).total));
const viewer = await sentinel.api('POST', '/tokens', { name: NAME, role: 'viewer' });

/** Each page, with a text that shows that it has loaded. */
const PAGES = [
  ['/', NOTE],
  ['/review', OWNER],
  ['/bindings', NOTE],
  [`/bindings?binding=${id}`, AGENT],
  ['/bindings/networks', '@office'],
  ['/bindings/archive', 'The archive is empty'],
  ['/owners', OWNER],
  ['/plans', PLAN],
  ['/activity', OWNER],
  ['/activity/new', 'What is new'],
  ['/activity/shared', 'No key looks shared'],
  ['/intercepts', AGENT],
  ['/audit', NOTE],
  ['/settings', 'Webhook URL'],
  ['/no/such/page', 'There is no such page'],
  ['/settings/tokens', NAME],
];

async function onEveryPage(page, check) {
  for (const [path, text] of PAGES) {
    await page.goto(`${sentinel.origin}/admin/ui${path}`);
    await see(page, text);
    await check(path);
  }
}

test('markup in a note, a user agent or a name stays text', async (t) => {
  const page = await openConsole(t, sentinel, '/');
  const isText = async (where) =>
    assert.equal(await page.locator('[data-markup]').count(), 0, where);
  await onEveryPage(page, isText);

  await button(page, 'Revoke').click();
  await see(dialog(page, 'Revoke'), NAME);
  await isText('the confirmation');
  await button(page, 'Cancel').click();

  await enter(page.getByLabel('Key not working?'), key);
  await see(dialog(page, 'Diagnosis'), AGENT);
  await isText('the diagnosis');
});

test('a viewer sees every page, and nothing that would change something', async (t) => {
  const page = await openConsole(t, sentinel, '/', { token: viewer.token });
  const changing =
    /^(Add|Allow|Archive|Assign|Ban|Bind|Change|Delete|Edit|Free|Import|Label|Start|Make|Move|New|Remove|Replace|Reset|Revoke|Save|Send|Switch it|Unb)/;
  const fields = page.locator('.el-form :is(input, textarea):enabled, [type=checkbox]:enabled');
  async function isReadOnly(where) {
    assert.equal(await page.getByRole('button', { name: changing }).count(), 0, where);
    assert.equal(await fields.count(), 0, where);
  }
  await see(page, 'Read-only');
  await onEveryPage(page, isReadOnly);

  await enter(page.getByLabel('Key not working?'), key);
  await see(page, 'Used from outside its rule');
  await isReadOnly('the diagnosis');
});

test('no page or table scrolls sideways on a phone or a tablet', async (t) => {
  const page = await openConsole(t, sentinel, '/');
  const tooWide = (boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).length;
  await onEveryPage(page, async (path) => {
    for (const width of [360, 768, 1024]) {
      await page.setViewportSize({ width, height: 740 });
      await eventually(async () =>
        assert.equal(
          await page.locator('html, :has(> table)').evaluateAll(tooWide),
          0,
          `${path} at ${width}`,
        ),
      );
    }
  });
});

test('language and theme follow the browser until they are chosen, and are then kept', async (t) => {
  const page = await openConsole(t, sentinel, '/bindings', {
    locale: 'zh-CN',
    colorScheme: 'dark',
  });
  const look = () => page.locator('html').evaluate((root) => [root.lang, root.className]);
  await see(rows(page), '正常');
  assert.deepEqual(await look(), ['zh-CN', 'dark']);

  await button(page, 'English').click();
  await button(page, 'Switch to light').click();
  await page.reload();
  await see(rows(page), 'Active');
  await becomes(look, ['en', '']);
});

test('a page that cannot load says why, and recovers', async (t) => {
  const page = await openConsole(t, sentinel, '/audit', {
    failures: ['ERR_INTERNET_DISCONNECTED'],
  });
  await see(page, NOTE);
  await page.context().setOffline(true);
  await link(page, 'Bindings').click();
  await see(page, 'The control plane did not answer.');

  await page.context().setOffline(false);
  await button(page, 'Try again').click();
  await see(rows(page), display);
});
