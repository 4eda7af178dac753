<!-- A filter that came with a link, as a button that removes it. -->
<script setup lang="ts">
import { Close } from '@element-plus/icons-vue';
import { ElButton } from 'element-plus';

defineProps<{ label: string }>();
</script>

<template>
  <ElButton type="primary" plain :icon="Close" :title="label">{{ label }}</ElButton>
</template>

<style scoped>
:deep(span) {
  display: block;
  max-width: 220px;
  overflow: hidden;
  line-height: 1.4;
  text-overflow: ellipsis;
}
</style>
