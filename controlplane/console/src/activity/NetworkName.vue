<!-- A network of the activity with its provider, or the row that holds all the others. -->
<script setup lang="ts">
import PlaceNote from '../places/PlaceNote.vue';
import { text } from './text';

defineProps<{ network: string }>();
</script>

<template>
  <span v-if="network === 'others'" class="muted" :title="text.othersHint">{{ text.others }}</span>
  <span v-else class="network"
    ><code>{{ network }}</code
    ><PlaceNote :address="network"
  /></span>
</template>

<style scoped>
.network {
  display: inline-flex;
  flex-wrap: wrap;
  align-items: baseline;
  gap: 0 8px;
  min-width: 15.5ch;
  overflow-wrap: anywhere;
}
</style>
