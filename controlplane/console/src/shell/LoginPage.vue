<!-- The login page: offers whichever of password and single sign-on the server has switched on. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import { computed, watchEffect } from 'vue';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import { expired } from '../api/token';
import PasswordForm from '../session/PasswordForm.vue';
import { ssoError, startSso } from '../session/sso';
import { text } from '../session/text';
import ResourceView from '../widgets/ResourceView.vue';
import logo from './logo.svg';
import PreferenceButtons from './PreferenceButtons.vue';

const methods = useResource(() => body(api.GET('/login/methods')));

// Anyone can write a link's fragment, so an unknown code is never shown.
const ssoFailure = computed(() => {
  const known = Object.entries(text.value.sso).find(([code]) => code === ssoError.value);
  return known?.[1] ?? text.value.sso.provider_error;
});

watchEffect(() => (document.title = `${text.value.signIn} · Key-IP Sentinel`));
</script>

<template>
  <main>
    <PreferenceButtons class="preferences" />
    <header>
      <img :src="logo" alt="" width="48" height="48" />
      <h1>Key-IP Sentinel</h1>
      <p class="muted">{{ text.purpose }}</p>
    </header>
    <div class="card stack">
      <ElAlert v-if="ssoError" type="error" :title="ssoFailure" :closable="false" />
      <ElAlert v-else-if="expired" type="info" :title="text.expired" :closable="false" />
      <ResourceView v-slot="{ data }" :of="methods">
        <ElButton v-if="data.sso" :type="data.password ? '' : 'primary'" @click="startSso">
          {{ text.continueWith(data.sso) }}
        </ElButton>
        <p v-if="data.sso && data.password" class="hint or">{{ text.or }}</p>
        <PasswordForm v-if="data.password" />
      </ResourceView>
    </div>
  </main>
</template>

<style scoped>
main {
  display: grid;
  grid-template-columns: minmax(0, 390px);
  place-content: center;
  gap: 24px;
  min-height: 100dvh;
  padding: 56px 16px 14vh;
  background: radial-gradient(70% 45% at 50% 0, var(--el-color-primary-light-8), transparent);
}

.preferences {
  position: absolute;
  top: 12px;
  right: 16px;
}

header {
  text-align: center;
}

h1 {
  margin-top: 6px;
  font-size: 24px;
  font-weight: 650;
  letter-spacing: -0.02em;
}

.card {
  --el-component-size: 40px;
  padding: 28px;
}

.or {
  display: flex;
  align-items: center;
  gap: 12px;
}

.or::before,
.or::after {
  content: '';
  flex: 1;
  border-top: 1px solid var(--line);
}
</style>
