<!-- One key's latest intercepts, each with a way to allow its address. -->
<script setup lang="ts">
import type { Binding, Intercept } from '../../api/types';
import { entryFor } from '../../input/addresses';
import AllowButton from '../../intercepts/AllowButton.vue';
import InterceptSummary from '../../intercepts/InterceptSummary.vue';
import { isAdmin } from '../../session/identity';

const props = defineProps<{ binding: Binding; intercepts: Intercept[] }>();

/** Whether the very entry or device that Allow would add is there. The dialog asks the server about wider ones. */
function isSettled({ reason, device, attempt_ip }: Intercept) {
  const { devices, binding_mode, allowed_ips } = props.binding;
  if (reason === 'device_not_allowed') return devices.some(({ id }) => id === device);
  return binding_mode === 'all' || allowed_ips.includes(entryFor(attempt_ip));
}
</script>

<template>
  <ul>
    <li v-for="intercept in intercepts" :key="intercept.id">
      <InterceptSummary :intercept="intercept" />
      <AllowButton v-if="isAdmin && !isSettled(intercept)" :intercept="intercept" />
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
