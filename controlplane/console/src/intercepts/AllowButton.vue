<!-- Allows what an intercept was refused for: its address or its device. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import { computed } from 'vue';
import { presentBindingId } from '../api/intercepts';
import type { Intercept } from '../api/types';
import { deviceDialog, openAllowDialog } from '../bindings/dialogs';
import { text as bindingText } from '../bindings/text';
import { text as deviceText } from '../devices/text';

const props = defineProps<{ intercept: Intercept }>();

const isAboutDevice = computed(() => props.intercept.reason === 'device_not_allowed');
const label = computed(() =>
  isAboutDevice.value ? deviceText.value.allow : bindingText.value.allowAddress,
);

function open() {
  if (isAboutDevice.value) deviceDialog.value = props.intercept;
  else openAllowDialog(props.intercept.attempt_ip, presentBindingId(props.intercept));
}
</script>

<template>
  <!-- A request with no id has no device that could be allowed. -->
  <ElButton
    v-if="intercept.reason !== 'device_required'"
    size="small"
    :title="label"
    :aria-label="label"
    @click="open"
  >
    {{ bindingText.allow }}
  </ElButton>
</template>
