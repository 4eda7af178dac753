<!-- One key's latest intercepts, each with a way to allow its address. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import type { Binding, Intercept } from '../../api/types';
import { entryFor } from '../../input/addresses';
import InterceptSummary from '../../intercepts/InterceptSummary.vue';
import { isAdmin } from '../../session/identity';
import { openAllowDialog } from '../dialogs';
import { text } from '../text';

const props = defineProps<{ binding: Binding; intercepts: Intercept[] }>();

/** Whether the very entry that Allow would add is there. The dialog asks the server about wider ones. */
const hasEntryFor = (address: string) =>
  props.binding.binding_mode === 'all' || props.binding.allowed_ips.includes(entryFor(address));
</script>

<template>
  <ul>
    <li v-for="intercept in intercepts" :key="intercept.id">
      <InterceptSummary :intercept="intercept" />
      <ElButton
        v-if="isAdmin && !hasEntryFor(intercept.attempt_ip)"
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
