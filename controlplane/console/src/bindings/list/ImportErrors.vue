<!-- Why a file cannot be imported, line by line. -->
<script setup lang="ts">
import { computed } from 'vue';
import { hasStatus } from '../../api/client';
import FailureAlert from '../../widgets/FailureAlert.vue';
import { text } from './text';

const props = defineProps<{ error: unknown }>();

const SHOWN = 50;
const errors = computed(() => (hasStatus(props.error, 422) && props.error.problem.errors) || []);
</script>

<template>
  <FailureAlert :error="error" />
  <ul v-if="errors.length" tabindex="0">
    <li v-for="({ line, message }, index) in errors.slice(0, SHOWN)" :key="index">
      <strong class="nowrap">{{ text.lineNumber(line) }}</strong>
      {{ message }}
    </li>
    <li v-if="errors.length > SHOWN" class="muted">{{ text.moreErrors(errors.length - SHOWN) }}</li>
  </ul>
</template>

<style scoped>
ul {
  max-height: 240px;
  overflow-y: auto;
}

li {
  display: flex;
  gap: 12px;
  padding: 3px 0;
  overflow-wrap: anywhere;
}

strong {
  min-width: 56px;
  font-weight: 600;
}
</style>
