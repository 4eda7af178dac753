<!-- Edits where a key may be used. -->
<script setup lang="ts">
import { reactive, shallowRef } from 'vue';
import { announceChange } from '../api/change';
import type { Binding } from '../api/types';
import { words } from '../locale/words';
import FormDialog from '../widgets/FormDialog.vue';
import { describeKey } from './describe';
import DroppedEntries from './DroppedEntries.vue';
import { replaceRule } from './replaceRule';
import { draftEntries, isComplete } from './ruleDraft';
import RuleEditor from './RuleEditor.vue';
import { text } from './text';

const props = defineProps<{ binding: Binding }>();

const draft = reactive({
  anywhere: props.binding.binding_mode === 'all',
  typed: props.binding.allowed_ips.join('\n'),
});

const seen = shallowRef(props.binding);

async function save() {
  const { replicas } = await replaceRule(
    seen.value,
    draftEntries(draft),
    (latest) => (seen.value = latest),
  );
  announceChange(text.value.ruleSaved, replicas);
}
</script>

<template>
  <FormDialog
    :title="text.ruleFor(describeKey(binding))"
    :verb="words.save"
    :ready="isComplete(draft)"
    :submit="save"
  >
    <RuleEditor v-model:anywhere="draft.anywhere" v-model:typed="draft.typed" />
    <DroppedEntries v-if="isComplete(draft)" :binding="seen" :kept="draftEntries(draft) ?? []" />
  </FormDialog>
</template>
