<!-- Sends a test alert, and shows what the receiver answered. -->
<script setup lang="ts">
import { Promotion } from '@element-plus/icons-vue';
import { ElAlert, ElButton } from 'element-plus';
import { ref, watch } from 'vue';
import { useSubmission } from '../api/change';
import { api, body } from '../api/client';
import type { WebhookTest } from '../api/types';
import FailureAlert from '../widgets/FailureAlert.vue';
import { text } from './text';

const props = defineProps<{ ready: boolean }>();

const submission = useSubmission();
const answer = ref<WebhookTest>();

// An answer is about the webhook as it was, so an edit ends it, also while it is on its way.
let edits = 0;
watch(
  () => props.ready,
  () => {
    edits += 1;
    answer.value = submission.error = undefined;
  },
);

async function send() {
  const editsBefore = edits;
  answer.value = undefined;
  const reply = await body(api.POST('/settings/test-webhook'));
  if (edits === editsBefore) answer.value = reply;
}

const describe = ({ status, detail }: WebhookTest) =>
  [status && `HTTP ${status}`, detail].filter(Boolean).join(' · ');
</script>

<template>
  <div class="stack test">
    <div class="inline">
      <ElButton
        :icon="Promotion"
        :disabled="!ready"
        :loading="submission.busy"
        @click="submission.run(send)"
      >
        {{ text.test }}
      </ElButton>
      <p class="hint">{{ ready ? text.testHint : text.saveFirst }}</p>
    </div>
    <FailureAlert :error="submission.error" />
    <ElAlert
      v-if="answer"
      show-icon
      :type="answer.ok ? 'success' : 'error'"
      :title="answer.ok ? text.delivered : text.notDelivered"
      :description="describe(answer)"
      :closable="false"
    />
  </div>
</template>

<style scoped>
.test {
  padding: 14px 18px;
  border-top: 1px solid var(--line);
}
</style>
