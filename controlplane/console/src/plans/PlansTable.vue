<!-- Each plan with its groups, its overrides and its keys. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import { computed } from 'vue';
import { announceChange, announceFailure, confirm } from '../api/change';
import { api, body } from '../api/client';
import type { Plan } from '../api/types';
import { text as bindingText } from '../bindings/text';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { listed } from '../locale/language';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import OverrideSummary from './OverrideSummary.vue';
import { text } from './text';

defineProps<{ plans: Plan[] }>();
const emit = defineEmits<{ edit: [plan: Plan] }>();

const columns = computed(() => {
  const facts: Column[] = [
    { name: 'name', label: text.value.name, width: 20 },
    { name: 'groups', label: text.value.groups, width: 14 },
    { name: 'overrides', label: text.value.overrides },
    { name: 'keys', label: text.value.keys, kind: 'number' },
  ];
  const actions: Column = { name: 'actions', label: words.value.actions, kind: 'actions' };
  return isAdmin.value ? [...facts, actions] : facts;
});

async function remove({ name, keys }: Plan) {
  const { verb, title, consequence, inUse, done } = text.value.remove;
  if (keys) return announceFailure(inUse(name, keys));
  if (!(await confirm({ verb, consequence, title: title(name) }, 'danger'))) return;
  try {
    const { replicas } = await body(api.DELETE('/plans/{name}', { params: { path: { name } } }));
    announceChange(done(name), replicas);
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <RowTable :rows="plans" :columns="columns" :row-key="(row) => row.name">
    <template #name="{ row }"
      ><strong class="clipped" :title="row.name">{{ row.name }}</strong></template
    >
    <template #groups="{ row }">
      <span class="clipped" :class="{ muted: !row.groups.length }" :title="listed(row.groups)">{{
        listed(row.groups) || '–'
      }}</span>
    </template>
    <template #overrides="{ row }"><OverrideSummary :overrides="row.settings" /></template>
    <template #keys="{ row }">
      <RouterLink class="nowrap" :to="{ path: '/bindings', query: { plan: row.name } }">
        {{ bindingText.keys(row.keys) }}
      </RouterLink>
    </template>
    <template #actions="{ row }">
      <ElButton size="small" @click="emit('edit', row)">{{ words.edit }}</ElButton>
      <ElButton size="small" @click="remove(row)">{{ text.remove.verb }}</ElButton>
    </template>
  </RowTable>
</template>

<style scoped>
strong {
  font-weight: 550;
}
</style>
