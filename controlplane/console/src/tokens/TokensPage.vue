<!-- The API tokens: listing, creating and revoking them. -->
<script setup lang="ts">
import { Plus, Ticket } from '@element-plus/icons-vue';
import { ElButton, ElTag } from 'element-plus';
import { computed, ref } from 'vue';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import type { ApiToken, NewToken } from '../api/types';
import { useFilters } from '../lists/filters';
import ListPanel from '../lists/ListPanel.vue';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { formatMoment } from '../locale/format';
import { words } from '../locale/words';
import EndLoginsButton from '../session/EndLoginsButton.vue';
import { isAdmin } from '../session/identity';
import CopyBlock from '../widgets/CopyBlock.vue';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import OrphanNotice from './OrphanNotice.vue';
import RevokeDialog from './RevokeDialog.vue';
import { text } from './text';
import TokenDialog from './TokenDialog.vue';

const filters = useFilters();
const list = useResource(
  () => body(api.GET('/tokens', { params: { query: filters.paging } })),
  () => filters.paging,
);

const columns = computed(() => {
  const facts: Column[] = [
    { name: 'name', label: text.value.name, width: 24 },
    { name: 'role', label: text.value.role },
    { name: 'createdBy', label: text.value.createdBy, width: 24 },
    { name: 'created', label: words.value.created },
    { name: 'lastUsed', label: words.value.lastUsed, width: 14 },
    { name: 'expires', label: text.value.expires, width: 16 },
  ];
  const actions: Column = { name: 'actions', label: words.value.actions, kind: 'actions' };
  return isAdmin.value ? [...facts, actions] : facts;
});

const creating = ref(false);
const created = ref<NewToken>();
const revoking = ref<ApiToken>();

const isPast = (time: string) => Date.parse(time) <= Date.now();

function forgetIfRevoked(wholeOwner: boolean) {
  const field = wholeOwner ? 'owner' : 'id';
  if (created.value?.[field] === revoking.value?.[field]) created.value = undefined;
}
</script>

<template>
  <PageHeader
    :title="words.settings"
    :purpose="text.purpose"
    :tabs="{ '/settings': words.runtime, '/settings/tokens': words.tokens }"
  >
    <EndLoginsButton v-if="isAdmin" />
    <ElButton v-if="isAdmin" type="primary" :icon="Plus" @click="creating = true">
      {{ text.create }}
    </ElButton>
  </PageHeader>
  <section v-if="created" class="card created" :aria-label="text.copyNow(created.name)">
    <h2>{{ text.copyNow(created.name) }}</h2>
    <p class="muted">{{ text.shownOnce }}</p>
    <CopyBlock :content="created.token" />
    <p>
      <ElButton @click="created = undefined">{{ text.done }}</ElButton>
    </p>
  </section>
  <OrphanNotice />
  <ListPanel :list="list" :filters="filters">
    <template #default="{ rows }">
      <RowTable :rows="rows" :columns="columns" :row-key="(row) => row.id">
        <template #name="{ row }">
          <span class="clipped" :title="row.name">{{ row.name }}</span>
        </template>
        <template #role="{ row }">
          <ElTag :type="row.role === 'admin' ? 'primary' : 'info'" size="small" round>
            {{ words.roles[row.role] }}
          </ElTag>
        </template>
        <template #createdBy="{ row }">
          <span class="clipped" :title="row.created_by">{{ row.created_by }}</span>
          <span v-if="row.owner !== row.created_by" class="hint clipped" :title="text.owner">
            {{ row.owner }}
          </span>
          <ElTag v-if="row.orphaned" type="danger" size="small" round>{{ text.orphaned }}</ElTag>
          <span v-else-if="row.orphaned === null" class="hint">{{ text.ownerUnknown }}</span>
        </template>
        <template #created="{ row }"><TimeAgo class="muted" :time="row.created_at" /></template>
        <template #lastUsed="{ row }">
          <TimeAgo :time="row.last_used_at" />
          <span class="hint clipped" :title="row.last_used_from ?? undefined">{{
            row.last_used_from
          }}</span>
        </template>
        <template #expires="{ row }">
          <span v-if="!row.expires_at" class="muted">{{ text.noEnd }}</span>
          <ElTag v-else-if="isPast(row.expires_at)" type="info" size="small" round>
            {{ text.expired }}
          </ElTag>
          <time v-else :datetime="row.expires_at">{{ formatMoment(row.expires_at) }}</time>
        </template>
        <template #actions="{ row }">
          <ElButton size="small" @click="revoking = row">{{ text.revoke }}</ElButton>
        </template>
      </RowTable>
    </template>
    <template #empty>
      <EmptyState :icon="Ticket" :title="text.empty" :hint="text.emptyHint" />
    </template>
  </ListPanel>
  <TokenDialog v-if="creating" @created="created = $event" @close="creating = false" />
  <RevokeDialog
    v-if="revoking"
    :token="revoking"
    @revoked="forgetIfRevoked"
    @close="revoking = undefined"
  />
</template>

<style scoped>
.created {
  display: grid;
  gap: 8px;
  padding: 18px;
  border-color: var(--el-color-primary-light-7);
  overflow-wrap: anywhere;
}
</style>
