<!-- Shows a resource: a skeleton while it first loads, the failure with a retry, or its content. -->
<script setup lang="ts" generic="Data">
import { Warning } from '@element-plus/icons-vue';
import { ElButton, ElSkeleton } from 'element-plus';
import { describeFailure } from '../api/failure';
import type { Resource } from '../api/resource';
import { translated } from '../locale/language';
import { words } from '../locale/words';
import EmptyState from './EmptyState.vue';

defineProps<{
  of: Resource<Data>;
  /** Keeps the last content when a reload fails, for views that report that themselves. */
  keepStale?: boolean;
}>();
defineSlots<{ default(props: { data: Data }): unknown }>();

const failed = translated('This could not be loaded', '加载失败');
</script>

<template>
  <slot v-if="of.data !== undefined && (keepStale || !of.error)" :data="of.data" />
  <EmptyState
    v-else-if="of.error"
    role="alert"
    :icon="Warning"
    :title="failed"
    :hint="describeFailure(of.error)"
  >
    <ElButton :loading="of.loading" @click="of.reload">{{ words.retry }}</ElButton>
  </EmptyState>
  <div v-else class="waiting" role="status" :aria-label="words.loading">
    <ElSkeleton :rows="5" animated />
  </div>
</template>

<style scoped>
.waiting {
  padding: 20px;
}
</style>
