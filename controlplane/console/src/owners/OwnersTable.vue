<!-- A page of owners, each with the actions on all their keys. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import { computed } from 'vue';
import type { Owner } from '../api/types';
import { banText } from '../bindings/ban';
import { gatewayText } from '../bindings/gateway';
import RuleChips from '../bindings/RuleChips.vue';
import { text as bindingText } from '../bindings/text';
import { unbindText } from '../bindings/unbind';
import RowTable, { type Column } from '../lists/RowTable.vue';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import TimeAgo from '../widgets/TimeAgo.vue';
import { actOnOwner, banOwner } from './actions';
import { text } from './text';

defineProps<{ owners: Owner[] }>();

const columns = computed(() => {
  const facts: Column[] = [
    { name: 'owner', label: words.value.owner, width: 22 },
    { name: 'group', label: gatewayText.value.facts.group, width: 10 },
    { name: 'keys', label: text.value.keys },
    { name: 'places', label: words.value.rule },
    { name: 'lastUsed', label: words.value.lastUsed },
  ];
  const actions: Column = { name: 'actions', label: words.value.actions, kind: 'actions' };
  return isAdmin.value ? [...facts, actions] : facts;
});
</script>

<template>
  <RowTable :rows="owners" :columns="columns" :row-key="(row) => row.owner">
    <template #owner="{ row }">
      <RouterLink
        class="clipped"
        :title="row.owner"
        :to="{ path: '/bindings', query: { owner: row.owner } }"
      >
        {{ row.owner }}
      </RouterLink>
      <span v-if="row.email" class="hint clipped" :title="row.email">{{ row.email }}</span>
    </template>
    <template #group="{ row }">
      <span class="clipped" :class="{ muted: !row.group }" :title="row.group">
        {{ row.group || '–' }}
      </span>
    </template>
    <template #keys="{ row }">
      <p class="nowrap">{{ bindingText.keys(row.keys) }}</p>
      <p v-if="row.banned_keys" class="invalid nowrap">{{ text.banned(row.banned_keys) }}</p>
      <p v-if="row.unused_keys" class="hint nowrap" :title="text.unusedHint">
        {{ text.unused(row.unused_keys) }}
      </p>
    </template>
    <template #places="{ row }">
      <RuleChips :rule="row.places.join(', ')" :most="3" :total="row.place_count" />
    </template>
    <template #lastUsed="{ row }"><TimeAgo class="muted" :time="row.last_used_at" /></template>
    <template #actions="{ row }">
      <ElButton v-if="row.keys" size="small" @click="actOnOwner('reset', row)">
        {{ unbindText.reset.verb }}
      </ElButton>
      <ElButton v-if="row.banned_keys" size="small" @click="actOnOwner('unban', row)">
        {{ banText.unban.verb }}
      </ElButton>
      <!-- Unbinding a banned key would lift its ban. -->
      <ElButton v-else-if="row.keys" size="small" @click="actOnOwner('unbind', row)">
        {{ unbindText.unbind.verb }}
      </ElButton>
      <ElButton
        v-if="row.keys + row.unused_keys > row.banned_keys"
        size="small"
        type="danger"
        plain
        @click="banOwner(row)"
      >
        {{ banText.ban.verb }}
      </ElButton>
    </template>
  </RowTable>
</template>
