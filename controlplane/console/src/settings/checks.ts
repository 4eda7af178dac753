// What is wrong with a setting's value, or risky about it, before it is saved.
import { isEntry } from '../input/addresses';
import { isInRange } from '../input/numbers';
import { FIELDS, type SettingName } from './fields';
import { text } from './text';

/** Below these, a learned network holds many of a provider's customers. */
const WIDE_BELOW: Partial<Record<SettingName, number>> = { bind_prefix_v4: 24, bind_prefix_v6: 48 };

/** Typing beside the mask of a saved secret would save the mask. */
export const hasMask = (name: SettingName, value: unknown) =>
  FIELDS[name][1].kind === 'secret' && typeof value === 'string' && value.includes('***');

export function isValid(name: SettingName, value: unknown) {
  const control = FIELDS[name][1];
  if (control.kind === 'number') return isInRange(value, control);
  if (control.kind === 'networks') return Array.isArray(value) && value.every(isEntry);
  return !hasMask(name, value);
}

export function riskOf(name: SettingName, value: unknown) {
  const isWide = isValid(name, value) && Number(value) < (WIDE_BELOW[name] ?? 0);
  return isWide ? text.value.widePrefix(Number(value)) : '';
}

export const travelsWithoutLimit = (get: (name: SettingName) => unknown) =>
  Number(get('device_travel_days')) > 0 && get('device_limit') === 0;
