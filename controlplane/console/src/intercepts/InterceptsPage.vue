<!-- The intercept log, with its filters and export. -->
<script setup lang="ts">
import { CircleCheck, Refresh } from '@element-plus/icons-vue';
import { ElButton } from 'element-plus';
import { computed } from 'vue';
import { api } from '../api/client';
import { listIntercepts } from '../api/intercepts';
import { useResource } from '../api/resource';
import ExportButton from '../lists/ExportButton.vue';
import FilterChip from '../lists/FilterChip.vue';
import { idFrom, oneOf, useFilters } from '../lists/filters';
import FilterSelect from '../lists/FilterSelect.vue';
import ListPanel from '../lists/ListPanel.vue';
import { boundsOf, timeFilterOf } from '../lists/period';
import PeriodFilter from '../lists/PeriodFilter.vue';
import SearchBox from '../lists/SearchBox.vue';
import { words } from '../locale/words';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import InterceptsTable from './InterceptsTable.vue';
import { text } from './text';

const REASONS = [
  'ip_not_allowed',
  'key_banned',
  'first_use_not_allowed',
  'device_not_allowed',
  'device_required',
] as const;

const filters = useFilters('q', 'ip', 'binding_id', 'reason', 'period', 'from', 'to');
const reason = computed(() => oneOf(REASONS, filters.values.reason));
const time = computed(() => timeFilterOf(filters.values));

function query() {
  const { q, ip, binding_id } = filters.values;
  return { q, ip, binding_id: idFrom(binding_id), reason: reason.value, ...boundsOf(time.value) };
}

const list = useResource(
  () => listIntercepts({ ...query(), ...filters.paging }),
  () => [filters.values, filters.paging],
);

const requestExport = () =>
  api.GET('/logs/export', { params: { query: query() }, parseAs: 'stream' });
</script>

<template>
  <PageHeader :title="words.intercepts" :purpose="text.purpose">
    <ElButton :icon="Refresh" @click="list.reload">{{ words.refresh }}</ElButton>
    <ExportButton name="intercepts" :request="requestExport" />
  </PageHeader>
  <ListPanel :list="list" :filters="filters">
    <template #filters>
      <SearchBox
        :current="filters.values.ip ?? filters.values.q"
        :label="text.search"
        @search="filters.set"
      />
      <FilterChip
        v-if="filters.values.binding_id"
        :label="text.oneKey"
        @click="filters.set({ binding_id: undefined })"
      />
      <FilterSelect
        :model-value="reason"
        :label="text.reason"
        :unset="text.anyReason"
        :choices="text.reasons"
        @update:model-value="filters.set({ reason: $event })"
      />
      <PeriodFilter :filter="time" @change="filters.set" />
    </template>
    <template #default="{ rows }"><InterceptsTable :intercepts="rows" /></template>
    <template #empty>
      <EmptyState :icon="CircleCheck" :title="text.empty" :hint="text.emptyHint" />
    </template>
  </ListPanel>
</template>
