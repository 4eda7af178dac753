// Hours as the timeline places and names them.
import { formatClock, formatDay, formatDayAndClock } from '../locale/format';

export const HOUR_MS = 3_600_000;

export const startOfHour = (time: number) => time - (time % HOUR_MS);

/** The hours of a timeline, of which the present one is the last. */
export interface Axis {
  start: number;
  length: number;
  ticks: { column: number; label: string }[];
}

const MOST_TICKS = 8;

export function axisFor(days: number): Axis {
  const length = days * 24 + 1;
  const start = startOfHour(Date.now()) - (length - 1) * HOUR_MS;
  const step = days === 1 ? 6 : 24;
  // Counted by the local clock, so that a change to summer time moves no tick off its midnight.
  const tick = new Date(start);
  const ticks = [];
  for (
    tick.setHours(0, 0, 0, 0);
    +tick < start + length * HOUR_MS;
    tick.setHours(tick.getHours() + step)
  ) {
    const label = (tick.getHours() ? formatClock : formatDay)(+tick);
    if (+tick >= start) ticks.push({ column: (+tick - start) / HOUR_MS, label });
  }
  const every = Math.ceil(ticks.length / (days > 7 ? MOST_TICKS - 2 : MOST_TICKS));
  return { start, length, ticks: ticks.filter((_, index) => index % every === 0) };
}

export const columnOf = (hour: string, { start }: Axis) => (Date.parse(hour) - start) / HOUR_MS;

export interface Period {
  start: number;
  end: number;
}

/** Hours that follow each other are one period. The earliest comes first. */
export function periodsOf(hours: string[]) {
  const periods: Period[] = [];
  for (const start of hours.map(Date.parse).sort((left, right) => left - right)) {
    const last = periods.at(-1);
    if (last?.end === start) last.end += HOUR_MS;
    else periods.push({ start, end: start + HOUR_MS });
  }
  return periods;
}

export function describePeriod({ start, end }: Period) {
  const endsThatDay = formatDay(start) === formatDay(end - 1);
  return `${formatDayAndClock(start)}–${(endsThatDay ? formatClock : formatDayAndClock)(end)}`;
}

export function describeHour(hour: string) {
  const start = Date.parse(hour);
  return describePeriod({ start, end: start + HOUR_MS });
}
