<!-- One key's waiting asks with their answers, for the page that an alert's link opens. -->
<script setup lang="ts">
import { ElButton, ElTag } from 'element-plus';
import { shallowRef } from 'vue';
import { useResource } from '../api/resource';
import type { Binding } from '../api/types';
import { formatMoment } from '../locale/format';
import { isAdmin } from '../session/identity';
import FailureAlert from '../widgets/FailureAlert.vue';
import RefusalEvidence from './RefusalEvidence.vue';
import {
  findReviewRow,
  openAddresses,
  openDevices,
  type ReviewAction,
  type ReviewRow,
} from './api';
import DecisionDialog from './DecisionDialog.vue';
import { text } from './text';

const ANSWERS = ['allow', 'move', 'dismiss'] as const;

const props = defineProps<{ binding: Binding }>();

const asks = useResource(async () => {
  const row = await findReviewRow(props.binding.token_display, props.binding.id);
  if (!row) return [];
  // A row for each, so that an answer is about the address or device that asked and no other.
  const empty: ReviewRow = { ...row, addresses: [], devices: [], unlisted_count: 0 };
  return [
    ...openAddresses(row).flatMap((place) => (place.ask ? { ...empty, addresses: [place] } : [])),
    ...openDevices(row).flatMap((device) => (device.ask ? { ...empty, devices: [device] } : [])),
  ];
});

const deciding = shallowRef<{ action: ReviewAction; rows: ReviewRow[] }>();
</script>

<template>
  <FailureAlert :error="asks.error" />
  <article
    v-for="row in asks.data"
    :key="row.addresses[0]?.address ?? row.devices[0]?.device ?? ''"
    class="card"
  >
    <RefusalEvidence :row="row" />
    <p v-if="row.simultaneous_at">
      <ElTag
        type="danger"
        size="small"
        round
        disable-transitions
        :title="formatMoment(row.simultaneous_at)"
        >{{ text.simultaneous }}</ElTag
      >
    </p>
    <p class="hint">{{ text.unverifiedHint }}</p>
    <div v-if="isAdmin" class="inline">
      <ElButton
        v-for="action in ANSWERS"
        :key="action"
        size="small"
        @click="deciding = { action, rows: [row] }"
      >
        {{ text.actions[action].verb }}
      </ElButton>
    </div>
  </article>
  <DecisionDialog v-if="deciding" v-bind="deciding" @close="deciding = undefined" />
</template>

<style scoped>
article {
  display: grid;
  gap: 6px;
  margin-bottom: 16px;
  padding: 12px 14px;
}
</style>
