<!-- The owners of keys, and the state of reading them from the gateway. -->
<script setup lang="ts">
import { User } from '@element-plus/icons-vue';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import { useFilters } from '../lists/filters';
import ListPanel from '../lists/ListPanel.vue';
import SearchBox from '../lists/SearchBox.vue';
import { words } from '../locale/words';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import OwnersTable from './OwnersTable.vue';
import SyncStatus from './SyncStatus.vue';
import { text } from './text';

const filters = useFilters('q');
const query = () => ({ ...filters.values, ...filters.paging });
const list = useResource(() => body(api.GET('/owners', { params: { query: query() } })), query);
</script>

<template>
  <PageHeader :title="words.owners" :purpose="text.purpose" />
  <SyncStatus />
  <ListPanel :list="list" :filters="filters">
    <template #filters>
      <SearchBox
        :current="filters.values.q"
        :label="text.search"
        @search="filters.set({ q: $event.q ?? $event.ip })"
      />
    </template>
    <template #default="{ rows }"><OwnersTable :owners="rows" /></template>
    <template #empty>
      <EmptyState :icon="User" :title="text.empty" :hint="text.emptyHint" />
    </template>
  </ListPanel>
</template>
