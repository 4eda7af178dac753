<!-- Sign-in by password, with a countdown while the address is locked out. -->
<script setup lang="ts">
import { ElAlert, ElButton, ElInput } from 'element-plus';
import { computed, nextTick, onMounted, onUnmounted, ref, useTemplateRef } from 'vue';
import { useSubmission } from '../api/change';
import { api, body, hasStatus } from '../api/client';
import { setToken } from '../api/token';
import FailureAlert from '../widgets/FailureAlert.vue';
import { ssoError } from './sso';
import { text } from './text';

const password = ref('');
const field = useTemplateRef('field');
const submission = useSubmission();
// A tick later, or the input misses its own focus event and does not look focused.
onMounted(() => nextTick(() => field.value?.focus()));

const lockedUntil = ref(0);
const now = ref(Date.now());
const ticker = setInterval(() => (now.value = Date.now()), 1000);
onUnmounted(() => clearInterval(ticker));

const wait = computed(() => {
  const seconds = Math.ceil((lockedUntil.value - now.value) / 1000);
  if (seconds <= 0) return null;
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
});

async function signIn() {
  ssoError.value = null;
  try {
    const session = await body(api.POST('/login', { body: { password: password.value } }));
    setToken(session.access_token);
  } catch (error) {
    field.value?.select();
    if (!hasStatus(error, 429) || !error.retryAfterSeconds) throw error;
    now.value = Date.now();
    lockedUntil.value = now.value + error.retryAfterSeconds * 1000;
  }
}
</script>

<template>
  <form class="stack" @submit.prevent="submission.run(signIn)">
    <!-- Not read out on every tick. -->
    <ElAlert v-if="wait" type="error" :title="text.locked" :closable="false">
      <span aria-live="off">{{ text.lockedFor(wait) }}</span>
    </ElAlert>
    <ElAlert
      v-else-if="hasStatus(submission.error, 401)"
      type="error"
      :title="text.wrong"
      :closable="false"
    />
    <FailureAlert v-else :error="submission.error" />
    <!-- Password managers file an entry under its user name. -->
    <input hidden autocomplete="username" value="admin" />
    <label>
      <span>{{ text.password }}</span>
      <ElInput
        ref="field"
        v-model="password"
        type="password"
        size="large"
        autocomplete="current-password"
        required
        show-password
      />
    </label>
    <ElButton type="primary" native-type="submit" :loading="submission.busy" :disabled="!!wait">
      {{ text.signIn }}
    </ElButton>
  </form>
</template>

<style scoped>
label {
  display: grid;
  gap: 6px;
  font-weight: 500;
}
</style>
