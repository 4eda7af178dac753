<!-- The keys that look shared, each with the timeline that says so. -->
<script setup lang="ts">
import { CircleCheck } from '@element-plus/icons-vue';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import KeyLink from '../bindings/KeyLink.vue';
import OwnerName from '../bindings/OwnerName.vue';
import { useFilters } from '../lists/filters';
import ListPanel from '../lists/ListPanel.vue';
import { words } from '../locale/words';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import { useDays } from './days';
import DaysChoice from './DaysChoice.vue';
import { text } from './text';
import UseTimeline from './UseTimeline.vue';

const [filters, days] = [useFilters(), useDays()];
const query = () => ({ days: days.value, ...filters.paging });
const list = useResource(
  () => body(api.GET('/activity/shared', { params: { query: query() } })),
  query,
);
</script>

<template>
  <PageHeader :title="words.activity" :purpose="text.shared.purpose" :tabs="text.tabs">
    <DaysChoice v-model="days" />
  </PageHeader>
  <ListPanel :list="list" :filters="filters">
    <template #default="{ rows }">
      <article v-for="row in rows" :key="row.key_id">
        <div>
          <KeyLink :display="row.token_display" :binding-id="row.binding_id" />
          <OwnerName :owner="row.owner" />
        </div>
        <UseTimeline :lanes="row.lanes" :shared-hours="row.shared_hours" :days="days" :most="3" />
      </article>
    </template>
    <template #empty>
      <EmptyState :icon="CircleCheck" :title="text.shared.empty" :hint="text.shared.emptyHint" />
    </template>
  </ListPanel>
</template>

<style scoped>
article {
  display: grid;
  grid-template-columns: 170px minmax(0, 1fr);
  gap: 10px 18px;
  padding: 18px;
  border-top: 1px solid var(--line);
}

@media (max-width: 720px) {
  article {
    grid-template-columns: minmax(0, 1fr);
  }
}
</style>
