<!-- The learned addresses of which a move will drop one. -->
<script setup lang="ts">
import { computed } from 'vue';
import { getBinding } from '../api/bindings';
import { useResource } from '../api/resource';
import { listed } from '../locale/language';
import FailureAlert from '../widgets/FailureAlert.vue';
import { text } from './text';

const props = defineProps<{ bindingId: number }>();

const binding = useResource(() => getBinding(props.bindingId));
const atStake = computed(() => {
  if (!binding.data || binding.data.free_slots) return [];
  return binding.data.entries
    .filter(({ source }) => source === 'learned')
    .map(({ value }) => value);
});
</script>

<template>
  <FailureAlert :error="binding.error" />
  <p v-if="atStake.length" class="invalid" role="status">
    {{ (atStake.length === 1 ? text.drops : text.dropsOneOf)(listed(atStake)) }}
  </p>
</template>
