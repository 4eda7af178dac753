// Requests to open the dialogs that the shell hosts for every page.
import { ref, shallowRef } from 'vue';
import type { Question } from '../api/change';
import type { BanSelection, Intercept } from '../api/types';

export type BanTerms = Pick<BanSelection, 'until' | 'reason'>;

export const banDialog = shallowRef<{
  question: Question;
  /** The terms of the ban that is being changed. */
  present?: BanTerms;
  send: (terms: BanTerms) => Promise<void>;
} | null>(null);

/** The refusal of the device that is to be allowed. */
export const deviceDialog = shallowRef<Intercept | null>(null);

export const allowDialog = ref<{ bindingId: number; address: string } | null>(null);

export const bindDialog = ref<{ apiKey?: string; address?: string } | null>(null);

/** Opens the fix for a refusal. A key that was refused its first use has no rule to widen yet. */
export function openAllowDialog(address: string, bindingId?: number | null, apiKey?: string) {
  if (bindingId) allowDialog.value = { bindingId, address };
  else bindDialog.value = { apiKey, address };
}

export function openBindDialog(apiKey?: string) {
  bindDialog.value = { apiKey };
}

export function closeDialogs() {
  allowDialog.value = bindDialog.value = banDialog.value = deviceDialog.value = null;
}
