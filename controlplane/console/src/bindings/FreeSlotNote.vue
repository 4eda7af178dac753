<!-- Warns, beside a rule, that a slot is free. -->
<script setup lang="ts">
import { slotText } from './slots';
</script>

<template>
  <p class="hint">{{ slotText.free }}</p>
</template>

<style scoped>
p {
  color: var(--warn);
}
</style>
