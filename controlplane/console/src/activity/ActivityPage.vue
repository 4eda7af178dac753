<!-- The hourly activity of all keys, with its filters and export. -->
<script setup lang="ts">
import { Clock, Refresh } from '@element-plus/icons-vue';
import { ElButton } from 'element-plus';
import { computed } from 'vue';
import { listBindings } from '../api/bindings';
import { announceFailure } from '../api/change';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import { text as interceptText } from '../intercepts/text';
import ExportButton from '../lists/ExportButton.vue';
import FilterChip from '../lists/FilterChip.vue';
import { idFrom, useFilters } from '../lists/filters';
import ListPanel from '../lists/ListPanel.vue';
import { boundsOf, timeFilterOf } from '../lists/period';
import PeriodFilter from '../lists/PeriodFilter.vue';
import SearchBox from '../lists/SearchBox.vue';
import { words } from '../locale/words';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import ActivityTable from './ActivityTable.vue';
import { startOfHour } from './hours';
import { text } from './text';

const MOST_COUNTED = 10_000;

const filters = useFilters('owner', 'ip', 'binding_id', 'period', 'from', 'to');
const time = computed(() => timeFilterOf(filters.values));

function query() {
  const { owner, ip, binding_id } = filters.values;
  const { from, to } = boundsOf(time.value);
  // A row is dated by the start of its hour, and one that the period begins in belongs to it.
  const fromHour = from && new Date(startOfHour(Date.parse(from))).toISOString();
  return { owner, ip, binding_id: idFrom(binding_id), from: fromHour, to };
}

const list = useResource(
  () => body(api.GET('/activity', { params: { query: { ...query(), ...filters.paging } } })),
  () => [filters.values, filters.paging],
);

const requestExport = () =>
  api.GET('/activity/export', { params: { query: query() }, parseAs: 'stream' });

/** The box has swapped a key for its display form by now. */
async function search({ q, ip }: { q?: string; ip?: string }) {
  if (!q?.includes('...')) return filters.set({ owner: q, ip });
  try {
    const [only, another] = (await listBindings({ q, page_size: 2 })).items;
    if (!only || another) return announceFailure(text.value.ambiguousKey);
    filters.set({ owner: undefined, ip: undefined, binding_id: String(only.id) });
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <PageHeader :title="words.activity" :purpose="text.purpose" :tabs="text.tabs">
    <ElButton :icon="Refresh" @click="list.reload">{{ words.refresh }}</ElButton>
    <ExportButton name="activity" :request="requestExport" />
  </PageHeader>
  <ListPanel :list="list" :filters="filters" :most-counted="MOST_COUNTED">
    <template #filters>
      <SearchBox
        :key="filters.values.binding_id"
        :current="filters.values.ip ?? filters.values.owner"
        :label="text.search"
        @search="search"
      />
      <FilterChip
        v-if="filters.values.binding_id"
        :label="interceptText.oneKey"
        @click="filters.set({ binding_id: undefined })"
      />
      <PeriodFilter :filter="time" @change="filters.set" />
    </template>
    <template #default="{ rows }"><ActivityTable :rows="rows" /></template>
    <template #empty
      ><EmptyState :icon="Clock" :title="text.empty" :hint="text.emptyHint"
    /></template>
  </ListPanel>
</template>
