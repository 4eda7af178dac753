<!-- How many keys a plan would affect, and which of them it would refuse where. -->
<script setup lang="ts">
import { ElAlert } from 'element-plus';
import { computed } from 'vue';
import OwnerName from '../bindings/OwnerName.vue';
import RuleChips from '../bindings/RuleChips.vue';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { listed, sentences } from '../locale/language';
import { words } from '../locale/words';
import type { Preview } from './preview';
import { text } from './text';

const props = defineProps<{ preview: Preview }>();

const summary = computed(() => {
  const [{ keys, refused_keys }, wording] = [props.preview, text.value.preview];
  if (!keys) return wording.keys(0);
  return sentences(
    wording.keys(keys),
    refused_keys ? wording.refused(refused_keys) : wording.nobody,
  );
});

const columns = computed<Column[]>(() => [
  { name: 'key', label: words.value.key, width: 30 },
  { name: 'from', label: text.value.preview.from },
]);
</script>

<template>
  <ElAlert
    show-icon
    :type="preview.refused_keys ? 'warning' : 'info'"
    :title="summary"
    :closable="false"
  />
  <div v-if="preview.refused.length" class="card preview" tabindex="0">
    <RowTable :rows="preview.refused" :columns="columns" :row-key="(row) => row.binding_id">
      <template #key="{ row }">
        <code class="nowrap">{{ row.token_display }}</code>
        <OwnerName :owner="row.owner" />
      </template>
      <template #from="{ row }">
        <RuleChips v-if="row.places.length" :rule="row.places.join(', ')" :most="4" />
        <p>{{ listed(row.devices) }}</p>
      </template>
    </RowTable>
  </div>
  <p v-if="preview.refused_keys > preview.refused.length" class="hint">
    {{ text.preview.rest(preview.refused_keys - preview.refused.length) }}
  </p>
</template>
