<!-- The list of bindings, with its search, filters, import and export. -->
<script setup lang="ts">
import { Key, Plus, Postcard, Switch, Upload } from '@element-plus/icons-vue';
import { ElButton } from 'element-plus';
import { computed, ref } from 'vue';
import { listBindings } from '../../api/bindings';
import { api } from '../../api/client';
import { useResource } from '../../api/resource';
import ExportButton from '../../lists/ExportButton.vue';
import FilterChip from '../../lists/FilterChip.vue';
import { oneOf, useFilters } from '../../lists/filters';
import FilterSelect from '../../lists/FilterSelect.vue';
import ListPanel from '../../lists/ListPanel.vue';
import SearchBox from '../../lists/SearchBox.vue';
import { words } from '../../locale/words';
import PassesDialog from '../../passes/PassesDialog.vue';
import { text as passText } from '../../passes/text';
import { listPlans } from '../../plans/api';
import { text as planText } from '../../plans/text';
import { isAdmin } from '../../session/identity';
import EmptyState from '../../widgets/EmptyState.vue';
import PageHeader from '../../widgets/PageHeader.vue';
import { openBindDialog } from '../dialogs';
import { tabs } from '../tabs';
import { text as bindingText } from '../text';
import BindingsTable from './BindingsTable.vue';
import ImportDialog from './ImportDialog.vue';
import ReplaceDialog from './ReplaceDialog.vue';
import { text } from './text';

const ORDERS = ['created_at', '-last_used_at', 'last_used_at', '-request_count'] as const;

const filters = useFilters('q', 'ip', 'owner', 'plan', 'status', 'sort');
const query = computed(() => {
  const { q, ip, owner, plan, status } = filters.values;
  return { q, ip, owner, plan, status: oneOf(['active', 'banned'], status) };
});
const sort = computed(() => oneOf(ORDERS, filters.values.sort));
const page = () => ({ ...query.value, sort: sort.value, ...filters.paging });
const list = useResource(() => listBindings(page()), page);

const plans = useResource(listPlans);
const planChoices = computed(() =>
  Object.fromEntries((plans.data ?? []).map(({ name }) => [name, name])),
);

const requestExport = () =>
  api.GET('/bindings/export', { params: { query: query.value }, parseAs: 'stream' });

const importing = ref(false);
const replacing = ref(false);
const makingPasses = ref(false);
</script>

<template>
  <PageHeader :title="words.bindings" :purpose="text.purpose" :tabs="tabs">
    <ExportButton name="bindings" :request="requestExport" />
    <template v-if="isAdmin">
      <ElButton :icon="Switch" @click="replacing = true">{{ text.replace.open }}</ElButton>
      <ElButton :icon="Postcard" @click="makingPasses = true">{{ passText.makeMany }}</ElButton>
      <ElButton :icon="Upload" @click="importing = true">{{ text.import }}</ElButton>
      <ElButton type="primary" :icon="Plus" @click="openBindDialog()">
        {{ bindingText.bindKey }}
      </ElButton>
    </template>
  </PageHeader>
  <ListPanel :list="list" :filters="filters">
    <template #filters>
      <SearchBox :current="query.ip ?? query.q" :label="text.search" @search="filters.set" />
      <FilterChip
        v-if="query.owner"
        :label="text.ofOwner(query.owner)"
        @click="filters.set({ owner: undefined })"
      />
      <FilterSelect
        v-if="plans.data?.length || query.plan"
        :model-value="query.plan"
        :label="words.plan"
        :unset="planText.anyPlan"
        :choices="planChoices"
        @update:model-value="filters.set({ plan: $event })"
      />
      <FilterSelect
        :model-value="query.status"
        :label="words.status"
        :unset="text.anyStatus"
        :choices="{ active: words.active, banned: words.banned }"
        @update:model-value="filters.set({ status: $event })"
      />
      <FilterSelect
        :model-value="sort"
        :label="text.order"
        :unset="text.newest"
        :choices="text.orders"
        @update:model-value="filters.set({ sort: $event })"
      />
    </template>
    <template #default="{ rows }"><BindingsTable :bindings="rows" /></template>
    <template #empty>
      <EmptyState :icon="Key" :title="text.empty" :hint="text.emptyHint" />
    </template>
  </ListPanel>
  <ReplaceDialog v-if="replacing" :from="query.ip" @close="replacing = false" />
  <PassesDialog v-if="makingPasses" @close="makingPasses = false" />
  <ImportDialog v-if="importing" @close="importing = false" />
</template>
