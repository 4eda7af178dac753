// Requests to open the dialogs that the shell hosts for every page.
import { ref } from 'vue';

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
