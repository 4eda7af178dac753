<!-- Creates an API token. -->
<script setup lang="ts">
import { ElFormItem, ElInput, ElOption, ElRadioButton, ElRadioGroup, ElSelect } from 'element-plus';
import { ref } from 'vue';
import { announceChange } from '../api/change';
import { api, body } from '../api/client';
import type { NewToken } from '../api/types';
import { words } from '../locale/words';
import FormDialog from '../widgets/FormDialog.vue';
import { text } from './text';

const LIFETIMES = [7, 30, 90, 365];
const DAY_MS = 86_400_000;

const emit = defineEmits<{ created: [token: NewToken] }>();

const name = ref('');
const role = ref<NewToken['role']>('viewer');
const days = ref(0);

async function create() {
  const end = days.value ? new Date(Date.now() + days.value * DAY_MS).toISOString() : undefined;
  const request = { name: name.value.trim(), role: role.value, expires_at: end };
  emit('created', await body(api.POST('/tokens', { body: request })));
  announceChange(text.value.created);
}
</script>

<template>
  <FormDialog :title="text.create" :verb="text.createVerb" :ready="!!name.trim()" :submit="create">
    <ElFormItem :label="text.name">
      <ElInput v-model="name" maxlength="100" :placeholder="text.namePlaceholder" />
    </ElFormItem>
    <ElFormItem :label="text.role">
      <ElRadioGroup v-model="role">
        <ElRadioButton value="viewer">{{ words.roles.viewer }}</ElRadioButton>
        <ElRadioButton value="admin">{{ words.roles.admin }}</ElRadioButton>
      </ElRadioGroup>
      <p class="hint">{{ text.roleHints[role] }}</p>
    </ElFormItem>
    <ElFormItem :label="text.expires">
      <ElSelect v-model="days">
        <ElOption :value="0" :label="text.noEnd" />
        <ElOption v-for="each in LIFETIMES" :key="each" :value="each" :label="text.inDays(each)" />
      </ElSelect>
    </ElFormItem>
  </FormDialog>
</template>
