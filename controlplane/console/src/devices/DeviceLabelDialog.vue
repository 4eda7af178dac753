<!-- Gives a device a name that people know it by. -->
<script setup lang="ts">
import { ElFormItem, ElInput } from 'element-plus';
import { ref } from 'vue';
import { announceChange } from '../api/change';
import { api, body } from '../api/client';
import type { Device } from '../api/types';
import { words } from '../locale/words';
import FormDialog from '../widgets/FormDialog.vue';
import { describeDevice, text } from './text';

const props = defineProps<{ bindingId: number; device: Device }>();
const label = ref(props.device.label);

async function save() {
  const params = { path: { id: props.bindingId, device: props.device.id } };
  const { replicas } = await body(
    api.PATCH('/bindings/{id}/devices/{device}', { params, body: { label: label.value } }),
  );
  announceChange(text.value.labelled, replicas);
}
</script>

<template>
  <FormDialog
    :title="text.relabel(describeDevice(device.client, device.id))"
    :verb="words.save"
    :ready="label !== device.label"
    :submit="save"
  >
    <ElFormItem :label="text.label">
      <ElInput v-model="label" maxlength="200" :placeholder="text.labelPlaceholder" />
    </ElFormItem>
  </FormDialog>
</template>
