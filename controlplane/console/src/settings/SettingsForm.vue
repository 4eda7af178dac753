<!-- Every runtime setting in its group. Edits are saved together, and only they are sent. -->
<script setup lang="ts">
import { ElButton, ElForm } from 'element-plus';
import { computed, ref } from 'vue';
import { announceChange, announceFailure } from '../api/change';
import { api, body } from '../api/client';
import { useDraft } from '../api/draft';
import type { Settings } from '../api/types';
import { isEntry } from '../input/addresses';
import { words } from '../locale/words';
import EnforceDialog from '../review/EnforceDialog.vue';
import { isAdmin } from '../session/identity';
import FloatingBar from '../widgets/FloatingBar.vue';
import { GROUPS, namesIn, type SettingValue } from './fields';
import { useLeaveGuard } from './leaveGuard';
import SettingRow from './SettingRow.vue';
import { text } from './text';
import WebhookTest from './WebhookTest.vue';

const props = defineProps<{ settings: Settings }>();

const draft = useDraft(() => props.settings);
useLeaveGuard(() => draft.count > 0);

const valid = computed(() => (draft.edits.first_use_networks ?? []).every(isEntry));
const canTest = computed(
  () =>
    !!draft.get('alert_webhook_url') &&
    !Object.keys(draft.edits).some((name) => name.startsWith('alert_webhook')),
);
const saving = ref(false);

const confirming = ref(false);

/** Resetting the mode to its default may end monitor mode too. */
async function saveOrConfirm() {
  confirming.value = props.settings.enforcement === 'monitor' && 'enforcement' in draft.edits;
  if (!confirming.value) await save();
}

async function save() {
  saving.value = true;
  try {
    const saved = await draft.save((edits) => body(api.PUT('/settings', { body: edits })));
    announceChange(text.value.saved, saved.replicas);
  } catch (error) {
    announceFailure(error);
  } finally {
    saving.value = false;
  }
}
</script>

<template>
  <ElForm class="stack" :disabled="!isAdmin" @submit.prevent="saveOrConfirm">
    <section v-for="group in GROUPS" :key="group" class="card">
      <h2 class="card-head">{{ text.groups[group] }}</h2>
      <SettingRow
        v-for="name in namesIn(group)"
        :key="name"
        :name="name"
        :value="draft.get(name)"
        :edited="name in draft.edits"
        :overridden="draft.get('overridden').includes(name)"
        @change="draft.set(name, $event as SettingValue)"
      />
      <WebhookTest v-if="group === 'alerts' && isAdmin" :ready="canTest" />
    </section>
    <FloatingBar v-if="draft.count" :label="text.unsaved(draft.count)">
      <ElButton @click="draft.discard">{{ text.discard }}</ElButton>
      <ElButton type="primary" native-type="submit" :disabled="!valid" :loading="saving">
        {{ words.save }}
      </ElButton>
    </FloatingBar>
  </ElForm>
  <EnforceDialog v-if="confirming" :submit="save" @close="confirming = false" />
</template>

<style scoped>
form {
  /* Room for the save bar, so that it never covers the last setting. */
  padding-bottom: 56px;
}

section {
  overflow: hidden;
}
</style>
