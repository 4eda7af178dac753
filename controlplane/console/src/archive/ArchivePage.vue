<!-- The bindings that were archived for being idle, with the buttons that restore one and archive now. -->
<script setup lang="ts">
import { Box } from '@element-plus/icons-vue';
import { ElButton } from 'element-plus';
import { computed, reactive, watch } from 'vue';
import {
  announceChange,
  announceFailure,
  announceNoChange,
  confirm,
  useSubmission,
} from '../api/change';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import type { ArchivedBinding } from '../api/types';
import { describeKey } from '../bindings/describe';
import OwnerName from '../bindings/OwnerName.vue';
import RuleChips from '../bindings/RuleChips.vue';
import { announceBinding } from '../bindings/slots';
import { tabs } from '../bindings/tabs';
import { useFilters } from '../lists/filters';
import ListPanel from '../lists/ListPanel.vue';
import RowTable, { type Column } from '../lists/RowTable.vue';
import SearchBox from '../lists/SearchBox.vue';
import { formatNumber } from '../locale/format';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import EmptyState from '../widgets/EmptyState.vue';
import FailureAlert from '../widgets/FailureAlert.vue';
import PageHeader from '../widgets/PageHeader.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import { text } from './text';

const filters = useFilters('q');
const query = () => ({ ...filters.values, ...filters.paging });
const list = useResource(() => body(api.GET('/archive', { params: { query: query() } })), query);

const columns = computed(() => {
  const facts: Column[] = [
    { name: 'key', label: words.value.key },
    { name: 'note', label: words.value.note, width: 24 },
    { name: 'rule', label: words.value.rule },
    { name: 'requests', label: words.value.requests, kind: 'number' },
    { name: 'lastUsed', label: words.value.lastUsed },
    { name: 'archived', label: text.value.archivedAt },
  ];
  const actions: Column = { name: 'actions', label: words.value.actions, kind: 'actions' };
  return isAdmin.value ? [...facts, actions] : facts;
});

const submission = useSubmission();

async function archiveNow() {
  if (!(await confirm(text.value.run, 'primary'))) return;
  await submission.run(async () => {
    const { archived, replicas } = await body(api.POST('/archive/run'));
    if (archived) announceChange(text.value.archived(archived), replicas);
    else announceNoChange(text.value.nothingIdle);
  });
}

// A button stays busy until its row has left the list, so that a double click restores once.
const restoring = reactive(new Set<number>());
watch(
  () => list.data?.items ?? [],
  (rows) => restoring.forEach((id) => rows.some((row) => row.id === id) || restoring.delete(id)),
);

async function restore({ id }: ArchivedBinding) {
  if (restoring.has(id)) return;
  restoring.add(id);
  try {
    const binding = await body(api.POST('/archive/{id}/restore', { params: { path: { id } } }));
    announceBinding(text.value.restored(describeKey(binding)), binding);
  } catch (error) {
    restoring.delete(id);
    announceFailure(error);
  }
}
</script>

<template>
  <PageHeader :title="words.bindings" :purpose="text.purpose" :tabs="tabs">
    <ElButton v-if="isAdmin" :icon="Box" :loading="submission.busy" @click="archiveNow">
      {{ text.run.verb }}
    </ElButton>
  </PageHeader>
  <FailureAlert :error="submission.error" />
  <ListPanel :list="list" :filters="filters">
    <template #filters>
      <SearchBox
        :current="filters.values.q"
        :label="text.search"
        @search="filters.set({ q: $event.q ?? $event.ip })"
      />
    </template>
    <template #default="{ rows }">
      <RowTable :rows="rows" :columns="columns" :row-key="(row) => row.id">
        <template #key="{ row }">
          <code class="nowrap">{{ row.token_display }}</code>
          <OwnerName :owner="row.owner" />
        </template>
        <template #note="{ row }">
          <span class="clipped" :title="row.note">{{ row.note || '–' }}</span>
        </template>
        <template #rule="{ row }"><RuleChips :rule="row.bound_ip" :most="2" /></template>
        <template #requests="{ row }">{{ formatNumber(row.request_count) }}</template>
        <template #lastUsed="{ row }"><TimeAgo class="muted" :time="row.last_used_at" /></template>
        <template #archived="{ row }"><TimeAgo class="muted" :time="row.archived_at" /></template>
        <template #actions="{ row }"
          ><ElButton size="small" :loading="restoring.has(row.id)" @click="restore(row)">{{
            text.restore
          }}</ElButton></template
        >
      </RowTable>
    </template>
    <template #empty>
      <EmptyState :icon="Box" :title="text.empty" :hint="text.emptyHint" />
    </template>
  </ListPanel>
</template>
