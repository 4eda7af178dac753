<!-- Some of the gateway's facts about a key on one line of a table, with all of them on hover. -->
<script setup lang="ts">
import { computed } from 'vue';
import type { GatewayFacts } from '../api/types';
import { gatewayText, listFacts } from './gateway';

const props = defineProps<{
  of: { owner: string; gateway?: GatewayFacts | null };
  facts: Exclude<keyof GatewayFacts, 'state'>[];
}>();

const values = computed(() => {
  const { owner, gateway } = props.of;
  // The owner stands beside this line already.
  const names = props.facts.filter((name) => name !== 'user' || gateway?.user !== owner);
  return names.map((name) => gateway?.[name]).filter(Boolean);
});

const describeAll = (gateway: GatewayFacts) =>
  listFacts(gateway)
    .map(({ label, value }) => gatewayText.value.labelled(label, value))
    .join('\n');
</script>

<template>
  <span v-if="of.gateway && values.length" class="hint clipped" :title="describeAll(of.gateway)">
    <template v-for="(value, index) in values" :key="index">
      {{ index ? ' · ' : '' }}<bdi>{{ value }}</bdi>
    </template>
  </span>
</template>
