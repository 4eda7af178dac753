<!-- What a holder wrote, marked as something that anyone with the key could have. -->
<script setup lang="ts">
import { ElTag } from 'element-plus';
import { text } from './text';

defineProps<{ message: string }>();
</script>

<template>
  <p>
    <ElTag type="warning" size="small" round disable-transitions :title="text.unverifiedHint">
      {{ text.unverified }}
    </ElTag>
    <bdi>{{ message }}</bdi>
  </p>
</template>

<style scoped>
bdi {
  margin-left: 6px;
}
</style>
