<!-- A page of bindings, with a tick box on each row for bulk actions. -->
<script setup lang="ts">
import { ElButton, ElCheckbox } from 'element-plus';
import { computed, reactive, ref } from 'vue';
import type { Binding } from '../../api/types';
import RowTable, { type Column } from '../../lists/RowTable.vue';
import { formatNumber } from '../../locale/format';
import { words } from '../../locale/words';
import { text as planText } from '../../plans/text';
import { isAdmin } from '../../session/identity';
import TimeAgo from '../../widgets/TimeAgo.vue';
import GatewayNote from '../GatewayNote.vue';
import KeyLink from '../KeyLink.vue';
import RuleChips from '../RuleChips.vue';
import RuleDialog from '../RuleDialog.vue';
import StatusTag from '../StatusTag.vue';
import { text as bindingText } from '../text';
import BulkBar from './BulkBar.vue';
import { text } from './text';

const props = defineProps<{ bindings: Binding[] }>();

const columns = computed(() => {
  const synced = props.bindings.some(({ gateway }) => gateway);
  const facts: Column[] = [
    { name: 'key', label: words.value.key },
    { name: 'owner', label: words.value.owner, width: synced ? 18 : 12 },
    { name: 'note', label: words.value.note, width: synced ? 11 : 15 },
    { name: 'rule', label: words.value.rule },
    { name: 'status', label: words.value.status },
    { name: 'requests', label: words.value.requests, kind: 'number' },
    { name: 'lastUsed', label: words.value.lastUsed },
  ];
  const check: Column = { name: 'check', label: text.value.selectAll, kind: 'check' };
  const actions: Column = { name: 'actions', label: words.value.actions, kind: 'actions' };
  return isAdmin.value ? [check, ...facts, actions] : facts;
});

const ticked = reactive(new Set<number>());
// Only rows in sight are ever acted on, whatever was ticked under another filter.
const selected = computed(() => props.bindings.filter((binding) => ticked.has(binding.id)));
const allSelected = computed(() => selected.value.length === props.bindings.length);

function tick(bindings: Binding[], on: boolean) {
  for (const { id } of bindings) ticked[on ? 'add' : 'delete'](id);
}

const editing = ref<Binding>();
</script>

<template>
  <RowTable :rows="bindings" :columns="columns" :row-key="(row) => row.id">
    <template #checkAll>
      <ElCheckbox
        :model-value="allSelected"
        :indeterminate="selected.length > 0 && !allSelected"
        :aria-label="text.selectAll"
        @change="tick(bindings, !allSelected)"
      />
    </template>
    <template #check="{ row }">
      <ElCheckbox
        :model-value="ticked.has(row.id)"
        :aria-label="text.select(row.token_display)"
        @change="tick([row], !!$event)"
      />
    </template>
    <template #key="{ row }">
      <KeyLink :display="row.token_display" :binding-id="row.id" />
      <GatewayNote :of="row" :facts="['key_name']" />
    </template>
    <template #owner="{ row }">
      <span class="clipped" :class="{ muted: !row.owner }" :title="row.owner">{{
        row.owner || '–'
      }}</span>
      <GatewayNote :of="row" :facts="['user', 'group', 'email']" />
    </template>
    <template #note="{ row }">
      <span class="clipped" :class="{ muted: !row.note }" :title="row.note">
        {{ row.note || '–' }}
      </span>
    </template>
    <template #rule="{ row }"
      ><RuleChips :rule="row.bound_ip" :most="2" :free-slot="!!row.notice"
    /></template>
    <template #status="{ row }">
      <StatusTag :binding="row" />
      <span v-if="row.plan" class="hint clipped plan" :title="planText.named(row.plan)">{{
        row.plan
      }}</span>
    </template>
    <template #requests="{ row }">{{ formatNumber(row.request_count) }}</template>
    <template #lastUsed="{ row }"><TimeAgo class="muted" :time="row.last_used_at" /></template>
    <template #actions="{ row }">
      <ElButton size="small" @click="editing = row">{{ bindingText.editRule }}</ElButton>
    </template>
  </RowTable>
  <BulkBar v-if="selected.length" :bindings="selected" @done="ticked.clear()" />
  <RuleDialog v-if="editing" :binding="editing" @close="editing = undefined" />
</template>

<style scoped>
.plan {
  min-width: max(100%, 84px);
}
</style>
