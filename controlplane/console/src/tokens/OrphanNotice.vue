<!-- Names those who are no longer admins and still have tokens, and revokes these together. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import { computed } from 'vue';
import { announceChange, announceFailure, confirm } from '../api/change';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import { isAdmin } from '../session/identity';
import { text } from './text';

// The dashboard's warning covers every token, and the list only one page.
const dashboard = useResource(() =>
  body(api.GET('/dashboard', { params: { query: { days: 1 } } })),
);
const owners = computed(
  () => dashboard.data?.warnings.find(({ code }) => code === 'orphaned_tokens')?.subject,
);

async function revokeAll() {
  if (!(await confirm(text.value.revokeOrphans, 'danger'))) return;
  try {
    const { affected } = await body(api.POST('/tokens/revoke', { body: { orphaned: true } }));
    announceChange(text.value.revokedMany(affected));
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <ElAlert v-if="owners" type="warning" :title="text.orphansOf(owners)" :closable="false">
    <ElButton v-if="isAdmin" size="small" @click="revokeAll">
      {{ text.revokeOrphans.verb }}
    </ElButton>
  </ElAlert>
</template>
