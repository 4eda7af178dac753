<!-- Says that passes do nothing while self-service is off, and switches it on. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import { announceChange, announceFailure } from '../api/change';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import { isAdmin } from '../session/identity';
import { text } from './text';

const settings = useResource(() => body(api.GET('/settings')));

const switchOn = () =>
  body(api.PUT('/settings', { body: { self_service: 'on' } })).then(
    ({ replicas }) => announceChange(text.value.switchedOn, replicas),
    announceFailure,
  );
</script>

<template>
  <ElAlert v-if="settings.data?.self_service === 'off'" type="warning" :closable="false">
    <div class="inline">
      {{ text.switchedOff }}
      <ElButton v-if="isAdmin" size="small" @click="switchOn">{{ text.switchOn }}</ElButton>
    </div>
  </ElAlert>
</template>
