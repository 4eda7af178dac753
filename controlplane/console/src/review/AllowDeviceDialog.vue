<!-- Admits the device of an intercept, beside the key's limit or in place of another. -->
<script setup lang="ts">
import { ElAlert, ElRadio, ElRadioGroup } from 'element-plus';
import { ref } from 'vue';
import { announceChange, announceNoChange } from '../api/change';
import { useResource } from '../api/resource';
import type { Intercept } from '../api/types';
import { describeKey } from '../bindings/describe';
import { describeDevice, text as deviceText } from '../devices/text';
import InterceptSummary from '../intercepts/InterceptSummary.vue';
import FormDialog from '../widgets/FormDialog.vue';
import ResourceView from '../widgets/ResourceView.vue';
import { decide, findReviewRow } from './api';
import { text } from './text';

const props = defineProps<{ refusal: Intercept }>();

const action = ref<'allow' | 'move'>('allow');
const waiting = useResource(async () => {
  const { token_display, binding_id, device } = props.refusal;
  const row = binding_id ? await findReviewRow(token_display, binding_id, true) : undefined;
  const isWaiting = row?.devices.some((each) => each.device === device);
  return row && device && isWaiting ? { key_id: row.key_id, devices: [device] } : null;
});

async function submit() {
  if (!waiting.data) return;
  const { affected, replicas } = await decide({ action: action.value, rows: [waiting.data] });
  if (!affected) return announceNoChange(text.value.nothingLeft);
  const { client = '', device } = props.refusal;
  announceChange(text.value.actions.allow.done(describeDevice(client, device)), replicas);
}
</script>

<template>
  <FormDialog
    :title="deviceText.allow"
    :verb="text.actions.allow.verb"
    :ready="!!waiting.data"
    :submit="submit"
  >
    <div class="stack">
      <div>
        <p>{{ describeKey(refusal) }}</p>
        <InterceptSummary :intercept="refusal" />
      </div>
      <ResourceView v-slot="{ data }" :of="waiting">
        <div v-if="data">
          <ElRadioGroup v-model="action" :aria-label="deviceText.allow">
            <ElRadio value="allow">{{ text.deviceBeside }}</ElRadio>
            <ElRadio value="move">{{ text.deviceInstead }}</ElRadio>
          </ElRadioGroup>
          <p class="hint">{{ text.forDevices[action] }}</p>
        </div>
        <ElAlert v-else type="info" :title="text.deviceNotWaiting" :closable="false" />
      </ResourceView>
    </div>
  </FormDialog>
</template>
