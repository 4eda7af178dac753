<!-- All that the gateway says about a key. -->
<script setup lang="ts">
import type { GatewayFacts } from '../../api/types';
import { listFacts } from '../gateway';

defineProps<{ gateway: GatewayFacts }>();
</script>

<template>
  <dl>
    <template v-for="{ label, value } in listFacts(gateway)" :key="label">
      <dt class="hint">{{ label }}</dt>
      <dd>{{ value }}</dd>
    </template>
  </dl>
</template>

<style scoped>
dl {
  display: grid;
  grid-template-columns: 84px minmax(0, 1fr);
  align-items: baseline;
  gap: 4px 12px;
  overflow-wrap: anywhere;
}
</style>
