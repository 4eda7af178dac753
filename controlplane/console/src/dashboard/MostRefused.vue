<!-- The keys and the addresses that were refused most, each leading to its details. -->
<script setup lang="ts">
import type { Dashboard } from '../api/types';
import KeyLink from '../bindings/KeyLink.vue';
import PlaceNote from '../places/PlaceNote.vue';
import RankedList from './RankedList.vue';
import { text } from './text';

defineProps<{ dashboard: Dashboard }>();
</script>

<template>
  <RankedList v-slot="{ item }" :title="text.topKeys" :items="dashboard.top_keys">
    <KeyLink :display="item.token_display" :binding-id="item.binding_id" />
    <span class="note">{{ [item.owner, item.note].filter(Boolean).join(' · ') }}</span>
  </RankedList>
  <RankedList v-slot="{ item }" :title="text.topAddresses" :items="dashboard.top_addresses">
    <RouterLink class="mono" :to="{ path: '/intercepts', query: { ip: item.address } }">
      {{ item.address }}
    </RouterLink>
    <PlaceNote class="note" :address="item.address" />
  </RankedList>
</template>

<style scoped>
.note {
  margin-left: 10px;
}
</style>
