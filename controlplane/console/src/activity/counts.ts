// The three counts that activity has for an hour or a lane.
import { formatNumber } from '../locale/format';
import { text } from './text';

export const COUNTS = ['served', 'refused', 'limited'] as const;

export type Counts = Record<(typeof COUNTS)[number], number>;

export const describeCounts = (counts: Counts) =>
  COUNTS.filter((name) => counts[name])
    .map((name) => `${text.value.counts[name]} ${formatNumber(counts[name])}`)
    .join(' · ');
