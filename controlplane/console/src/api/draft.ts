// Unsaved edits laid over a saved record. Only they are sent, so that two admins who change
// different fields do not undo each other.
import { computed, reactive, shallowRef, watch } from 'vue';

const same = (left: unknown, right: unknown) => JSON.stringify(left) === JSON.stringify(right);

export function useDraft<Saved extends object>(saved: () => Saved) {
  const record = shallowRef(saved());
  const edits = shallowRef<Partial<Saved>>({});

  function keepDiffering(candidates: Partial<Saved>, from: Partial<Saved> = record.value) {
    const differing = Object.entries(candidates).filter(
      ([name, value]) => !same(value, from[name as keyof Saved]),
    );
    edits.value = Object.fromEntries(differing) as Partial<Saved>;
  }

  function receive(latest: Saved) {
    record.value = latest;
    keepDiffering(edits.value);
  }
  watch(saved, receive);

  return reactive({
    edits,
    count: computed(() => Object.keys(edits.value).length),
    get: <Name extends keyof Saved>(name: Name): Saved[Name] =>
      ({ ...record.value, ...edits.value })[name],
    set: <Name extends keyof Saved>(name: Name, value: Saved[Name]) =>
      keepDiffering({ ...edits.value, [name]: value }),
    /** Ends the edits that were sent, even if they come back masked. Those made since then stay. */
    async save<Reply extends Saved>(send: (edits: Partial<Saved>) => Promise<Reply>) {
      const sent = edits.value;
      const reply = await send(sent);
      keepDiffering(edits.value, sent);
      receive(reply);
      return reply;
    },
    discard: () => keepDiffering({}),
  });
}
