<!-- The named networks as buttons, under a field that takes them. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import { computed } from 'vue';
import { loadNetworks, namedNetworks, networkNamed } from '../api/networks';
import { useResource } from '../api/resource';
import { isName } from '../input/addresses';
import { translated } from '../locale/language';
import { words } from '../locale/words';

const props = defineProps<{ entries: string[] }>();
/** `partial` is the begun name that the choice completes. */
const emit = defineEmits<{ choose: [entry: string, partial?: string] }>();

const SHOWN = 8;
const missing = translated(
  (entry: string) => `No network is named ${entry}.`,
  (entry) => `没有名为 ${entry} 的网络。`,
);

const networks = useResource(loadNetworks);
const unknown = computed(() =>
  props.entries.findLast((entry) => entry.startsWith('@') && !networkNamed(entry)),
);
const choices = computed(() =>
  namedNetworks.value
    .map(({ name, addresses }) => ({ entry: `@${name}`, addresses }))
    .filter(({ entry }) => entry.startsWith(unknown.value ?? '') && !props.entries.includes(entry))
    .slice(0, SHOWN),
);
</script>

<template>
  <div v-if="choices.length" class="inline choices">
    <span class="hint">{{ words.networks }}</span>
    <ElButton
      v-for="{ entry, addresses } in choices"
      :key="entry"
      size="small"
      :title="addresses.join('\n')"
      @click="emit('choose', entry, unknown)"
    >
      <span class="name">{{ entry }}</span>
    </ElButton>
  </div>
  <p v-else-if="networks.data && unknown && isName(unknown)" class="invalid choices" role="status">
    {{ missing(unknown) }}
  </p>
</template>

<style scoped>
.choices {
  width: 100%;
  margin-top: 6px;
  gap: 4px 6px;
}

.name {
  max-width: 24ch;
  overflow-x: clip;
  text-overflow: ellipsis;
}
</style>
