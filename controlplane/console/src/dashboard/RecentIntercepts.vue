<!-- The latest few intercepts. -->
<script setup lang="ts">
import { computed } from 'vue';
import { presentBindingId } from '../api/intercepts';
import type { Intercept } from '../api/types';
import KeyLink from '../bindings/KeyLink.vue';
import OwnerName from '../bindings/OwnerName.vue';
import ReasonTag from '../intercepts/ReasonTag.vue';
import { text as interceptText } from '../intercepts/text';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { formatNumber } from '../locale/format';
import { words } from '../locale/words';
import PlaceNote from '../places/PlaceNote.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import { text } from './text';

defineProps<{ intercepts: Intercept[] }>();

const columns = computed<Column[]>(() => [
  { name: 'key', label: words.value.key },
  { name: 'address', label: words.value.address, width: 26 },
  { name: 'reason', label: interceptText.value.reason },
  { name: 'count', label: interceptText.value.count, kind: 'number' },
  { name: 'time', label: words.value.time, kind: 'number' },
]);
</script>

<template>
  <section class="card" :aria-label="text.recent">
    <div class="card-head">
      <h2>{{ text.recent }}</h2>
      <RouterLink to="/intercepts">{{ words.viewAll }}</RouterLink>
    </div>
    <RowTable
      v-if="intercepts.length"
      :rows="intercepts.slice(0, 6)"
      :columns="columns"
      :row-key="(row) => row.id"
    >
      <template #key="{ row }">
        <KeyLink :display="row.token_display" :binding-id="presentBindingId(row)" />
        <OwnerName :owner="row.owner" />
      </template>
      <template #address="{ row }">
        <code class="clipped" :title="row.attempt_ip">{{ row.attempt_ip }}</code>
        <PlaceNote class="clipped" :address="row.attempt_ip" />
      </template>
      <template #reason="{ row }"><ReasonTag :intercept="row" /></template>
      <template #count="{ row }">{{ formatNumber(row.count) }}</template>
      <template #time="{ row }"><TimeAgo class="muted" :time="row.intercepted_at" /></template>
    </RowTable>
    <p v-else class="muted">{{ text.quiet }}</p>
  </section>
</template>

<style scoped>
section {
  overflow: hidden;
}

p {
  padding: 0 18px 16px;
  font-size: 13px;
}
</style>
