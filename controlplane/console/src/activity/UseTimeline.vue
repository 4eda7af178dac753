<!-- A key's use by device and place, hour by hour, with the hours marked that two devices shared. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import { computed, ref } from 'vue';
import type { Lane } from '../api/types';
import DeviceName from '../devices/DeviceName.vue';
import { COUNTS, describeCounts } from './counts';
import { axisFor, describePeriod, periodsOf } from './hours';
import { byDevice } from './lanes';
import LaneStrip from './LaneStrip.vue';
import NetworkName from './NetworkName.vue';
import { text } from './text';

const props = defineProps<{
  lanes: Lane[];
  sharedHours: string[];
  days: number;
  omitted?: number;
  /** How many devices show before the rest is asked for. */
  most?: number;
}>();

const NAMED_PERIODS = 5;
const { timeZone } = Intl.DateTimeFormat().resolvedOptions();

const shared = computed(() => new Set(props.sharedHours));
const latestShared = computed(() => {
  const periods = periodsOf(props.sharedHours);
  const named = periods.slice(-NAMED_PERIODS).reverse().map(describePeriod);
  const earlier = periods.length - named.length;
  return earlier ? [...named, text.value.timeline.earlier(earlier)] : named;
});
// The axis ends at the present hour, so it moves on with each new answer.
const view = computed(() => ({
  axis: axisFor(props.days),
  devices: byDevice(props.lanes, shared.value),
}));

const expanded = ref(false);
const shown = computed(() => view.value.devices.slice(0, expanded.value ? undefined : props.most));
</script>

<template>
  <figure>
    <ElAlert
      v-if="sharedHours.length"
      type="warning"
      show-icon
      :title="text.timeline.shared(sharedHours.length)"
      :closable="false"
    >
      <p class="inline periods">
        <span v-for="(period, index) in latestShared" :key="index">{{ period }}</span>
      </p>
      <p class="hint">{{ text.timeline.caveat }}</p>
    </ElAlert>
    <div class="axis hint" aria-hidden="true">
      <span
        v-for="{ column, label } in view.axis.ticks"
        :key="column"
        :style="{ left: `${(100 * column) / view.axis.length}%` }"
      >
        <span>{{ label }}</span>
      </span>
    </div>
    <ul :aria-label="text.timeline.title">
      <li v-for="{ name, client, device, label, places } in shown" :key="name">
        <DeviceName
          v-if="client !== 'others'"
          class="name"
          :client="client"
          :device="device"
          :label="label"
        />
        <template v-for="lane in places" :key="lane.client + lane.network">
          <p class="inline place">
            <NetworkName :network="lane.network" />
            <span class="hint">{{ describeCounts(lane) }}</span>
          </p>
          <LaneStrip :lane="lane" :axis="view.axis" :shared="shared" />
        </template>
      </li>
    </ul>
    <p v-if="shown.length < view.devices.length">
      <ElButton link type="primary" @click="expanded = true">
        {{ text.timeline.more(view.devices.length - shown.length) }}
      </ElButton>
    </p>
    <p v-else-if="omitted" class="hint">{{ text.timeline.omitted(omitted) }}</p>
    <figcaption class="inline hint">
      <span v-for="name in COUNTS" :key="name" class="legend" :class="name">{{
        text.counts[name]
      }}</span>
      <span class="legend shared">{{ text.timeline.sharedHour }}</span>
      <span class="zone">{{ text.timeline.zone(timeZone) }}</span>
    </figcaption>
  </figure>
</template>

<style scoped>
figure,
ul {
  display: grid;
  grid-template-columns: minmax(0, 1fr);
  gap: 12px;
  margin: 0;
}

figure :deep(.served) {
  --mark: var(--accent);
}

figure :deep(.refused) {
  --mark: var(--bad);
}

figure :deep(.limited) {
  --mark: var(--ink-muted);
}

figure :deep(.shared) {
  --mark: var(--marked);
}

.axis {
  position: relative;
  height: 20px;
  margin-bottom: -6px;
  border-bottom: 1px solid var(--line-strong);
}

/* A label with too little room before the end of the axis is left out. */
.axis > span {
  position: absolute;
  inset: 0;
  container-type: inline-size;
  padding-left: 3px;
  border-left: 1px solid var(--line-strong);
  font-size: 11px;
  white-space: nowrap;
}

@container (max-width: 44px) {
  .axis span span {
    display: none;
  }
}

@media (max-width: 480px) {
  .axis > span:nth-child(even) span {
    display: none;
  }
}

.periods {
  gap: 0 16px;
}

.name {
  font-weight: 500;
}

.place {
  justify-content: space-between;
  row-gap: 0;
  margin: 2px 0;
}

figcaption {
  gap: 2px 12px;
}

.legend::before {
  display: inline-block;
  width: 9px;
  height: 9px;
  margin-right: 5px;
  border-radius: 2px;
  background: var(--mark);
  content: '';
}

.zone {
  margin-left: auto;
}
</style>
