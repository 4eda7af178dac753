<!-- Says that a clash has stopped a key's roaming, and lets an admin resume it. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import { getBinding } from '../../api/bindings';
import { announceChange, useSubmission } from '../../api/change';
import { api, body } from '../../api/client';
import type { Binding } from '../../api/types';
import { formatMoment } from '../../locale/format';
import { isAdmin } from '../../session/identity';
import FailureAlert from '../../widgets/FailureAlert.vue';
import { roamingText } from '../roaming';

const props = defineProps<{ binding: Binding; since: string }>();
const submission = useSubmission();

async function resume() {
  // Setting the mode, even to what it is, ends the stop. Another admin may have changed it.
  const { id, roaming } = await getBinding(props.binding.id);
  const reply = await body(
    api.PATCH('/bindings/{id}', { params: { path: { id } }, body: { roaming } }),
  );
  announceChange(roamingText.value.resumed, reply.replicas);
}
</script>

<template>
  <div class="stack clash">
    <ElAlert type="error" show-icon :title="roamingText.clashTitle" :closable="false">
      <p>{{ roamingText.clashAdvice(formatMoment(since)) }}</p>
      <ElButton
        v-if="isAdmin"
        size="small"
        :loading="submission.busy"
        @click="submission.run(resume)"
      >
        {{ roamingText.resume }}
      </ElButton>
    </ElAlert>
    <FailureAlert :error="submission.error" />
  </div>
</template>

<style scoped>
.clash {
  margin-bottom: 16px;
}

.el-button {
  margin-top: 8px;
}
</style>
