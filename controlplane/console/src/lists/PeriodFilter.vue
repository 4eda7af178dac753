<!-- Chooses a log's time range. Times are typed in the local zone and kept in UTC. -->
<script setup lang="ts">
import { ElInput } from 'element-plus';
import { reactive, watchEffect } from 'vue';
import FilterSelect from './FilterSelect.vue';
import { toLocalInput, toUtc, type TimeFilter } from './period';
import { text } from './text';

const props = defineProps<{ filter: TimeFilter }>();
const emit = defineEmits<{ change: [Partial<Record<keyof TimeFilter, string>>] }>();

const BOUNDS = ['from', 'to'] as const;
const typed = reactive({ from: '', to: '' });
for (const end of BOUNDS) watchEffect(() => (typed[end] = toLocalInput(props.filter[end])));
</script>

<template>
  <FilterSelect
    :model-value="filter.period"
    :label="text.period"
    :unset="text.anyTime"
    :choices="text.periods"
    @update:model-value="emit('change', { period: $event, from: undefined, to: undefined })"
  />
  <div v-if="filter.period === 'custom'" class="inline ends">
    <label v-for="end in BOUNDS" :key="end">
      <span class="muted">{{ text[end] }}</span>
      <ElInput
        v-model="typed[end]"
        type="datetime-local"
        max="9999-12-31T23:59"
        @change="emit('change', { [end]: toUtc($event) })"
      />
    </label>
  </div>
</template>

<style scoped>
.ends {
  flex-basis: 100%;
  justify-content: flex-end;
}

label {
  display: flex;
  align-items: center;
  gap: 8px;
}

.el-input {
  width: 220px;
}
</style>
