<!-- A key's owner, on a line of its own under the key. -->
<script setup lang="ts">
defineProps<{ owner?: string }>();
</script>

<template>
  <span v-if="owner" class="clipped" :title="owner">{{ owner }}</span>
</template>
