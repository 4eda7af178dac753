// The tabs that the list of bindings shares with the named networks and the archive.
import { computed } from 'vue';
import { words } from '../locale/words';

export const tabs = computed(() => ({
  '/bindings': words.value.bindings,
  '/bindings/networks': words.value.networks,
  '/bindings/archive': words.value.archive,
}));
