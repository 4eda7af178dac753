// A log's time filter: a period that ends now, or two moments.
import { oneOf } from './filters';

const HOURS = { '1h': 1, '24h': 24, '7d': 7 * 24, '30d': 30 * 24 };

const PERIODS = ['1h', 'today', '24h', '7d', '30d', 'custom'] as const;

export interface TimeFilter {
  period?: (typeof PERIODS)[number];
  from?: string;
  to?: string;
}

export type Bound = 'from' | 'to';

/** A typed day or minute is included whole: it counts from its start, and to its end. */
export function toUtc(bound: Bound, time = '') {
  const [start, end] = ['0000-00-00T00:00:00.000', '0000-00-00T23:59:59.999'];
  const isLocal = /^\d{4}-\d\d-\d\d(T\d\d:\d\d)?$/.test(time);
  const moment = new Date(
    isLocal ? time + (bound === 'from' ? start : end).slice(time.length) : time,
  );
  return Number.isNaN(+moment) ? undefined : moment.toISOString();
}

/** The value of a `datetime-local` input, which has no time zone. */
export function toLocalInput(time?: string) {
  if (!time) return '';
  const moment = new Date(time);
  return new Date(+moment - moment.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

export function timeFilterOf(values: Partial<Record<keyof TimeFilter, string>>): TimeFilter {
  const [from, to] = [toUtc('from', values.from), toUtc('to', values.to)];
  return { from, to, period: from || to ? 'custom' : oneOf(PERIODS, values.period) };
}

export function boundsOf({ period, from, to }: TimeFilter) {
  if (!period || period === 'custom') return { from, to };
  if (period === 'today') return { from: new Date(new Date().setHours(0, 0, 0, 0)).toISOString() };
  return { from: new Date(Date.now() - HOURS[period] * 3_600_000).toISOString() };
}
