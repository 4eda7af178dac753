// The number of days that a list looks back, kept in the URL beside its page.
import { computed } from 'vue';
import { useFilters } from '../lists/filters';

export const DAYS = [1, 7, 30];

export function useDays() {
  const inUrl = useFilters('days');
  return computed({
    get: () => DAYS.find((count) => String(count) === inUrl.values.days) ?? 7,
    set: (count) => inUrl.set({ days: String(count) }),
  });
}
