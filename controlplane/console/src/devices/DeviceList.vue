<!-- The devices that hold a key's slots, with the buttons that label one and free its slot. -->
<script setup lang="ts">
import { Delete, EditPen } from '@element-plus/icons-vue';
import { ElTag } from 'element-plus';
import { ref } from 'vue';
import { announceChange, announceFailure, confirm } from '../api/change';
import { api, body } from '../api/client';
import type { Binding, Device } from '../api/types';
import { formatMoment } from '../locale/format';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import IconButton from '../widgets/IconButton.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import DeviceLabelDialog from './DeviceLabelDialog.vue';
import DeviceName from './DeviceName.vue';
import { describeDevice, text } from './text';

const props = defineProps<{ binding: Binding }>();
const labelling = ref<Device>();

const nameOf = ({ client, id, label }: Device) => describeDevice(client, id, label);

async function free(device: Device) {
  const { verb, label, consequence, done } = text.value.free;
  if (!(await confirm({ verb, consequence, title: label(nameOf(device)) }, 'danger'))) return;
  try {
    const params = { path: { id: props.binding.id, device: device.id } };
    const { replicas } = await body(api.DELETE('/bindings/{id}/devices/{device}', { params }));
    announceChange(done(nameOf(device)), replicas);
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <ul :aria-label="text.devices">
    <li v-for="device in binding.devices" :key="device.id">
      <div class="facts">
        <div class="inline">
          <DeviceName :client="device.client" :device="device.id" :label="device.label" />
          <ElTag
            v-if="device.travel_stopped_at"
            type="danger"
            size="small"
            round
            disable-transitions
          >
            {{ text.travelStopped }}
          </ElTag>
        </div>
        <p class="hint">
          {{ words.firstUsed }} <TimeAgo :time="device.first_used_at" /> · {{ words.lastUsed }}
          <TimeAgo :time="device.last_used_at" />
          <template v-if="device.added"> · {{ text.added }}</template>
        </p>
        <p v-if="device.travel_stopped_at" class="invalid">
          {{ text.travelStoppedHint(formatMoment(device.travel_stopped_at)) }}
        </p>
      </div>
      <template v-if="isAdmin">
        <IconButton
          :icon="EditPen"
          :label="text.relabel(nameOf(device))"
          @click="labelling = device"
        />
        <IconButton :icon="Delete" :label="text.free.label(nameOf(device))" @click="free(device)" />
      </template>
    </li>
  </ul>
  <DeviceLabelDialog
    v-if="labelling"
    :binding-id="binding.id"
    :device="labelling"
    @close="labelling = undefined"
  />
</template>

<style scoped>
li {
  display: flex;
  align-items: center;
  padding: 6px 0;
}

.facts {
  flex: 1;
  min-width: 0;
}
</style>
