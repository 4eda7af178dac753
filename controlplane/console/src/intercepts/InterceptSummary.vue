<!-- An intercept in two lines, for places that already name its key. -->
<script setup lang="ts">
import type { Intercept } from '../api/types';
import DeviceName from '../devices/DeviceName.vue';
import PlaceNote from '../places/PlaceNote.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import ReasonTag from './ReasonTag.vue';
import { text } from './text';

defineProps<{ intercept: Intercept }>();
</script>

<template>
  <div class="summary">
    <div class="inline">
      <code>{{ intercept.attempt_ip }}</code>
      <ReasonTag :intercept="intercept" />
    </div>
    <DeviceName v-if="intercept.device" :client="intercept.client" :device="intercept.device" />
    <PlaceNote class="clipped" :address="intercept.attempt_ip" />
    <span class="hint clipped">
      <TimeAgo :time="intercept.intercepted_at" /> · {{ text.attempts(intercept.count) }}
      <template v-if="intercept.user_agent"> · {{ intercept.user_agent }}</template>
    </span>
  </div>
</template>

<style scoped>
.summary {
  flex: 1 1 240px;
  min-width: 0;
  overflow-wrap: anywhere;
}

.inline {
  row-gap: 2px;
  margin-bottom: 2px;
}
</style>
