// Moves records into the past, for what would otherwise take days to come about.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

const run = ({ directory }, statement) =>
  execFileSync('sqlite3', ['-cmd', '.timeout 10000', join(directory, 'sentinel.db'), statement]);

/** For a binding that was never used. */
export const makeIdle = (sentinel, id) =>
  run(
    sentinel,
    `UPDATE sentinel_bindings SET created_at = 1, imported_at = 0, last_noticed_at = 0 WHERE id = ${id}`,
  );

export function backdateActivity(sentinel, network, days) {
  const [seconds, sources] = [
    days * 86_400,
    `sentinel_activity_sources WHERE network = '${network}'`,
  ];
  run(
    sentinel,
    `UPDATE sentinel_activity SET hour = hour - ${seconds} WHERE source_id IN (SELECT id FROM ${sources});
     UPDATE sentinel_activity_sources SET first_at = first_at - ${seconds}, last_hour = last_hour - ${seconds}
     WHERE network = '${network}'`,
  );
}
