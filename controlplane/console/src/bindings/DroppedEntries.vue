<!-- The entries that a new rule would drop. -->
<script setup lang="ts">
import { computed } from 'vue';
import type { Binding } from '../api/types';
import { isSameEntry } from '../input/addresses';
import { listed } from '../locale/language';
import { text } from './text';

const props = defineProps<{ binding: Binding; kept: string[] }>();

const dropped = computed(() => {
  const verbatim = new Set(props.kept);
  return props.binding.entries
    .filter(
      ({ value }) => !verbatim.has(value) && !props.kept.some((each) => isSameEntry(each, value)),
    )
    .map(({ value, label }) => (label ? text.value.owned(value, label) : value));
});
</script>

<template>
  <p v-if="dropped.length" class="invalid" role="status">{{ text.dropped(listed(dropped)) }}</p>
</template>

<style scoped>
p {
  max-height: 96px;
  margin-bottom: 8px;
  overflow-y: auto;
}
</style>
