// "My key stopped working": from what the colleague sends to a key that works again.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { button, dialog, enter, link, see } from './harness/actions.js';
import { openConsole } from './harness/browser.js';
import { newKey, startSentinel } from './harness/sentinel.js';

const sentinel = await startSentinel();
after(sentinel.stop);

const paste = (page, text) => enter(page.getByLabel('Key not working?'), text);

test('a pasted key shows the refused address, and two more clicks allow it', async (t) => {
  const { key } = await sentinel.bind('192.0.2.10', 'Design laptop');
  await sentinel.refuse(key, '198.51.100.20');
  const page = await openConsole(t, sentinel, '/');

  await paste(page, key);
  await see(dialog(page, 'Diagnosis'), 'Used from outside its rule');
  await button(page, 'Allow this address').click();
  await button(page, 'Allow').click();

  await see(page, 'Nothing is blocking this key');
  assert.equal(await sentinel.statusFor(key, '198.51.100.20'), 200);
  assert.equal(await sentinel.statusFor(key, '192.0.2.10'), 200);
});

test('an address that a free slot would now take is not reported as refused', async (t) => {
  const { id, key } = await sentinel.learn('192.0.2.19');
  await sentinel.refuse(key, '198.51.100.19');
  await sentinel.api('PATCH', `/bindings/${id}`, { max_ips: 2 });
  const page = await openConsole(t, sentinel, '/');

  await paste(page, key);
  await see(dialog(page, 'Diagnosis'), 'Nothing is blocking this key');
  await see(dialog(page, 'Diagnosis'), 'The next address to use this key will be allowed.');
  assert.equal(await button(page, 'Allow this address').count(), 0);
  assert.equal(await sentinel.statusFor(key, '198.51.100.19'), 200);
});

test('a pasted error leads to its key, and an IPv6 client is allowed with its /64', async (t) => {
  const { key } = await sentinel.bind('192.0.2.11', 'Home office');
  const error = await sentinel.refuse(key, '2001:db8:5:6::77');
  const page = await openConsole(t, sentinel, '/audit');

  await paste(page, error);
  await see(dialog(page, 'Keys intercepted from 2001:db8:5:6::77'), 'Home office');
  await button(page, 'Allow this address').click();
  await page.getByText('Replace the rule with it').click();
  await button(page, 'Allow').click();

  await see(page, '2001:db8:5:6::/64 is now allowed.');
  assert.equal(await sentinel.statusFor(key, '2001:db8:5:6::1234'), 200);
  assert.equal(await sentinel.statusFor(key, '192.0.2.11'), 403);
});

