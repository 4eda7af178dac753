// Data read from the API, with its loading and error state, kept current as inputs change.
import { ref, shallowReactive, watch } from 'vue';

export interface Resource<Data> {
  /** The last answer. It stays while the next one loads, so that tables do not flicker. */
  data: Data | undefined;
  error: unknown;
  loading: boolean;
  reload(): Promise<void>;
}

const changes = ref(0);

/** One change can show in a list, the drawer and the dashboard, so all of them load again. */
export function reloadEverything() {
  changes.value += 1;
}

export function useResource<Data>(load: () => Promise<Data>, inputs: () => unknown = () => null) {
  let latest = 0;
  const resource: Resource<Data> = shallowReactive({
    data: undefined,
    error: undefined,
    loading: true,
    async reload() {
      const mine = ++latest;
      resource.loading = true;
      const outcome = await load().then(
        (data) => ({ data, error: undefined }),
        (error: unknown) => ({ error }),
      );
      // A slow answer to an older question must not replace a newer one.
      if (mine === latest) Object.assign(resource, outcome, { loading: false });
    },
  });
  watch([() => JSON.stringify(inputs()), changes], resource.reload, {
    immediate: true,
    flush: 'post',
  });
  return resource;
}
