// A setting's label and value in running text.
import { formatNumber } from '../locale/format';
import { labelFor, listed } from '../locale/language';
import { words } from '../locale/words';
import { explanations } from './explanations';
import { FIELDS, type SettingName } from './fields';
import { text } from './text';

const isKnown = (name: string): name is SettingName => Object.hasOwn(FIELDS, name);

export const labelOf = (name: string) => (isKnown(name) ? explanations.value[name][0] : name);

export function describeValue(name: string, value: unknown) {
  if (Array.isArray(value)) return listed(value) || words.value.anyAddress;
  const control = isKnown(name) ? FIELDS[name][1] : undefined;
  if (control?.kind !== 'number') return labelFor(text.value.choices, String(value));
  if (value === 0 && name !== 'moves_per_day') return text.value.choices.off;
  if (control.unit === 'bits') return `/${value}`;
  const isTime = ['seconds', 'minutes', 'days'].includes(control.unit);
  const number = formatNumber(Number(value));
  return isTime ? text.value.duration(number, text.value.units[control.unit]) : number;
}
