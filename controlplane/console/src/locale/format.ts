// Numbers and times in the reader's language and time zone.
import { computed, ref } from 'vue';
import { language, translated } from './language';

// English readers keep their own region's order of day and month.
const locale = computed(() =>
  language.value === 'en' && navigator.language.startsWith('en-')
    ? navigator.language
    : language.value,
);
const dates = (options: Intl.DateTimeFormatOptions) =>
  computed(() => new Intl.DateTimeFormat(locale.value, options));

const numbers = computed(() => new Intl.NumberFormat(locale.value));
const compact = computed(() => new Intl.NumberFormat(locale.value, { notation: 'compact' }));
const relativeTimes = computed(() => new Intl.RelativeTimeFormat(locale.value));
const moments = dates({ dateStyle: 'medium', timeStyle: 'medium' });
const days = dates({ month: 'short', day: 'numeric', timeZone: 'UTC' });
const localDays = dates({ month: 'short', day: 'numeric' });
const clockTimes = dates({ hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });
const countries = computed(
  () => new Intl.DisplayNames(locale.value, { type: 'region', style: 'short' }),
);
const justNow = translated('just now', '刚刚');

const tick = ref(Date.now());
setInterval(() => (tick.value = Date.now()), 20_000);

export const formatNumber = (value: number) => numbers.value.format(value);
export const formatCompact = (value: number) => compact.value.format(value);
export const formatMoment = (time: string) => moments.value.format(new Date(time));
export const formatCountry = (code: string) => countries.value.of(code) ?? code;
export const formatUtcDay = (date: string) => days.value.format(new Date(date));
export const formatDay = (time: number) => localDays.value.format(time);
export const formatClock = (time: number) => clockTimes.value.format(time);
export const formatDayAndClock = (time: number) => `${formatDay(time)} ${formatClock(time)}`;

export const counted = (count: number, noun: string) =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;

const SECONDS_IN = [
  ['day', 86_400],
  ['hour', 3_600],
  ['minute', 60],
] as const;

export function formatAge(time: string) {
  const age = (tick.value - Date.parse(time)) / 1000;
  const largest = SECONDS_IN.find(([, seconds]) => age >= seconds);
  if (!largest) return justNow.value;
  return relativeTimes.value.format(-Math.floor(age / largest[1]), largest[0]);
}
