<!-- A small button with only a symbol, for the end of a list's row. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import type { Component } from 'vue';

defineProps<{ icon: Component; label: string }>();
</script>

<template>
  <ElButton text size="small" :icon="icon" :title="label" :aria-label="label" />
</template>

<style scoped>
.el-button {
  padding-inline: 8px;
  font-size: 15px;
}
</style>
