<!-- The named networks. -->
<script setup lang="ts">
import { OfficeBuilding, Plus } from '@element-plus/icons-vue';
import { ElButton, ElDialog, ElTag } from 'element-plus';
import { computed, ref } from 'vue';
import { replaceEverywhere } from '../api/bindings';
import { announceChange, announceFailure, confirm } from '../api/change';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import type { Network } from '../api/types';
import ReplaceDialog from '../bindings/list/ReplaceDialog.vue';
import { text as listText } from '../bindings/list/text';
import RuleChips from '../bindings/RuleChips.vue';
import { tabs } from '../bindings/tabs';
import { useFilters } from '../lists/filters';
import ListPanel from '../lists/ListPanel.vue';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { words } from '../locale/words';
import PassPanel from '../passes/PassPanel.vue';
import { text as passText } from '../passes/text';
import { isAdmin } from '../session/identity';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import NetworkDialog from './NetworkDialog.vue';
import { text } from './text';

const MOST_OFFERS = 10;

const filters = useFilters();
const list = useResource(
  () => body(api.GET('/networks', { params: { query: filters.paging } })),
  () => filters.paging,
);

const columns = computed<Column[]>(() => [
  { name: 'name', label: text.value.name, width: 22 },
  { name: 'addresses', label: text.value.addresses },
  { name: 'uses', label: text.value.usedBy },
  { name: 'actions', label: words.value.actions, kind: 'actions' },
]);

const editing = ref<{ network?: Network }>();
const passDialogFor = ref<string>();
/** The first is on screen. */
const replacements = ref<{ from: string; to?: string }[]>([]);

/** Keys that were bound before their network had a name would not follow it. */
async function offerReplacements({ name, addresses }: Network) {
  const to = `@${name}`;
  try {
    for (const from of addresses.slice(0, MOST_OFFERS)) {
      if ((await replaceEverywhere(from, to, true)).affected) replacements.value.push({ from, to });
    }
  } catch (error) {
    announceFailure(error);
  }
}

async function remove({ name, bindings, everyone }: Network) {
  const [entry, wording] = [`@${name}`, text.value.remove];
  if (bindings) return announceFailure(wording.inUse(entry, bindings));
  const consequence = everyone ? wording.everyone : wording.consequence;
  const question = { verb: wording.verb, title: wording.title(entry), consequence };
  if (!(await confirm(question, 'danger'))) return;
  try {
    const { replicas } = await body(api.DELETE('/networks/{name}', { params: { path: { name } } }));
    announceChange(wording.done(entry), replicas);
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <PageHeader :title="words.bindings" :purpose="text.purpose" :tabs="tabs">
    <ElButton v-if="isAdmin" type="primary" :icon="Plus" @click="editing = {}">
      {{ text.create }}
    </ElButton>
  </PageHeader>
  <ListPanel :list="list" :filters="filters">
    <template #default="{ rows }">
      <RowTable :rows="rows" :columns="columns" :row-key="(row) => row.name">
        <template #name="{ row }">
          <code class="clipped" :title="row.name">@{{ row.name }}</code>
        </template>
        <template #addresses="{ row }">
          <RuleChips :rule="row.addresses.join(', ')" :most="4" />
        </template>
        <template #uses="{ row }">
          <div class="inline">
            <span class="nowrap">{{ text.rules(row.bindings) }}</span>
            <ElTag v-if="row.everyone" type="warning" size="small" round disable-transitions>
              {{ text.everyone }}
            </ElTag>
          </div>
        </template>
        <template #actions="{ row }">
          <ElButton size="small" @click="passDialogFor = row.name">{{ passText.pass }}</ElButton>
          <template v-if="isAdmin"
            ><ElButton
              v-if="row.bindings"
              size="small"
              @click="replacements.push({ from: `@${row.name}` })"
            >
              {{ listText.replace.verb }}
            </ElButton>
            <ElButton size="small" @click="editing = { network: row }">{{ words.edit }}</ElButton>
            <ElButton size="small" @click="remove(row)">{{ text.remove.verb }}</ElButton></template
          >
        </template>
      </RowTable>
    </template>
    <template #empty>
      <EmptyState :icon="OfficeBuilding" :title="text.empty" :hint="text.emptyHint" />
    </template>
  </ListPanel>
  <NetworkDialog
    v-if="editing"
    v-bind="editing"
    @created="offerReplacements"
    @close="editing = undefined"
  />
  <ElDialog
    v-if="passDialogFor"
    model-value
    append-to-body
    width="560px"
    top="6vh"
    :title="passText.titleFor(`@${passDialogFor}`)"
    :close-on-click-modal="false"
    @close="passDialogFor = undefined"
  >
    <PassPanel :subject="{ name: passDialogFor }" :label="`@${passDialogFor}`" />
  </ElDialog>
  <ReplaceDialog
    v-for="each in replacements.slice(0, 1)"
    :key="each.from"
    v-bind="each"
    @close="replacements = replacements.filter((other) => other !== each)"
  />
</template>