test('a banned key is explained and unbanned by keyboard alone', async (t) => {
  const { id, key } = await sentinel.bind('192.0.2.12');
  await sentinel.api('POST', '/bindings/ban', { id });
  const page = await openConsole(t, sentinel, '/');
  await see(page, 'Allowed today');

  await page.keyboard.press('/');
  await page.keyboard.insertText(`Authorization: Bearer ${key}`);
  await page.keyboard.press('Enter');
  await see(page, 'This key is banned');
  // Past the close button and the key's link.
  for (const press of ['Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(press);
  await dialog(page, 'Unban sk-').locator('button:focus').waitFor();
  await page.keyboard.press('Enter');

  await see(page, 'Nothing is blocking this key');
  assert.equal(await sentinel.statusFor(key, '192.0.2.12'), 200);
});

test('a key that was refused its first use is bound from the diagnosis', async (t) => {
  await sentinel.api('PUT', '/settings', { first_use_networks: ['192.0.2.0/24'] });
  t.after(() => sentinel.api('PUT', '/settings', { first_use_networks: null }));
  const key = newKey();
  await sentinel.refuse(key, '203.0.113.30');
  const page = await openConsole(t, sentinel, '/');

  await paste(page, key);
  await see(page, 'Not allowed to bind from there');
  await button(page, 'Bind it here').click();
  await button(page, 'Bind').click();

  await see(page, 'Nothing is blocking this key');
  assert.equal(await sentinel.statusFor(key, '203.0.113.30'), 200);
});

test('an unknown key and a quiet address each get an answer', async (t) => {
  const page = await openConsole(t, sentinel, '/');
  await paste(page, newKey());
  await see(page, 'This key has no binding');
  await page.keyboard.press('Escape');
  await dialog(page, 'Diagnosis').waitFor({ state: 'detached' });
  await paste(page, '203.0.113.250');
  await see(page, 'No key was intercepted from this address');
});

test('a key is found in a chat message, a sentence or a URL', async (t) => {
  const { key, display } = await sentinel.bind('192.0.2.13');
  const page = await openConsole(t, sentinel, '/');
  for (const message of [
    `我的密钥：${key}不能用了`,
    `My key is ${key}.`,
    `It fails (“${key}”)`,
    `https://gateway.example/v1beta/models?key=${key}&alt=sse`,
  ]) {
    await paste(page, message);
    await link(dialog(page, 'Diagnosis'), display).waitFor();
    await page.keyboard.press('Escape');
    await dialog(page, 'Diagnosis').waitFor({ state: 'detached' });
  }
});

test('an error that also names the server leads to the client’s address', async (t) => {
  const { key } = await sentinel.bind('192.0.2.14', 'Notebook');
  const error = await sentinel.refuse(key, '198.51.100.14');
  const page = await openConsole(t, sentinel, '/');

  await paste(page, `POST http://192.0.2.200:7000/v1/messages: 403 ${error}`);
  await see(dialog(page, 'Keys intercepted from 198.51.100.14'), 'Notebook');
});

test('the refused key is not hidden behind those that work, and can be banned', async (t) => {
  const { key, display } = await sentinel.bind('192.0.2.15', 'Lab bench');
  for (let count = 0; count < 8; count += 1) await sentinel.bind('192.0.2.15', 'Lab bench');
  await sentinel.refuse(key, '198.51.100.15');
  const page = await openConsole(t, sentinel, '/');

  await paste(page, 'Lab bench');
  const first = dialog(page, 'Diagnosis').getByRole('article').first();
  await link(first, display).waitFor();
  await see(page, '4 more keys match');
  await button(first, 'Ban').click();
  await button(dialog(page, 'Ban sk-'), 'Ban').click();
  await see(first, 'This key is banned');
});

test('New API’s mask of a key finds it', async (t) => {
  const { key, display } = await sentinel.bind('192.0.2.16');
  const page = await openConsole(t, sentinel, '/');
  await paste(page, `Mine is ${key.slice(3, 7)}**********${key.slice(-4)}.`);
  await link(dialog(page, 'Diagnosis'), display).waitFor();
});

test('a Chinese error with a link leads to the client’s address', async (t) => {
  await sentinel.api('PUT', '/settings', { self_service: 'on', language: 'zh' });
  t.after(() => sentinel.api('PUT', '/settings', { self_service: null, language: null }));
  const { key } = await sentinel.bind('192.0.2.17', 'Front desk');
  const error = await sentinel.refuse(key, '198.51.100.17');
  const page = await openConsole(t, sentinel, '/');

  await paste(page, `POST http://192.0.2.200:7000/v1/messages: 403 ${error}`);
  await see(dialog(page, 'Keys intercepted from 198.51.100.17'), 'Front desk');
});

test('a pasted pass is recognised, and is sent nowhere', async (t) => {
  const { id } = await sentinel.bind('192.0.2.18');
  const { pass, url } = await sentinel.api('POST', `/bindings/${id}/pass`);
  const page = await openConsole(t, sentinel, '/');
  const sent = [];
  page.on('request', (request) => sent.push(request.url(), ...Object.values(request.headers())));
  for (const message of [pass, url, `My key ${pass} fails`]) {
    await paste(page, message);
    await see(dialog(page, 'Diagnosis'), 'That is a pass, not a key');
    await page.getByRole('status', { name: 'Loading' }).waitFor({ state: 'detached' });
    assert.equal(await button(page, 'Bind a key').count(), 0);
    await page.keyboard.press('Escape');
    await dialog(page, 'Diagnosis').waitFor({ state: 'detached' });
  }
  assert.ok(!sent.join().includes(pass));
});

test('a bound key without the shape of one is found, and enters no URL', async (t) => {
  const key = 'team%41key';
  await sentinel.api('POST', '/bindings', { key, note: 'Own format', binding_mode: 'all' });
  const page = await openConsole(t, sentinel, '/audit');
  const urls = [];
  page.on('request', (request) => urls.push(decodeURIComponent(request.url())));
  await paste(page, key);
  await see(dialog(page, 'Diagnosis'), 'Own format');
  assert.ok(!urls.join(' ').includes(key));
});

test('a very long paste gets an answer, in a request that a proxy lets through', async (t) => {
  const page = await openConsole(t, sentinel, '/audit');
  const sizes = [];
  page.on('request', (request) =>
    sizes.push(request.url().length + JSON.stringify(request.headers()).length),
  );
  for (const message of [`sk-${'a'.repeat(9000)}`, '%,'.repeat(5000), '错误😀 '.repeat(3000)]) {
    await paste(page, message);
    await see(dialog(page, 'Diagnosis'), 'No key, owner or note matches that');
    await page.keyboard.press('Escape');
    await dialog(page, 'Diagnosis').waitFor({ state: 'detached' });
  }
  assert.ok(Math.max(...sizes) < 8192);
});

test('every refusal that leaves no intercept is explained by its code', async (t) => {
  const metrics = await (await fetch(`http://127.0.0.1:${sentinel.opsPort}/metrics`)).text();
  const served = ['allowed', 'no_key', 'monitored', 'failed_open', 'preflight', 'self_service'];
  const intercepted = [
    'ip_not_allowed',
    'key_banned',
    'first_use_not_allowed',
    'device_not_allowed',
    'device_required',
  ];
  const codes = metrics
    .match(/(?<=^sentinel_requests_total\{outcome=")\w+/gm)
    .filter((code) => ![...served, ...intercepted].includes(code));
  assert.ok(codes.includes('rate_limited'));

  const page = await openConsole(t, sentinel, '/audit');
  const explanations = new Set();
  for (const code of codes) {
    await paste(page, `{"error": {"code": "${code}"}}`);
    explanations.add(await dialog(page, 'Diagnosis').locator('.el-alert').innerText());
    await page.keyboard.press('Escape');
    await dialog(page, 'Diagnosis').waitFor({ state: 'detached' });
  }
  assert.equal(explanations.size, codes.length);
});
