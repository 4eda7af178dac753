<!-- One place of one device, as a row of hours. Those that it shared with another are marked. -->
<script setup lang="ts">
import { computed } from 'vue';
import type { Lane } from '../api/types';
import { COUNTS, describeCounts } from './counts';
import { columnOf, describeHour, HOUR_MS, periodsOf, type Axis } from './hours';
import { sharedHoursOf } from './lanes';

const props = defineProps<{ lane: Lane; axis: Axis; shared: Set<string> }>();

const [HEIGHT, BAR] = [22, 10];

/** Each outcome gets an equal share of its hour's bar, so that one refusal still shows. */
const bars = computed(() =>
  props.lane.hours.flatMap((hour) =>
    COUNTS.filter((name) => hour[name]).map((name, index, { length }) => ({
      name,
      x: columnOf(hour.hour, props.axis),
      y: (HEIGHT - BAR) / 2 + (index * BAR) / length,
      height: BAR / length,
      title: `${describeHour(hour.hour)}\n${describeCounts(hour)}`,
    })),
  ),
);
</script>

<template>
  <svg
    role="img"
    preserveAspectRatio="none"
    :height="HEIGHT"
    :viewBox="`0 0 ${axis.length} ${HEIGHT}`"
    :aria-label="`${describeHour(lane.first_at)} … ${describeHour(lane.last_at)}`"
  >
    <line v-for="{ column } in axis.ticks" :key="column" :x1="column" :x2="column" :y2="HEIGHT" />
    <rect
      v-for="{ start, end } in periodsOf(sharedHoursOf(lane, shared))"
      :key="start"
      class="shared"
      :x="(start - axis.start) / HOUR_MS"
      :width="(end - start) / HOUR_MS"
      :height="HEIGHT"
    />
    <rect
      v-for="({ name, x, y, height, title }, index) in bars"
      :key="index"
      :class="name"
      :x="x"
      :y="y"
      width="1"
      :height="height"
    >
      <title>{{ title }}</title>
    </rect>
  </svg>
</template>

<style scoped>
svg {
  display: block;
  width: 100%;
  border: 1px solid var(--line);
  border-radius: 4px;
  background: var(--raised);
  shape-rendering: crispEdges;
}

line {
  stroke: var(--line-strong);
}

/* Over 30 days an hour is less than a pixel wide, and would vanish without its outline. */
line,
rect {
  vector-effect: non-scaling-stroke;
}

rect {
  fill: var(--mark);
  stroke: var(--mark);
}
</style>
