<!-- What a plan overrides, in a few words for each setting. -->
<script setup lang="ts">
import { describeValue, labelOf } from '../settings/describe';
import type { Overrides } from './api';
import { namesIn } from './overrides';
import { text } from './text';

defineProps<{ overrides: Overrides }>();
</script>

<template>
  <ul class="inline">
    <li v-for="name in namesIn(overrides)" :key="name">
      <span class="muted">{{ labelOf(name) }}</span> {{ describeValue(name, overrides[name]) }}
    </li>
  </ul>
  <p v-if="!namesIn(overrides).length" class="hint">{{ text.noOverrides }}</p>
</template>

<style scoped>
ul {
  gap: 4px 6px;
}

li {
  padding: 1px 7px;
  border: 1px solid var(--line);
  border-radius: 6px;
  background: var(--raised);
  font-size: 12px;
  line-height: 1.5;
  overflow-wrap: anywhere;
}
</style>
