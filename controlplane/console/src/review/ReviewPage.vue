<!-- The review: an inbox of the keys that the rules refuse. -->
<script setup lang="ts">
import { CircleCheck, Refresh } from '@element-plus/icons-vue';
import { ElButton } from 'element-plus';
import { shallowRef } from 'vue';
import { loadNetworks } from '../api/networks';
import { reloadEverything, useResource } from '../api/resource';
import { useFilters } from '../lists/filters';
import FilterSelect from '../lists/FilterSelect.vue';
import ListPanel from '../lists/ListPanel.vue';
import SearchBox from '../lists/SearchBox.vue';
import { words } from '../locale/words';
import PlaceNote from '../places/PlaceNote.vue';
import { isAdmin } from '../session/identity';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import { listReview, summariseReview, type SharedNetwork } from './api';
import NameNetworkDialog from './NameNetworkDialog.vue';
import ReviewTable from './ReviewTable.vue';
import { text } from './text';

const filters = useFilters('q', 'show');
const list = useResource(
  () => {
    const { q, show } = filters.values;
    return listReview({ q, with_dismissed: show === 'all', ...filters.paging });
  },
  () => [filters.values, filters.paging],
);
const summary = useResource(
  async () => (await Promise.all([summariseReview(), loadNetworks()]))[0],
);

const naming = shallowRef<SharedNetwork>();
</script>

<template>
  <PageHeader :title="words.review" :purpose="text.purpose">
    <ElButton :icon="Refresh" @click="reloadEverything">{{ words.refresh }}</ElButton>
  </PageHeader>
  <section v-if="summary.data?.shared.length" class="card">
    <div v-for="offer in summary.data.shared" :key="offer.network" class="inline offer">
      <strong>{{ text.shared.offer(offer.keys, offer.network) }}</strong>
      <PlaceNote :address="offer.network" />
      <ElButton v-if="isAdmin" type="primary" @click="naming = offer">{{
        text.shared.verb
      }}</ElButton>
    </div>
  </section>
  <ListPanel :list="list" :filters="filters">
    <template #filters>
      <SearchBox
        :current="filters.values.q"
        :label="text.search"
        @search="filters.set({ q: $event.ip ?? $event.q })"
      />
      <FilterSelect
        :model-value="filters.values.show"
        :label="text.show"
        :unset="text.waiting"
        :choices="{ all: text.withDismissed }"
        @update:model-value="filters.set({ show: $event })"
      />
    </template>
    <template #default="{ rows }"><ReviewTable :rows="rows" /></template>
    <template #empty>
      <EmptyState :icon="CircleCheck" :title="text.empty" :hint="text.emptyHint" />
    </template>
  </ListPanel>
  <NameNetworkDialog v-if="naming" :offer="naming" @close="naming = undefined" />
</template>

<style scoped>
.offer {
  padding: 12px 18px;
  overflow-wrap: anywhere;
}

.offer + .offer {
  border-top: 1px solid var(--line);
}

.offer .el-button {
  margin-left: auto;
}
</style>
