<!-- The audit log, with its search and filters. -->
<script setup lang="ts">
import { Tickets } from '@element-plus/icons-vue';
import { computed, ref, watch } from 'vue';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import OwnerName from '../bindings/OwnerName.vue';
import { oneOf, useFilters } from '../lists/filters';
import FilterSelect from '../lists/FilterSelect.vue';
import ListPanel from '../lists/ListPanel.vue';
import { boundsOf, timeFilterOf } from '../lists/period';
import PeriodFilter from '../lists/PeriodFilter.vue';
import RowTable, { type Column } from '../lists/RowTable.vue';
import SearchBox from '../lists/SearchBox.vue';
import { formatMoment } from '../locale/format';
import { labelFor } from '../locale/language';
import { words } from '../locale/words';
import PlaceNote from '../places/PlaceNote.vue';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import ChangeList from './ChangeList.vue';
import { changesIn, ownerIn } from './changes';
import { text } from './text';

const MOST_ACTORS = 200;
const WARNING_ACTIONS = [
  'login_failed',
  'clashed',
  'history_lost',
  'used_around',
  'device_copied',
  'suspended',
];

const filters = useFilters('q', 'actor', 'action', 'period', 'from', 'to');
const action = computed(() => oneOf(Object.keys(text.value.actions), filters.values.action));
const time = computed(() => timeFilterOf(filters.values));

function load() {
  const { q, actor } = filters.values;
  const query = { q, actor, action: action.value, ...boundsOf(time.value), ...filters.paging };
  return body(api.GET('/audit', { params: { query } }));
}

const list = useResource(load, () => [filters.values, filters.paging]);

// The server has no list of actors, so the choices are those seen so far. A search brings up others.
const actors = ref<Record<string, string>>({});
watch(
  () => list.data,
  (page) => {
    const seen = [...(page?.items ?? []).map((row) => row.actor), ...Object.keys(actors.value)];
    const names = [...new Set(seen)].filter(Boolean).slice(0, MOST_ACTORS).sort();
    actors.value = Object.fromEntries(names.map((name) => [name, name]));
  },
);

const columns = computed<Column[]>(() => [
  { name: 'time', label: words.value.time },
  { name: 'actor', label: text.value.actor, width: 20 },
  { name: 'action', label: text.value.action, width: 20 },
  { name: 'change', label: text.value.change, width: 42 },
]);
</script>

<template>
  <PageHeader :title="words.audit" :purpose="text.purpose" />
  <ListPanel :list="list" :filters="filters">
    <template #filters>
      <SearchBox
        :current="filters.values.q"
        :label="text.search"
        @search="filters.set({ q: $event.q ?? $event.ip })"
      />
      <FilterSelect
        :model-value="filters.values.actor"
        :label="text.actor"
        :unset="text.anyActor"
        :choices="actors"
        @update:model-value="filters.set({ actor: $event })"
      />
      <FilterSelect
        :model-value="action"
        :label="text.action"
        :unset="text.anyAction"
        :choices="text.actions"
        @update:model-value="filters.set({ action: $event })"
      />
      <PeriodFilter :filter="time" @change="filters.set" />
    </template>
    <template #default="{ rows }">
      <RowTable :rows="rows" :columns="columns" :row-key="(row) => row.id">
        <template #time="{ row }">
          <TimeAgo :time="row.at" />
          <p class="hint nowrap">{{ formatMoment(row.at) }}</p>
        </template>
        <template #actor="{ row }">
          <span class="clipped" :title="row.actor">{{ row.actor }}</span>
          <span class="hint clipped">{{ row.address }}</span>
          <PlaceNote class="clipped" :address="row.address" />
        </template>
        <template #action="{ row }">
          <strong :class="{ failed: WARNING_ACTIONS.includes(row.action) }">
            {{ labelFor(text.actions, row.action) }}
          </strong>
          <span class="hint clipped" :title="row.target ?? undefined">{{ row.target }}</span>
          <OwnerName class="hint" :owner="ownerIn(row)" />
        </template>
        <template #change="{ row }"><ChangeList :changes="changesIn(row)" /></template>
      </RowTable>
    </template>
    <template #empty><EmptyState :icon="Tickets" :title="text.empty" /></template>
  </ListPanel>
</template>

<style scoped>
strong {
  font-weight: 550;
}

.failed {
  color: var(--bad);
}
</style>
