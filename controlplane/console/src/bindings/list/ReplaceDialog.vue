<!-- Replaces one entry in every rule. The preview follows what is typed. -->
<script setup lang="ts">
import { ElAlert } from 'element-plus';
import { computed, ref } from 'vue';
import { replaceEverywhere } from '../../api/bindings';
import { announceChange, announceNoChange } from '../../api/change';
import { networkNamed } from '../../api/networks';
import { useResource } from '../../api/resource';
import { isNetwork, normalEntry } from '../../input/addresses';
import RowTable, { type Column } from '../../lists/RowTable.vue';
import { words } from '../../locale/words';
import EntryField from '../../widgets/EntryField.vue';
import FailureAlert from '../../widgets/FailureAlert.vue';
import FormDialog from '../../widgets/FormDialog.vue';
import OwnerName from '../OwnerName.vue';
import RuleChips from '../RuleChips.vue';
import { text } from './text';

const props = defineProps<{ from?: string; to?: string }>();

const [typedFrom, typedTo] = [ref(props.from ?? ''), ref(props.to ?? '')];
const pair = computed(() => {
  const both = [normalEntry(typedFrom.value), normalEntry(typedTo.value)] as const;
  const areKnown = both.every((entry) => isNetwork(entry) || networkNamed(entry));
  return areKnown && both[0] !== both[1] ? both : undefined;
});
const dryRun = useResource(
  async () => pair.value && replaceEverywhere(...pair.value, true),
  () => pair.value,
);

const columns = computed<Column[]>(() => [
  { name: 'key', label: words.value.key },
  { name: 'before', label: text.value.replace.before },
  { name: 'after', label: text.value.replace.after },
]);

async function replace() {
  if (!pair.value) return;
  const { affected, replicas } = await replaceEverywhere(...pair.value, false);
  if (!affected) return announceNoChange(text.value.replace.nothing);
  announceChange(text.value.replace.done(affected), replicas);
}
</script>

<template>
  <FormDialog
    width="720px"
    :title="text.replace.title"
    :verb="text.replace.verb"
    :ready="!dryRun.loading && !dryRun.error && !!dryRun.data?.affected"
    :submit="replace"
  >
    <div class="stack">
      <p class="muted">{{ text.replace.hint }}</p>
      <div class="pair">
        <EntryField v-model="typedFrom" :label="text.replace.from" />
        <EntryField v-model="typedTo" :label="text.replace.to" />
      </div>
      <FailureAlert v-if="dryRun.error" :error="dryRun.error" />
      <template v-else-if="dryRun.data">
        <ElAlert
          :type="dryRun.data.affected ? 'success' : 'info'"
          :title="
            dryRun.data.affected
              ? text.replace.dryRun(dryRun.data.affected, dryRun.data.preview.length)
              : text.replace.nothing
          "
          :closable="false"
        />
        <div v-if="dryRun.data.affected" class="card preview" tabindex="0">
          <RowTable :rows="dryRun.data.preview" :columns="columns" :row-key="(row) => row.id">
            <template #key="{ row }">
              <code class="nowrap">{{ row.token_display }}</code>
              <OwnerName :owner="row.owner" />
            </template>
            <template #before="{ row }"><RuleChips :rule="row.before" :most="4" /></template>
            <template #after="{ row }"><RuleChips :rule="row.after" :most="4" /></template>
          </RowTable>
        </div>
      </template>
    </div>
  </FormDialog>
</template>

<style scoped>
.pair {
  display: grid;
  grid-template-columns: repeat(auto-fit, minmax(220px, 1fr));
  align-items: start;
  gap: 12px 16px;
}

.el-form-item {
  margin-bottom: 0;
}
</style>
