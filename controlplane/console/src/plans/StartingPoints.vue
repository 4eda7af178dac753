<!-- Three plans to start from, each explained in a sentence. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import type { PlanDraft } from './api';
import { STARTING_POINTS } from './overrides';
import OverrideSummary from './OverrideSummary.vue';
import { text } from './text';

const emit = defineEmits<{ choose: [plan: PlanDraft] }>();
</script>

<template>
  <h2>{{ text.start.title }}</h2>
  <div class="points">
    <article
      v-for="(settings, point) in STARTING_POINTS"
      :key="point"
      class="card"
      :aria-label="text.start[point][0]"
    >
      <h3>{{ text.start[point][0] }}</h3>
      <p class="muted">{{ text.start[point][1] }}</p>
      <OverrideSummary :overrides="settings" />
      <ElButton @click="emit('choose', { name: text.start[point][0] ?? '', groups: [], settings })">
        {{ text.start.use }}
      </ElButton>
    </article>
  </div>
</template>

<style scoped>
h2 {
  margin: 8px 0 -6px;
}

.points {
  display: grid;
  grid-template-columns: repeat(auto-fit, minmax(260px, 1fr));
  gap: 16px;
}

article {
  display: flex;
  flex-direction: column;
  align-items: flex-start;
  gap: 10px;
  padding: 16px 18px;
}

.el-button {
  margin-top: auto;
}
</style>
