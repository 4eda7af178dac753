// Replacing a whole rule, but only the one that the admin has seen.
import { getBinding, setRule } from '../api/bindings';
import { hasStatus } from '../api/client';
import type { Binding } from '../api/types';
import { describeRule } from './describe';
import { text } from './text';

/** If the rule has changed, this tells `see` of the new one, and fails with a sentence that names it. */
export async function replaceRule(
  seen: Binding,
  entries: string[] | null,
  see: (latest: Binding) => void,
) {
  try {
    return await setRule(seen, entries);
  } catch (error) {
    if (!hasStatus(error, 409)) throw error;
    const latest = await getBinding(seen.id);
    see(latest);
    throw new Error(text.value.ruleChanged(describeRule(latest.bound_ip)), { cause: error });
  }
}
