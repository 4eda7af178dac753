<!-- A page of the activity: one row for each key, hour, network, client and device. -->
<script setup lang="ts">
import { computed } from 'vue';
import type { ActivityRow } from '../api/types';
import KeyLink from '../bindings/KeyLink.vue';
import OwnerName from '../bindings/OwnerName.vue';
import DeviceName from '../devices/DeviceName.vue';
import { text as deviceText } from '../devices/text';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { words } from '../locale/words';
import { COUNTS } from './counts';
import { describeHour } from './hours';
import NetworkName from './NetworkName.vue';
import RequestCount from './RequestCount.vue';
import { text } from './text';

defineProps<{ rows: ActivityRow[] }>();

const columns = computed<Column[]>(() => [
  { name: 'hour', label: text.value.hour },
  { name: 'key', label: words.value.key, width: 17 },
  { name: 'network', label: words.value.address },
  { name: 'client', label: deviceText.value.client },
  ...COUNTS.map((name): Column => ({ name, label: text.value.counts[name], kind: 'number' })),
]);

const keyOf = (row: ActivityRow) =>
  JSON.stringify([row.hour, row.key_id, row.network, row.client, row.device]);
</script>

<template>
  <RowTable :rows="rows" :columns="columns" :row-key="keyOf">
    <template #hour="{ row }"
      ><time class="nowrap" :datetime="row.hour">{{ describeHour(row.hour) }}</time></template
    >
    <template #key="{ row }">
      <KeyLink :display="row.token_display" :binding-id="row.binding_id" />
      <OwnerName :owner="row.owner" />
    </template>
    <template #network="{ row }"><NetworkName :network="row.network" /></template>
    <template #client="{ row }">
      <DeviceName v-if="row.network !== 'others'" :client="row.client" :device="row.device" />
    </template>
    <template #served="{ row }"><RequestCount :count="row.served" /></template>
    <template #refused="{ row }"><RequestCount :count="row.refused" alarming /></template>
    <template #limited="{ row }"><RequestCount :count="row.limited" /></template>
  </RowTable>
</template>
