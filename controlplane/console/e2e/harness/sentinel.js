// Runs the real binary in standalone mode, and acts as its API's and its proxy's clients.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { freePorts } from './loopback.js';
import { eventually } from './wait.js';

export const PASSWORD = 'browser-test-password';

const BINARY = resolve(
  process.env.SENTINEL_BIN_DIR ?? join(import.meta.dirname, '../../../../target/debug'),
  'sentinel-controlplane',
);

export const newKey = () => `sk-${randomBytes(24).toString('hex')}`;
export const newDevice = () => randomBytes(16).toString('hex');
export const displayOf = (key) => `${key.slice(0, 7)}...${key.slice(-4)}`;

/** `settingsFor` gets the admin origin, which single sign-on has to know before the start. */
export async function startSentinel(settingsFor = () => ({})) {
  const [proxyPort, adminPort, opsPort] = await freePorts(3);
  const origin = `http://127.0.0.1:${adminPort}`;
  const directory = await mkdtemp(join(tmpdir(), 'sentinel-console-'));
  // Its own directory and environment, so that a developer's settings cannot reach it.
  const child = spawn(BINARY, ['standalone', '--demo', '--data-dir', directory], {
    cwd: directory,
    env: {
      CONSOLE_DIR: process.env.CONSOLE_DIR && resolve(process.env.CONSOLE_DIR),
      LISTEN_HOST: '127.0.0.1',
      APP_PORT: proxyPort,
      ADMIN_PORT: adminPort,
      DATAPLANE_OPS_PORT: opsPort,
      ADMIN_PASSWORD: PASSWORD,
      TRUSTED_PROXY_IPS: '127.0.0.1',
      ...(await settingsFor(origin)),
    },
  });
  let log = '';
  for (const output of [child.stdout, child.stderr]) output.on('data', (text) => (log += text));
  await once(child, 'spawn');
  const exited = once(child, 'exit');

  async function stop() {
    child.kill('SIGKILL');
    await exited;
    await rm(directory, { recursive: true, force: true });
  }

  try {
    for (const url of [`${origin}/health`, `http://127.0.0.1:${opsPort}/readyz`]) {
      await eventually(async () => assert.ok((await fetch(url)).ok));
    }
  } catch (cause) {
    await stop();
    throw new Error(`Sentinel did not become ready:\n${log}`, { cause });
  }
  return { origin, proxyPort, opsPort, directory, stop, ...clientsOf(origin, proxyPort) };
}

function clientsOf(origin, proxyPort) {
  const send = (token, method, path, body) =>
    fetch(`${origin}/admin/api${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: body && JSON.stringify(body),
    });

  let session;
  async function adminToken() {
    session ??= send('', 'POST', '/login', { password: PASSWORD }).then((reply) => reply.json());
    return (await session).access_token;
  }

  async function api(method, path, body) {
    const reply = await send(await adminToken(), method, path, body);
    const text = await reply.text();
    assert.ok(reply.ok, `${method} ${path}: ${reply.status} ${text}`);
    return text && JSON.parse(text);
  }

  async function request(key, address, headers = {}) {
    const reply = await fetch(`http://127.0.0.1:${proxyPort}/v1/models`, {
      headers: { authorization: `Bearer ${key}`, 'x-real-ip': address, ...headers },
    });
    return { status: reply.status, text: await reply.text() };
  }

  return {
    send,
    adminToken,
    api,
    request,
    statusFor: async (key, address) => (await request(key, address)).status,

    /** A working request, from the device with this id or with none. */
    async chatFrom(key, address, device) {
      const reply = await fetch(`http://127.0.0.1:${proxyPort}/v1/chat/completions`, {
        method: 'POST',
        headers: {
          authorization: `Bearer ${key}`,
          'content-type': 'application/json',
          'user-agent': 'OpenAI/Python 1.50.0',
          'x-real-ip': address,
          ...(device && { 'x-sentinel-device': device }),
        },
        body: JSON.stringify({ model: 'demo', messages: [{ role: 'user', content: 'Hello' }] }),
      });
      await reply.text();
      return reply.status;
    },

    /** What a holder's curl line does. Returns the answer's code. */
    async usePass(pass, address) {
      const reply = await fetch(`http://127.0.0.1:${proxyPort}/_sentinel/api/allow`, {
        method: 'POST',
        headers: { authorization: `Bearer ${pass}`, 'x-real-ip': address },
      });
      return (await reply.json()).code;
    },

    async bind(address, note = '', owner = '') {
      const key = newKey();
      const rule = { binding_mode: 'single', allowed_ips: [address] };
      const { id } = await api('POST', '/bindings', { key, note, owner, ...rule });
      return { id, key, display: displayOf(key) };
    },

    /** A key that has learned its address by use. */
    async learn(address) {
      const key = newKey();
      assert.equal((await request(key, address)).status, 200);
      const { id } = await api('POST', '/bindings/lookup', { key });
      return { id, key, display: displayOf(key) };
    },

    /** Has a key refused, waits until that is in the log, and returns what its holder saw. */
    async refuse(key, address, headers) {
      const { status, text } = await request(key, address, headers);
      assert.equal(status, 403);
      const query = new URLSearchParams({ ip: address, q: displayOf(key) });
      await eventually(async () => assert.ok((await api('GET', `/logs?${query}`)).total));
      return text;
    },
  };
}
