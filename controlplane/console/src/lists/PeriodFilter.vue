<!-- Chooses a log's time range. Times are typed in the local zone and kept in UTC. -->
<script setup lang="ts">
import { ElInput } from 'element-plus';
import { reactive, watch } from 'vue';
import FilterSelect from './FilterSelect.vue';
import { toLocalInput, toUtc, type Bound, type TimeFilter } from './period';
import { text } from './text';

const props = defineProps<{ filter: TimeFilter }>();
const emit = defineEmits<{ change: [Partial<Record<keyof TimeFilter, string>>] }>();

const BOUNDS = ['from', 'to'] as const;
// Two fields for each end, since a browser gives nothing for a date and time that lacks its time.
const typed = reactive({ from: { date: '', clock: '' }, to: { date: '', clock: '' } });

function typedMoment(end: Bound) {
  const { date, clock } = typed[end];
  return toUtc(end, date && clock ? `${date}T${clock}` : date);
}

for (const end of BOUNDS) {
  watch(
    () => props.filter[end],
    (moment) => {
      if (moment === typedMoment(end)) return;
      const [date = '', clock = ''] = toLocalInput(moment).split('T');
      typed[end] = { date, clock };
    },
    { immediate: true },
  );
}

const apply = (end: Bound) => emit('change', { period: 'custom', [end]: typedMoment(end) });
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
    <div v-for="end in BOUNDS" :key="end" class="end">
      <span class="muted nowrap" aria-hidden="true">{{ text[end] }}</span>
      <ElInput
        v-model="typed[end].date"
        class="date"
        type="date"
        max="9998-12-31"
        :aria-label="text[end]"
        @change="apply(end)"
      />
      <ElInput
        v-model="typed[end].clock"
        class="clock"
        type="time"
        :disabled="!typed[end].date"
        :aria-label="text.clock[end]"
        @change="apply(end)"
      />
    </div>
  </div>
</template>

<style scoped>
.ends {
  flex-basis: 100%;
  justify-content: flex-end;
}

.end {
  display: flex;
  flex-wrap: wrap;
  align-items: center;
  gap: 8px;
}

.date {
  width: 144px;
}

.clock {
  width: 128px;
}
</style>
