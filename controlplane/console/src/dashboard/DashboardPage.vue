<!-- The dashboard: lays out its panels and keeps them fresh. -->
<script setup lang="ts">
import { ElAlert, ElRadioButton, ElRadioGroup } from 'element-plus';
import { computed, onUnmounted } from 'vue';
import { api, body } from '../api/client';
import { describeFailure } from '../api/failure';
import { useResource } from '../api/resource';
import { useFilters } from '../lists/filters';
import { words } from '../locale/words';
import PageHeader from '../widgets/PageHeader.vue';
import ResourceView from '../widgets/ResourceView.vue';
import { loadFigures, timeZone } from './figures';
import FirstRequest from './FirstRequest.vue';
import MostRefused from './MostRefused.vue';
import RecentIntercepts from './RecentIntercepts.vue';
import ReplicaHealth from './ReplicaHealth.vue';
import { text } from './text';
import TodayFigures from './TodayFigures.vue';
import TrendChart from './TrendChart.vue';
import WarningAlert from './WarningAlert.vue';

const PERIOD_DAYS = [7, 14, 30, 90];

const filters = useFilters('days');
const days = computed(() => PERIOD_DAYS.find((each) => String(each) === filters.values.days) ?? 14);

const overview = useResource(
  async () => {
    const [dashboard, replicas] = await Promise.all([
      loadFigures(days.value),
      body(api.GET('/replicas', { params: { query: { page_size: 200 } } })),
    ]);
    return { ...dashboard, replicas: replicas.items };
  },
  () => days.value,
);

function refresh() {
  if (!document.hidden && !overview.loading) void overview.reload();
}

const timer = setInterval(refresh, 10_000);
document.addEventListener('visibilitychange', refresh);
onUnmounted(() => {
  clearInterval(timer);
  document.removeEventListener('visibilitychange', refresh);
});
</script>

<template>
  <PageHeader :title="words.dashboard" :purpose="text.purpose(timeZone)">
    <ElRadioGroup
      :model-value="days"
      :aria-label="text.span"
      @change="filters.set({ days: String($event) })"
    >
      <ElRadioButton v-for="span in PERIOD_DAYS" :key="span" :value="span">
        {{ text.days(span) }}
      </ElRadioButton>
    </ElRadioGroup>
  </PageHeader>
  <ResourceView v-slot="{ data }" :of="overview" keep-stale>
    <ElAlert
      v-if="overview.error"
      type="error"
      show-icon
      :title="text.stale"
      :description="describeFailure(overview.error)"
      :closable="false"
    />
    <WarningAlert v-for="(warning, index) in data.warnings" :key="index" :warning="warning" />
    <FirstRequest v-if="!data.bindings.active && !data.bindings.banned" :port="data.proxy_port" />
    <TodayFigures :dashboard="data" />
    <div class="columns">
      <div class="stack">
        <TrendChart :trend="data.trend" />
        <RecentIntercepts :intercepts="data.recent_intercepts" />
      </div>
      <div class="stack">
        <MostRefused :dashboard="data" />
        <ReplicaHealth :replicas="data.replicas" />
      </div>
    </div>
  </ResourceView>
</template>

<style scoped>
.columns {
  display: grid;
  grid-template-columns: minmax(0, 2fr) minmax(320px, 1fr);
  gap: 16px;
}

/* The two columns end on one line. */
.columns > .stack {
  align-content: stretch;
}

@media (max-width: 1240px) {
  .columns {
    grid-template-columns: minmax(0, 1fr);
  }
}
</style>
