// A SQLite file with New API's tables, and a Sentinel that reads it.
import { execFileSync } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { displayOf, newKey, startSentinel } from './sentinel.js';

const TABLES = `
  CREATE TABLE users (id INTEGER PRIMARY KEY, username TEXT, email TEXT, "group" TEXT,
    status INTEGER DEFAULT 1, deleted_at DATETIME);
  CREATE TABLE tokens (id INTEGER PRIMARY KEY, user_id INTEGER, key TEXT, name TEXT,
    status INTEGER DEFAULT 1, expired_time INTEGER DEFAULT -1, remain_quota INTEGER DEFAULT 0,
    unlimited_quota NUMERIC DEFAULT 1, used_quota INTEGER DEFAULT 0, deleted_at DATETIME);`;

const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

export async function startSyncedSentinel(settings = {}) {
  const directory = await mkdtemp(join(tmpdir(), 'sentinel-gateway-'));
  const file = join(directory, 'one-api.db');
  const sql = (statement) =>
    execFileSync('sqlite3', ['-cmd', '.timeout 10000', file, statement], { encoding: 'utf8' });
  sql(TABLES);

  const sentinel = await startSentinel(() => ({
    GATEWAY_DB_URL: `sqlite:${file}`,
    GATEWAY_SYNC_SECONDS: 1,
    GATEWAY_SETTLE_SECONDS: 1,
    ...settings,
  }));

  const insert = (into, ...values) =>
    sql(`INSERT INTO ${into} VALUES (${values.map(quoted).join()}) RETURNING id`).trim();

  const gateway = {
    sql,
    addUser: (name, email = '', group = 'default') =>
      insert('users (username, email, "group")', name, email, group),
    addKey(user, name = '') {
      const key = newKey();
      insert('tokens (user_id, key, name)', user, key.slice(3), name);
      return { key, display: displayOf(key) };
    },
    changeKey: (key, change) => sql(`UPDATE tokens SET ${change} WHERE key = '${key.slice(3)}'`),
  };

  return {
    ...sentinel,
    gateway,

    /** A key of the gateway's user that has learned its address by use. */
    async useNewKey(user, name, address) {
      const { key, display } = gateway.addKey(user, name);
      await sentinel.statusFor(key, address);
      await sentinel.api('POST', '/sync/run');
      const { id } = await sentinel.api('POST', '/bindings/lookup', { key });
      return { id, key, display };
    },

    async stop() {
      await sentinel.stop();
      await rm(directory, { recursive: true, force: true });
    },
  };
}
