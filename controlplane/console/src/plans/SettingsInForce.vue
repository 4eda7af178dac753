<!-- Each setting that applies to a key, and whether the key, its plan or Settings gives it. -->
<script setup lang="ts">
import { ElButton, ElTag } from 'element-plus';
import { computed, ref } from 'vue';
import { describeValue, labelOf } from '../settings/describe';
import type { SettingInForce } from './api';
import { OVERRIDABLE } from './overrides';
import { text } from './text';

const props = defineProps<{ settings: SettingInForce[] }>();

const TONES = { binding: 'warning', plan: 'primary', global: 'info' } as const;

const expanded = ref(false);
const shown = computed(() =>
  OVERRIDABLE.flatMap((name) => props.settings.filter((each) => each.name === name)).filter(
    ({ source }) => expanded.value || source !== 'global',
  ),
);
</script>

<template>
  <ul :aria-label="text.inForce">
    <li v-for="{ name, value, source } in shown" :key="name">
      <span class="muted" :title="name">{{ labelOf(name) }}</span>
      <span>{{ describeValue(name, value) }}</span>
      <ElTag :type="TONES[source]" size="small" round disable-transitions>{{
        text.sources[source]
      }}</ElTag>
    </li>
  </ul>
  <ElButton
    v-if="!expanded && shown.length < settings.length"
    link
    type="primary"
    @click="expanded = true"
  >
    {{ text.showAll(settings.length - shown.length) }}
  </ElButton>
</template>

<style scoped>
li {
  display: grid;
  grid-template-columns: minmax(0, 1fr) minmax(0, 1fr) 72px;
  align-items: baseline;
  gap: 12px;
  padding: 3px 0;
  overflow-wrap: anywhere;
}

.el-tag {
  justify-self: end;
}

.el-button {
  margin-top: 4px;
  padding-inline: 0;
}
</style>
