<!--
  Allowed and intercepted requests per day. Each has its own scale, because on a shared one a few
  dozen intercepts would vanish beside the thousands that are allowed.
-->
<script setup lang="ts">
import { computed, ref } from 'vue';
import type { Dashboard } from '../api/types';
import { formatCompact, formatNumber, formatUtcDay } from '../locale/format';
import { text } from './text';

const props = defineProps<{ trend: Dashboard['trend'] }>();

/** The least round number, with a whole half, that is no less than a value. */
function roundUp(value: number) {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(value, 10)));
  return magnitude * ([1, 2, 3, 4, 6, 8].find((step) => step * magnitude >= value) ?? 10);
}

const series = computed(() =>
  (['allowed', 'intercepted'] as const).map((name) => {
    const values = props.trend.map((day) => day[name]);
    const total = values.reduce((sum, value) => sum + value, 0);
    return { name, values, total, top: roundUp(Math.max(0, ...values)) };
  }),
);

const pointed = ref<number>();
const hoveredDay = computed(() => props.trend[pointed.value ?? -1]);

function step(by: number) {
  const last = props.trend.length - 1;
  pointed.value = Math.min(last, Math.max(0, (pointed.value ?? last + 1) + by));
}

// Counted back from today, so that today always has a label.
const isLabelled = (index: number) =>
  (props.trend.length - 1 - index) % Math.ceil(props.trend.length / 5) === 0;
</script>

<template>
  <section class="card" :aria-label="text.traffic">
    <div class="card-head">
      <h2>{{ text.traffic }}</h2>
      <p class="inline legend" :aria-live="hoveredDay ? 'polite' : 'off'">
        <span class="muted">
          {{ hoveredDay ? formatUtcDay(hoveredDay.date) : text.days(trend.length) }}
        </span>
        <span v-for="{ name, total } in series" :key="name" class="key" :class="name">
          {{ text[name] }} <strong>{{ formatNumber(hoveredDay?.[name] ?? total) }}</strong>
        </span>
      </p>
    </div>
    <div
      class="chart"
      role="img"
      tabindex="0"
      :aria-label="text.chartKeys"
      @keydown.left.prevent="step(-1)"
      @keydown.right.prevent="step(1)"
      @mouseleave="pointed = undefined"
      @blur="pointed = undefined"
    >
      <div v-for="{ name, values, top } in series" :key="name" class="plot" :class="name">
        <div class="scale hint">
          <span v-for="mark in [top, top / 2, 0]" :key="mark">{{ formatCompact(mark) }}</span>
        </div>
        <div
          v-for="(value, index) in values"
          :key="index"
          class="day"
          :class="{ pointed: index === pointed }"
          @mouseenter="pointed = index"
        >
          <div v-if="value" class="bar" :style="{ height: `${(100 * value) / top}%` }" />
        </div>
      </div>
      <div class="dates hint">
        <span v-for="(day, index) in trend" :key="day.date">
          {{ isLabelled(index) ? formatUtcDay(day.date) : '' }}
        </span>
      </div>
    </div>
  </section>
</template>

<style scoped>
.allowed {
  --series: var(--accent);
  --height: 130px;
}

.intercepted {
  --series: var(--bad);
  --height: 64px;
}

.legend {
  gap: 4px 16px;
  font-size: 13px;
  font-variant-numeric: tabular-nums;
}

.key::before {
  content: '';
  display: inline-block;
  width: 9px;
  height: 9px;
  margin-right: 3px;
  border-radius: 3px;
  background: var(--series);
}

strong {
  font-weight: 600;
}

.chart {
  padding: 10px 22px 14px 60px;
  border-radius: 12px;
  outline-offset: -2px;
}

.plot {
  position: relative;
  display: flex;
  height: var(--height);
  border-block: 1px solid var(--line);
  border-bottom-color: var(--line-strong);
  background: linear-gradient(var(--line), var(--line)) center / 100% 1px no-repeat;
}

.plot + .plot {
  margin-top: 24px;
}

.scale {
  position: absolute;
  inset: -9px calc(100% + 10px) -9px auto;
  display: grid;
  align-content: space-between;
  font-size: 11px;
  text-align: right;
  white-space: nowrap;
}

.day,
.dates span {
  display: flex;
  flex: 1;
  align-items: flex-end;
  justify-content: center;
  min-width: 0;
}

.pointed {
  background: color-mix(in srgb, var(--ink) 7%, transparent);
}

.bar {
  width: min(62%, 40px);
  min-height: 2px;
  border-radius: 3px 3px 0 0;
  background: color-mix(in srgb, var(--series) 85%, var(--surface));
}

.dates {
  display: flex;
  margin-top: 6px;
  font-size: 11px;
  white-space: nowrap;
}
</style>
