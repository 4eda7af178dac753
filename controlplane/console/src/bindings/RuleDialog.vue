<!-- Edits where a key may be used. -->
<script setup lang="ts">
import { reactive } from 'vue';
import { getBinding, setRule } from '../api/bindings';
import { announceChange } from '../api/change';
import { hasStatus } from '../api/client';
import type { Binding } from '../api/types';
import { words } from '../locale/words';
import FormDialog from '../widgets/FormDialog.vue';
import { describeKey, describeRule } from './describe';
import { draftEntries, isComplete } from './ruleDraft';
import RuleEditor from './RuleEditor.vue';
import { text } from './text';

const props = defineProps<{ binding: Binding }>();

const draft = reactive({
  anywhere: props.binding.binding_mode === 'all',
  typed: props.binding.allowed_ips.join('\n'),
});

let seen = props.binding;

async function save() {
  try {
    const { replicas } = await setRule(seen, draftEntries(draft));
    announceChange(text.value.ruleSaved, replicas);
  } catch (error) {
    if (!hasStatus(error, 409)) throw error;
    seen = await getBinding(seen.id);
    throw new Error(text.value.ruleChanged(describeRule(seen.bound_ip)), { cause: error });
  }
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
  </FormDialog>
</template>
