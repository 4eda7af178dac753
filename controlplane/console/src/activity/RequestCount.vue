<!-- A number of requests in a table, which recedes when it is 0. -->
<script setup lang="ts">
import { formatNumber } from '../locale/format';

defineProps<{ count: number; alarming?: boolean }>();
</script>

<template>
  <span :class="count ? { alarming } : 'muted'">{{ formatNumber(count) }}</span>
</template>

<style scoped>
.alarming {
  color: var(--bad);
  font-weight: 600;
}
</style>
