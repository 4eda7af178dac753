<!-- One key's waiting asks with their answers, for the page that an alert's link opens. -->
<script setup lang="ts">
import { ElButton, ElTag } from 'element-plus';
import { shallowRef } from 'vue';
import { useResource } from '../api/resource';
import type { Binding } from '../api/types';
import { formatMoment } from '../locale/format';
import { isAdmin } from '../session/identity';
import FailureAlert from '../widgets/FailureAlert.vue';
import AddressEvidence from './AddressEvidence.vue';
import { listReview, openAddresses, type ReviewAction, type ReviewRow } from './api';
import DecisionDialog from './DecisionDialog.vue';
import { text } from './text';

const ANSWERS = ['allow', 'move', 'dismiss'] as const;

const props = defineProps<{ binding: Binding }>();

const asks = useResource(async () => {
  const { items } = await listReview({ q: props.binding.token_display, page_size: 200 });
  const row = items.find((each) => each.binding_id === props.binding.id);
  if (!row) return [];
  // A row for each, so that an answer is about the address that asked and none of the key's others.
  return openAddresses(row)
    .filter((place) => place.ask)
    .map((place): ReviewRow => ({ ...row, addresses: [place], unlisted_count: 0 }));
});

const deciding = shallowRef<{ action: ReviewAction; rows: ReviewRow[] }>();
</script>

<template>
  <FailureAlert :error="asks.error" />
  <article v-for="row in asks.data" :key="row.addresses[0]?.address" class="card">
    <AddressEvidence :row="row" />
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
