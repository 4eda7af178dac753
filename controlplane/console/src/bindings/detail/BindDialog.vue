<!-- Binds a key before its first use, so that nobody else can get there first. -->
<script setup lang="ts">
import { ElFormItem, ElInput } from 'element-plus';
import { computed, reactive, ref } from 'vue';
import { ruleOf } from '../../api/bindings';
import { api, body } from '../../api/client';
import { entryFor } from '../../input/addresses';
import { words } from '../../locale/words';
import FormDialog from '../../widgets/FormDialog.vue';
import { draftEntries, isComplete } from '../ruleDraft';
import RuleEditor from '../RuleEditor.vue';
import { announceBinding } from '../slots';
import { text } from '../text';

const props = defineProps<{ apiKey?: string; address?: string }>();

const key = ref(props.apiKey ?? '');
const owner = ref('');
const note = ref('');
const draft = reactive({ anywhere: false, typed: props.address ? entryFor(props.address) : '' });

const learns = computed(() => draftEntries(draft)?.length === 0);

async function bind() {
  const rule = learns.value ? {} : ruleOf(draftEntries(draft));
  const request = { key: key.value.trim(), owner: owner.value, note: note.value, ...rule };
  const binding = await body(api.POST('/bindings', { body: request }));
  announceBinding(text.value.bound(binding.token_display), binding);
}
</script>

<template>
  <FormDialog
    :title="text.bindKey"
    :verb="text.bind"
    :ready="!!key.trim() && (learns || isComplete(draft))"
    :submit="bind"
  >
    <ElFormItem :label="text.fullKey">
      <ElInput v-model="key" class="mono" placeholder="sk-…" spellcheck="false" />
      <p class="hint">{{ text.keyHint }}</p>
    </ElFormItem>
    <ElFormItem :label="words.owner">
      <ElInput v-model="owner" maxlength="200" :placeholder="text.ownerPlaceholder" />
    </ElFormItem>
    <RuleEditor v-model:anywhere="draft.anywhere" v-model:typed="draft.typed" may-be-empty />
    <ElFormItem :label="words.note">
      <ElInput v-model="note" maxlength="1000" :placeholder="text.notePlaceholder" />
    </ElFormItem>
  </FormDialog>
</template>
