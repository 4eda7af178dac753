<!-- One key's latest intercepts, with a fix beside each address that is still refused. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import type { Binding, Intercept } from '../../api/types';
import InterceptSummary from '../../intercepts/InterceptSummary.vue';
import { isAdmin } from '../../session/identity';
import { openAllowDialog } from '../dialogs';
import { allows } from '../rule';
import { text } from '../text';

defineProps<{ binding: Binding; intercepts: Intercept[] }>();
</script>

<template>
  <ul>
    <li v-for="intercept in intercepts" :key="intercept.id">
      <InterceptSummary :intercept="intercept" />
      <ElButton
        v-if="isAdmin && !allows(binding, intercept.attempt_ip)"
        size="small"
        :aria-label="text.allowAddress"
        @click="openAllowDialog(intercept.attempt_ip, binding.id)"
      >
        {{ text.allow }}
      </ElButton>
    </li>
  </ul>
</template>

<style scoped>
li {
  display: flex;
  align-items: center;
  gap: 12px;
  padding: 7px 0;
}
</style>
