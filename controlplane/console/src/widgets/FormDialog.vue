<!-- A dialog around one form. It is open for as long as it is mounted. -->
<script setup lang="ts">
import { ElButton, ElDialog, ElForm } from 'element-plus';
import { useId } from 'vue';
import { useSubmission } from '../api/change';
import { words } from '../locale/words';
import FailureAlert from './FailureAlert.vue';

const props = defineProps<{
  title: string;
  verb: string;
  ready: boolean;
  submit: () => Promise<void>;
  danger?: boolean;
}>();
const emit = defineEmits<{ close: [] }>();

const formId = useId();
const submission = useSubmission();

function focusFirstField() {
  const fields = 'input:not([type=radio]), textarea';
  // The dialog focuses its own frame just after this event.
  setTimeout(() => document.getElementById(formId)?.querySelector<HTMLElement>(fields)?.focus());
}

async function send() {
  if (!props.ready) return;
  await submission.run(async () => {
    await props.submit();
    emit('close');
  });
}
</script>

<template>
  <ElDialog
    model-value
    append-to-body
    width="500px"
    :title="title"
    :close-on-click-modal="false"
    :close-on-press-escape="!submission.busy"
    :show-close="!submission.busy"
    @open-auto-focus="focusFirstField"
    @close="emit('close')"
  >
    <ElForm :id="formId" label-position="top" @submit.prevent="send">
      <slot />
      <FailureAlert :error="submission.error" />
    </ElForm>
    <template #footer>
      <!-- What has been sent cannot be called back. -->
      <ElButton :disabled="submission.busy" @click="emit('close')">{{ words.cancel }}</ElButton>
      <ElButton
        :type="danger ? 'danger' : 'primary'"
        native-type="submit"
        :form="formId"
        :disabled="!ready"
        :loading="submission.busy"
      >
        {{ verb }}
      </ElButton>
    </template>
  </ElDialog>
</template>
