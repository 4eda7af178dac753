<!-- The review's rows, with the decisions for one of them or for those that are ticked. -->
<script setup lang="ts">
import { ElButton, ElCheckbox, ElTag } from 'element-plus';
import { computed, reactive, shallowRef } from 'vue';
import GatewayNote from '../bindings/GatewayNote.vue';
import GatewayStateTag from '../bindings/GatewayStateTag.vue';
import KeyLink from '../bindings/KeyLink.vue';
import OwnerName from '../bindings/OwnerName.vue';
import RuleChips from '../bindings/RuleChips.vue';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { formatMoment } from '../locale/format';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import FloatingBar from '../widgets/FloatingBar.vue';
import RefusalEvidence from './RefusalEvidence.vue';
import type { ReviewAction, ReviewRow } from './api';
import DecisionDialog from './DecisionDialog.vue';
import { text } from './text';

const ACTIONS = ['allow', 'move', 'slot', 'ban', 'dismiss'] as const;

const props = defineProps<{ rows: ReviewRow[] }>();

const columns = computed(() => {
  const facts: Column[] = [
    { name: 'key', label: words.value.key, width: 20 },
    { name: 'rule', label: words.value.rule, width: 18 },
    { name: 'evidence', label: text.value.refusedFrom },
  ];
  const check: Column = { name: 'check', label: text.value.selectAll, kind: 'check' };
  const actions: Column = { name: 'actions', label: words.value.actions, kind: 'actions' };
  return isAdmin.value ? [check, ...facts, actions] : facts;
});

const ticked = reactive(new Set<string>());
// Only rows in sight are ever acted on, whatever was ticked under another filter.
const selected = computed(() => props.rows.filter((row) => ticked.has(row.key_id)));
const allSelected = computed(() => selected.value.length === props.rows.length);

function tick(rows: ReviewRow[], on: boolean) {
  for (const { key_id } of rows) ticked[on ? 'add' : 'delete'](key_id);
}

const deciding = shallowRef<{ action: ReviewAction; rows: ReviewRow[] }>();
</script>

<template>
  <RowTable :rows="rows" :columns="columns" :row-key="(row) => row.key_id">
    <template #checkAll>
      <ElCheckbox
        :model-value="allSelected"
        :indeterminate="selected.length > 0 && !allSelected"
        :aria-label="text.selectAll"
        @change="tick(rows, !allSelected)"
      />
    </template>
    <template #check="{ row }">
      <ElCheckbox
        :model-value="ticked.has(row.key_id)"
        :aria-label="text.select(row.token_display)"
        @change="tick([row], !ticked.has(row.key_id))"
      />
    </template>
    <template #key="{ row }">
      <KeyLink :display="row.token_display" :binding-id="row.binding_id" />
      <GatewayNote :of="row" :facts="['key_name']" />
      <OwnerName :owner="row.owner" />
      <GatewayNote :of="row" :facts="['user', 'group', 'email']" />
      <span class="clipped muted" :title="row.note">{{ row.note }}</span>
      <GatewayStateTag :gateway="row.gateway" />
      <ElTag
        v-if="row.simultaneous_at"
        type="danger"
        size="small"
        round
        disable-transitions
        :title="formatMoment(row.simultaneous_at)"
      >
        {{ text.simultaneous }}
      </ElTag>
    </template>
    <template #rule="{ row }">
      <RuleChips :rule="row.bound_ip" :most="2" />
    </template>
    <template #evidence="{ row }"><RefusalEvidence :row="row" /></template>
    <template #actions="{ row }">
      <div class="decisions">
        <ElButton
          v-for="action in ACTIONS"
          :key="action"
          size="small"
          :disabled="action === 'dismiss' && row.dismissed"
          @click="deciding = { action, rows: [row] }"
        >
          {{ text.actions[action].verb }}
        </ElButton>
      </div>
    </template>
  </RowTable>
  <FloatingBar v-if="selected.length" :label="text.selected(selected.length)">
    <ElButton
      v-for="action in ACTIONS"
      :key="action"
      @click="deciding = { action, rows: selected }"
    >
      {{ text.actions[action].verb }}
    </ElButton>
    <ElButton text @click="ticked.clear()">{{ words.cancel }}</ElButton>
  </FloatingBar>
  <DecisionDialog
    v-if="deciding"
    v-bind="deciding"
    @decided="ticked.clear()"
    @close="deciding = undefined"
  />
</template>

<style scoped>
.decisions {
  display: flex;
  flex-wrap: wrap;
  gap: 6px;
  min-width: 215px;
}
</style>
