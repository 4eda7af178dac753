<!--
  A list's search box. It searches on Enter only, and swaps a key for its display form first,
  because the search goes into the URL and from there into the history and access logs.
-->
<script setup lang="ts">
import { Search } from '@element-plus/icons-vue';
import { ElInput } from 'element-plus';
import { ref, watch } from 'vue';
import { lookUpKeys } from '../api/bindings';
import { announceFailure } from '../api/change';
import { hasStatus } from '../api/client';
import { isNetwork } from '../input/addresses';
import { findKey, keyCandidates, maskKey } from '../input/keys';

const props = defineProps<{ current?: string; label: string }>();
const emit = defineEmits<{ search: [filters: { q?: string; ip?: string }] }>();

const typed = ref('');
watch(
  () => props.current,
  (current) => (typed.value = current ?? ''),
  { immediate: true },
);

async function withoutKey(term: string) {
  const key = findKey(term);
  const binding = await lookUpKeys(keyCandidates(term)).catch((error: unknown) => {
    if (hasStatus(error, 422)) return null;
    throw error;
  });
  return binding?.token_display ?? (key ? maskKey(key) : term);
}

async function search() {
  const term = typed.value.trim();
  if (isNetwork(term)) return emit('search', { q: undefined, ip: term });
  try {
    const safe = await withoutKey(term);
    // A slow look-up must not undo what was typed or searched for since.
    if (typed.value.trim() !== term) return;
    typed.value = safe;
    emit('search', { q: safe || undefined, ip: undefined });
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <form role="search" @submit.prevent="search">
    <ElInput
      v-model="typed"
      clearable
      enterkeyhint="search"
      spellcheck="false"
      :prefix-icon="Search"
      :placeholder="label"
      :aria-label="label"
      @clear="search"
    />
  </form>
</template>

<style scoped>
form {
  flex: 1 1 280px;
}
</style>
