<!-- Signs everybody out, this admin too. -->
<script setup lang="ts">
import { ElButton, ElMessage } from 'element-plus';
import { announceFailure, confirm } from '../api/change';
import { api } from '../api/client';
import { setToken } from '../api/token';
import { text } from './text';

async function endAll() {
  if (!(await confirm(text.value.endAll, 'danger'))) return;
  try {
    await api.POST('/logout/all');
    setToken(null);
    ElMessage.success(text.value.allEnded);
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <ElButton @click="endAll">{{ text.endAll.verb }}</ElButton>
</template>
