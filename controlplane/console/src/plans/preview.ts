// Whom a plan would affect, asked for as it is being edited.
import { computed, onUnmounted, reactive, ref, watch } from 'vue';
import { api, body } from '../api/client';
import type { components } from '../api/schema';
import { useResource } from '../api/resource';

type Question = components['schemas']['PlanDraft'];
export type Preview = components['schemas']['PlanPreview'];

const DEBOUNCE_MS = 400;

/** `question` gives nothing while the form has a mistake. */
export function usePreview(question: () => Question | undefined) {
  const typed = computed(() => JSON.stringify(question()));
  const asked = ref(typed.value);

  // The server judges every key of the plan, which is too much for each keystroke.
  let timer: ReturnType<typeof setTimeout>;
  watch(typed, (latest) => {
    clearTimeout(timer);
    timer = setTimeout(() => (asked.value = latest), DEBOUNCE_MS);
  });
  onUnmounted(() => clearTimeout(timer));

  const answer = useResource(
    async () =>
      asked.value ? body(api.POST('/plans/preview', { body: JSON.parse(asked.value) })) : undefined,
    () => asked.value,
  );
  return reactive({
    answer,
    pending: computed(() => answer.loading || asked.value !== typed.value),
  });
}
