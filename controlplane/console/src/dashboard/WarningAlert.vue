<!-- One warning about the set-up, with the way to its remedy where the console has one. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import { computed } from 'vue';
import { announceChange, announceFailure, confirm } from '../api/change';
import { api } from '../api/client';
import type { Warning } from '../api/types';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import { text } from './text';
import { describeWarning } from './warnings';

const props = defineProps<{ warning: Warning }>();

const ABOUT_BOUND_ADDRESS: Warning['code'][] = [
  'shared_private_address',
  'shared_ipv6_network',
  'cdn_edge_address',
  'docker_bridge_address',
];

const wording = computed(() => describeWarning(props.warning));

async function confirmClock() {
  if (!(await confirm(text.value.confirmClock, 'danger'))) return;
  await api
    .POST('/clock/confirm')
    .then(() => announceChange(text.value.clockConfirmed), announceFailure);
}
</script>

<template>
  <ElAlert type="warning" show-icon :title="wording.title" :closable="false">
    <p>{{ wording.description }}</p>
    <RouterLink
      v-if="ABOUT_BOUND_ADDRESS.includes(warning.code)"
      :to="{ path: '/bindings', query: { ip: warning.subject.split('/')[0] } }"
    >
      {{ text.showKeys }}
    </RouterLink>
    <RouterLink v-if="warning.code === 'unknown_first_use_network'" to="/bindings/networks">
      {{ words.networks }}
    </RouterLink>
    <RouterLink v-if="warning.code === 'gateway_sync_failing'" to="/owners">
      {{ words.owners }}
    </RouterLink>
    <RouterLink v-if="warning.code === 'used_around_sentinel'" to="/audit?action=used_around">
      {{ text.showInAudit }}
    </RouterLink>
    <ElButton v-if="isAdmin && warning.code === 'clock_jumped'" size="small" @click="confirmClock">
      {{ text.confirmClock.verb }}
    </ElButton>
  </ElAlert>
</template>

<style scoped>
p {
  overflow-wrap: anywhere;
}

.el-button {
  margin-top: 8px;
}
</style>
