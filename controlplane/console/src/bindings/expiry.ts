// How long an entry lasts, as it is chosen in a form.
import { toLocalInput } from '../lists/period';

export const DURATIONS = ['day', 'week', 'date', 'always'] as const;

export interface Expiry {
  duration: (typeof DURATIONS)[number];
  /** The last day, in the local zone. */
  date: string;
}

const DAY_MS = 86_400_000;

/** The day that holds the last moment before an end. */
export const lastDayOf = (end: string) =>
  toLocalInput(new Date(Date.parse(end) - 1).toISOString()).slice(0, 10);

const endOfDay = (date: string) => new Date(`${date}T23:59:59`);

export const isValidExpiry = ({ duration, date }: Expiry) =>
  duration !== 'date' || +endOfDay(date) > Date.now();

export function expiresAt({ duration, date }: Expiry) {
  if (duration === 'always') return undefined;
  if (duration === 'date') return endOfDay(date).toISOString();
  return new Date(Date.now() + (duration === 'day' ? 1 : 7) * DAY_MS).toISOString();
}
