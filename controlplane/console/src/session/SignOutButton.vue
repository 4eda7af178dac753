<!-- Ends this login at the server, and then forgets it here. -->
<script setup lang="ts">
import { SwitchButton } from '@element-plus/icons-vue';
import { ElButton, ElMessage } from 'element-plus';
import { ref } from 'vue';
import { api, hasStatus } from '../api/client';
import { setToken } from '../api/token';
import { text } from './text';

const TIMEOUT_MS = 5000;

defineProps<{ label: string }>();

const busy = ref(false);

async function signOut() {
  busy.value = true;
  try {
    await api.POST('/logout', { signal: AbortSignal.timeout(TIMEOUT_MS) });
  } catch (error) {
    if (!hasStatus(error, 401))
      ElMessage.warning({ message: text.value.onlyHere, duration: 0, showClose: true });
  }
  // Whatever the server said: whoever signs out may be about to leave this computer.
  setToken(null);
}
</script>

<template>
  <ElButton
    text
    :icon="SwitchButton"
    :title="label"
    :aria-label="label"
    :loading="busy"
    @click="signOut"
  />
</template>
