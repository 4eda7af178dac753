<!-- When a key's ban ends, and why it was banned. -->
<script setup lang="ts">
import type { Binding } from '../api/types';
import { formatMoment } from '../locale/format';
import { banText } from './ban';

defineProps<{ binding: Binding }>();
</script>

<template>
  <p>
    <strong>{{
      binding.banned_until ? banText.until(formatMoment(binding.banned_until)) : banText.forGood
    }}</strong>
  </p>
  <p v-if="binding.ban_reason">{{ banText.because(binding.ban_reason) }}</p>
</template>

<style scoped>
strong {
  color: var(--bad);
  font-weight: 600;
}
</style>
