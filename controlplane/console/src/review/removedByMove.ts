// What a move took out of the rules. The reply to a decision only counts keys, so they are read again.
import { getBinding } from '../api/bindings';
import type { ReviewRow } from './api';

async function removedFrom({ binding_id, bound_ip }: ReviewRow) {
  if (!binding_id || bound_ip === 'NONE') return [];
  // The move has been made, and must not look failed because this could not be read.
  const moved = await getBinding(binding_id).catch(() => null);
  return moved ? bound_ip.split(', ').filter((value) => !moved.allowed_ips.includes(value)) : [];
}

/** `rows` are as they were before the move. */
export const removedByMove = async (rows: ReviewRow[]) => [
  ...new Set((await Promise.all(rows.map(removedFrom))).flat()),
];
