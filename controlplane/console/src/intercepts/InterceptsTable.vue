<!-- A page of the intercept log, with the two likely responses on each row. -->
<script setup lang="ts">
import { Bell } from '@element-plus/icons-vue';
import { ElButton, ElIcon } from 'element-plus';
import { computed } from 'vue';
import { presentBindingId } from '../api/intercepts';
import type { Intercept } from '../api/types';
import { banKey, banText } from '../bindings/ban';
import { describeRule } from '../bindings/describe';
import KeyLink from '../bindings/KeyLink.vue';
import OwnerName from '../bindings/OwnerName.vue';
import { describeDevice } from '../devices/text';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { formatMoment, formatNumber } from '../locale/format';
import { words } from '../locale/words';
import PlaceNote from '../places/PlaceNote.vue';
import { isAdmin } from '../session/identity';
import TimeAgo from '../widgets/TimeAgo.vue';
import AllowButton from './AllowButton.vue';
import ReasonTag from './ReasonTag.vue';
import { text } from './text';

defineProps<{ intercepts: Intercept[] }>();

const columns = computed(() => {
  const facts: Column[] = [
    { name: 'time', label: words.value.time },
    { name: 'key', label: words.value.key, width: 20 },
    { name: 'address', label: words.value.address, width: 22 },
    { name: 'count', label: text.value.count, kind: 'number' },
    { name: 'request', label: text.value.request, width: 22 },
  ];
  const actions: Column = { name: 'actions', label: words.value.actions, kind: 'actions' };
  return isAdmin.value ? [...facts, actions] : facts;
});

const sample = (row: Intercept) =>
  `${row.method} ${row.path}\n${row.user_agent}\n${text.value.requestId}: ${row.request_id}`;
</script>

<template>
  <RowTable :rows="intercepts" :columns="columns" :row-key="(row) => row.id">
    <template #time="{ row }">
      <TimeAgo :time="row.intercepted_at" />
      <p class="hint nowrap">{{ formatMoment(row.intercepted_at) }}</p>
    </template>
    <template #key="{ row }">
      <KeyLink :display="row.token_display" :binding-id="presentBindingId(row)" />
      <OwnerName :owner="row.owner" />
      <span v-if="row.bound_ip" class="hint clipped" :title="row.bound_ip">
        {{
          ['ALL', 'NONE'].includes(row.bound_ip)
            ? describeRule(row.bound_ip)
            : (row.key_id ? text.wasBoundTo : text.boundTo)(row.bound_ip)
        }}
      </span>
    </template>
    <template #address="{ row }">
      <code class="address">{{ row.attempt_ip }}</code>
      <span v-if="row.mixed" class="hint clipped">{{ text.mixed }}</span>
      <PlaceNote class="clipped" :address="row.attempt_ip" />
      <span
        v-if="row.device"
        class="hint clipped"
        :title="describeDevice(row.client ?? '', row.device)"
      >
        {{ describeDevice(row.client ?? '', row.device) }}
      </span>
      <ReasonTag :intercept="row" />
    </template>
    <template #count="{ row }">
      <span class="count">
        <ElIcon v-if="row.alerted" role="img" :title="text.alerted" :aria-label="text.alerted">
          <Bell />
        </ElIcon>
        {{ formatNumber(row.count) }}
      </span>
    </template>
    <template #request="{ row }">
      <div :title="sample(row)">
        <span class="clipped">{{ row.method }} {{ row.path }}</span>
        <span class="hint clipped">{{ row.user_agent }}</span>
      </div>
    </template>
    <template #actions="{ row }">
      <AllowButton :intercept="row" />
      <ElButton
        size="small"
        :title="text.banKey"
        :aria-label="text.banKey"
        @click="banKey(row, row.key_id ? { key_id: row.key_id } : { id: row.binding_id })"
      >
        {{ banText.ban.verb }}
      </ElButton>
    </template>
  </RowTable>
</template>

<style scoped>
.address {
  display: block;
  /* An IPv4 address broken over two lines reads as another one. */
  min-width: 15.5ch;
  overflow-wrap: anywhere;
}

.count {
  display: inline-flex;
  align-items: center;
  gap: 5px;
}

.count .el-icon {
  color: var(--warn);
}
</style>
