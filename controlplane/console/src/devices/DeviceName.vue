<!-- A client and its device. The client's name comes from a stranger's user agent. -->
<script setup lang="ts">
import { shortId, text } from './text';

defineProps<{ client?: string; device?: string | null; label?: string }>();
</script>

<template>
  <span class="device">
    <bdi v-if="label" class="label">{{ label }}</bdi>
    <bdi>{{ client || text.unknownClient }}</bdi>
    <code v-if="device" class="muted" :title="`${text.device} ${device}`">{{
      shortId(device)
    }}</code>
    <span v-else class="hint">{{ text.noId }}</span>
  </span>
</template>

<style scoped>
.device {
  display: inline-flex;
  flex-wrap: wrap;
  align-items: baseline;
  gap: 0 8px;
  overflow-wrap: anywhere;
}

.label {
  font-weight: 600;
}

code {
  font-size: 12px;
}
</style>
