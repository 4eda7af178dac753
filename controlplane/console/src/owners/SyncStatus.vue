<!-- Whether and when the gateway was read, with the button that reads it now. -->
<script setup lang="ts">
import { Refresh } from '@element-plus/icons-vue';
import { ElAlert, ElButton } from 'element-plus';
import { announceChange, announceFailure, useSubmission } from '../api/change';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import { sentences } from '../locale/language';
import { isAdmin } from '../session/identity';
import FailureAlert from '../widgets/FailureAlert.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import { text } from './text';

const sync = useResource(() => body(api.GET('/sync')));
const submission = useSubmission();

async function readNow() {
  try {
    const { changed } = await body(api.POST('/sync/run'));
    announceChange(changed ? text.value.sync.changed(changed) : text.value.sync.unchanged);
  } catch (error) {
    announceFailure(error);
    await sync.reload();
  }
}
</script>

<template>
  <FailureAlert v-if="sync.error" :error="sync.error" />
  <section v-else-if="sync.data" class="card stack" :aria-label="text.sync.title">
    <p v-if="!sync.data.configured" class="muted">
      {{ sentences(text.sync.off, text.sync.howTo) }}
    </p>
    <div v-else class="inline">
      <strong>{{ text.sync.known(sync.data.keys) }}</strong>
      <span class="muted">{{ text.sync.lastRead }} <TimeAgo :time="sync.data.last_read_at" /></span>
      <ElButton
        v-if="isAdmin"
        :icon="Refresh"
        :loading="submission.busy"
        @click="submission.run(readNow)"
      >
        {{ text.sync.run }}
      </ElButton>
    </div>
    <ElAlert
      v-if="sync.data.failure"
      type="warning"
      show-icon
      :title="text.sync.failing"
      :description="sync.data.failure"
      :closable="false"
    />
  </section>
</template>

<style scoped>
section {
  gap: 10px;
  padding: 12px 18px;
  overflow-wrap: anywhere;
}

strong {
  font-weight: 550;
}

.el-button {
  margin-left: auto;
}
</style>
