<!-- The places and devices that are new to their keys. -->
<script setup lang="ts">
import { CircleCheck } from '@element-plus/icons-vue';
import { ElTag } from 'element-plus';
import { computed } from 'vue';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import KeyLink from '../bindings/KeyLink.vue';
import OwnerName from '../bindings/OwnerName.vue';
import DeviceName from '../devices/DeviceName.vue';
import { text as deviceText } from '../devices/text';
import { useFilters } from '../lists/filters';
import ListPanel from '../lists/ListPanel.vue';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { words } from '../locale/words';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import { useDays } from './days';
import DaysChoice from './DaysChoice.vue';
import { describeHour } from './hours';
import NetworkName from './NetworkName.vue';
import RequestCount from './RequestCount.vue';
import { text } from './text';

const [filters, days] = [useFilters(), useDays()];
const query = () => ({ days: days.value, ...filters.paging });
const list = useResource(
  () => body(api.GET('/activity/new', { params: { query: query() } })),
  query,
);

const columns = computed<Column[]>(() => [
  { name: 'first', label: text.value.new.firstSeen },
  { name: 'key', label: words.value.key, width: 17 },
  { name: 'network', label: words.value.address },
  { name: 'client', label: deviceText.value.client },
  { name: 'served', label: text.value.counts.served, kind: 'number' },
  { name: 'refused', label: text.value.counts.refused, kind: 'number' },
]);
</script>

<template>
  <PageHeader :title="words.activity" :purpose="text.new.purpose" :tabs="text.tabs">
    <DaysChoice v-model="days" />
  </PageHeader>
  <ListPanel :list="list" :filters="filters">
    <template #default="{ rows }">
      <RowTable
        :rows="rows"
        :columns="columns"
        :row-key="(row) => JSON.stringify([row.key_id, row.network, row.client, row.device])"
      >
        <template #first="{ row }">
          <time class="nowrap" :datetime="row.first_at">{{ describeHour(row.first_at) }}</time>
        </template>
        <template #key="{ row }">
          <KeyLink :display="row.token_display" :binding-id="row.binding_id" />
          <OwnerName :owner="row.owner" />
        </template>
        <template #network="{ row }">
          <p><NetworkName :network="row.network" /></p>
          <ElTag v-if="row.new_network" type="warning" size="small" round disable-transitions>
            {{ text.new.network }}
          </ElTag>
        </template>
        <template #client="{ row }">
          <p><DeviceName :client="row.client" :device="row.device" /></p>
          <ElTag v-if="row.new_device" type="warning" size="small" round disable-transitions>
            {{ text.new.device }}
          </ElTag>
        </template>
        <template #served="{ row }"><RequestCount :count="row.served" /></template>
        <template #refused="{ row }"><RequestCount :count="row.refused" alarming /></template>
      </RowTable>
    </template>
    <template #empty><EmptyState :icon="CircleCheck" :title="text.new.empty" /></template>
  </ListPanel>
</template>
