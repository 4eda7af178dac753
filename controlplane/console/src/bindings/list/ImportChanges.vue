<!-- What an import would change in bindings that exist, a page at a time. -->
<script setup lang="ts">
import { ElPagination } from 'element-plus';
import { computed, ref } from 'vue';
import type { ImportReport } from '../../api/types';
import ChangeList from '../../audit/ChangeList.vue';
import { changesBetween } from '../../audit/changes';
import RowTable, { type Column } from '../../lists/RowTable.vue';
import { words } from '../../locale/words';
import FreeSlotNote from '../FreeSlotNote.vue';
import OwnerName from '../OwnerName.vue';
import { text } from './text';

const props = defineProps<{ report: ImportReport }>();

const PAGE_SIZE = 50;
const page = ref(1);
const rows = computed(() =>
  props.report.changes.slice((page.value - 1) * PAGE_SIZE, page.value * PAGE_SIZE),
);

const columns = computed<Column[]>(() => [
  { name: 'line', label: text.value.line },
  { name: 'key', label: words.value.key },
  { name: 'change', label: text.value.change, width: 60 },
]);

function changesOf({ fields }: ImportReport['changes'][number]) {
  const side = (name: 'before' | 'after') =>
    Object.fromEntries(fields.map((each) => [each.field, each[name]]));
  const changes = changesBetween(side('before'), side('after'));
  // A new list of addresses already tells its mode.
  const hasList = changes.some(({ name }) => name === 'bound_ip');
  return changes.filter(({ name }) => !hasList || name !== 'binding_mode');
}
</script>

<template>
  <div class="card preview" tabindex="0">
    <RowTable :rows="rows" :columns="columns" :row-key="(row) => row.line">
      <template #line="{ row }">{{ row.line }}</template>
      <template #key="{ row }">
        <code class="nowrap">{{ row.token_display }}</code>
        <OwnerName :owner="row.owner" />
      </template>
      <template #change="{ row }">
        <ChangeList :changes="changesOf(row)" />
        <FreeSlotNote v-if="row.free_slots" />
      </template>
    </RowTable>
  </div>
  <ElPagination
    v-model:current-page="page"
    hide-on-single-page
    layout="prev, pager, next"
    :pager-count="5"
    :page-size="PAGE_SIZE"
    :total="report.changes.length"
  />
  <p v-if="report.updated > report.changes.length" class="hint">
    {{ text.moreChanges(report.updated - report.changes.length) }}
  </p>
</template>
