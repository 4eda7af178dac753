<!-- The form fields of a rule: a list of addresses and networks, or any address. -->
<script setup lang="ts">
import { ElFormItem, ElRadioButton, ElRadioGroup } from 'element-plus';
import { splitEntries } from '../input/addresses';
import { words } from '../locale/words';
import NetworksInput from '../widgets/NetworksInput.vue';
import { MOST_ENTRIES } from './ruleDraft';
import { text } from './text';

/** `mayBeEmpty`: a new key can be left to learn its address. */
defineProps<{ mayBeEmpty?: boolean }>();
const anywhere = defineModel<boolean>('anywhere', { required: true });
const typed = defineModel<string>('typed', { required: true });

const EXAMPLE = '203.0.113.7\n198.51.100.0/24\n2001:db8:1::/64';
</script>

<template>
  <ElFormItem :label="words.rule">
    <ElRadioGroup v-model="anywhere">
      <ElRadioButton :value="false">{{ text.listed }}</ElRadioButton>
      <ElRadioButton :value="true">{{ words.anyAddress }}</ElRadioButton>
    </ElRadioGroup>
  </ElFormItem>
  <div class="entries">
    <p v-if="anywhere" class="hint">{{ text.anyHint }}</p>
    <template v-else>
      <NetworksInput v-model="typed" :label="text.entries" :rows="5" :placeholder="EXAMPLE" />
      <p v-if="splitEntries(typed).length > MOST_ENTRIES" class="invalid">
        {{ text.tooMany(MOST_ENTRIES) }}
      </p>
      <p class="hint">
        {{ text.entriesHint }} {{ mayBeEmpty ? text.emptyLearns : text.stopsLearning }}
      </p>
    </template>
  </div>
</template>

<style scoped>
.entries {
  display: grid;
  gap: 6px;
  margin: -8px 0 16px;
}
</style>
