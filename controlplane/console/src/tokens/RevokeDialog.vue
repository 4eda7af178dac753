<!-- Revokes an API token, and those that go with it. -->
<script setup lang="ts">
import { ElRadio, ElRadioGroup } from 'element-plus';
import { ref } from 'vue';
import { announceChange } from '../api/change';
import { api, body } from '../api/client';
import type { ApiToken } from '../api/types';
import FormDialog from '../widgets/FormDialog.vue';
import { text } from './text';

const props = defineProps<{ token: ApiToken }>();
const emit = defineEmits<{ revoked: [wholeOwner: boolean] }>();

const reach = ref<'alone' | 'descendants' | 'owner'>('descendants');

async function revoke() {
  const { id, owner } = props.token;
  if (reach.value === 'owner') {
    const { affected } = await body(api.POST('/tokens/revoke', { body: { owner } }));
    announceChange(text.value.revokedMany(affected));
  } else {
    const query = { descendants: reach.value === 'descendants' };
    await api.DELETE('/tokens/{id}', { params: { path: { id }, query } });
    announceChange(text.value.revoked);
  }
  emit('revoked', reach.value === 'owner');
}
</script>

<template>
  <FormDialog :title="text.revokeTitle(token.name)" :verb="text.revoke" ready :submit="revoke">
    <p>{{ text.revokeConsequence }}</p>
    <ElRadioGroup v-model="reach" class="reach" :aria-label="text.reach">
      <ElRadio value="descendants">{{ text.withDescendants }}</ElRadio>
      <ElRadio value="alone">{{ text.alone }}</ElRadio>
      <ElRadio value="owner">{{ text.allOf(token.owner) }}</ElRadio>
    </ElRadioGroup>
  </FormDialog>
</template>

<style scoped>
.reach {
  display: grid;
  gap: 10px;
  margin-block: 14px;
}

.el-radio {
  height: auto;
  margin-right: 0;
  white-space: normal;
  overflow-wrap: anywhere;
}
</style>
