<!-- A key's display form. It links to its details over the current page, or says that it has none. -->
<script setup lang="ts">
import { useRoute } from 'vue-router';
import { text } from './text';

defineProps<{ display: string; bindingId: number | null }>();
const route = useRoute();
</script>

<template>
  <RouterLink
    v-if="bindingId"
    class="mono nowrap"
    aria-current-value="false"
    :to="{ query: { ...route.query, binding: bindingId } }"
  >
    {{ display }}
  </RouterLink>
  <span v-else>
    <span class="mono nowrap">{{ display }}</span>
    <span class="hint nowrap">{{ text.unboundNow }}</span>
  </span>
</template>
