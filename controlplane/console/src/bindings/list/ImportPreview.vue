<!-- What an import would do, with its warnings, its first new rows and each change. -->
<script setup lang="ts">
import { ElAlert } from 'element-plus';
import { computed } from 'vue';
import type { ImportReport } from '../../api/types';
import RowTable, { type Column } from '../../lists/RowTable.vue';
import { words } from '../../locale/words';
import OwnerName from '../OwnerName.vue';
import RuleChips from '../RuleChips.vue';
import ImportChanges from './ImportChanges.vue';
import { text } from './text';

defineProps<{ report: ImportReport }>();

const columns = computed<Column[]>(() => [
  { name: 'line', label: text.value.line },
  { name: 'key', label: words.value.key },
  { name: 'owner', label: words.value.owner, width: 18 },
  { name: 'rule', label: words.value.rule },
  { name: 'note', label: words.value.note, width: 20 },
]);
</script>

<template>
  <ElAlert type="success" :title="text.dryRun(report)" :closable="false" />
  <ElAlert
    v-if="report.warnings.length"
    type="warning"
    show-icon
    :title="text.warnings"
    :closable="false"
  >
    <ul>
      <li v-for="(warning, index) in report.warnings" :key="index">{{ warning }}</li>
    </ul>
  </ElAlert>
  <div v-if="report.preview.length" class="card preview" tabindex="0">
    <RowTable :rows="report.preview" :columns="columns" :row-key="(row) => row.line">
      <template #line="{ row }">{{ row.line }}</template>
      <template #key="{ row }">
        <code class="nowrap">{{ row.token_display }}</code>
      </template>
      <template #owner="{ row }"><OwnerName :owner="row.owner" /></template>
      <template #rule="{ row }"
        ><RuleChips :rule="row.bound_ip" :most="2" :free-slot="row.free_slots > 0"
      /></template>
      <template #note="{ row }">
        <span class="clipped" :title="row.note">{{ row.note }}</span>
      </template>
    </RowTable>
  </div>
  <ImportChanges v-if="report.changes.length" :report="report" />
</template>

<style scoped>
li {
  overflow-wrap: anywhere;
}
</style>
