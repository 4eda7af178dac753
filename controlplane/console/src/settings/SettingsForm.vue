<!-- Every runtime setting in its group. Edits are saved together, and only they are sent. -->
<script setup lang="ts">
import { ElButton, ElForm } from 'element-plus';
import { computed, ref } from 'vue';
import { announceChange, announceFailure } from '../api/change';
import { api, body } from '../api/client';
import { useDraft } from '../api/draft';
import type { Settings, SettingsPatch } from '../api/types';
import { words } from '../locale/words';
import EnforceDialog from '../review/EnforceDialog.vue';
import { isAdmin } from '../session/identity';
import FloatingBar from '../widgets/FloatingBar.vue';
import { isValid, travelsWithoutLimit } from './checks';
import { GROUPS, namesIn, type SettingName, type SettingValue } from './fields';
import { useLeaveGuard } from './leaveGuard';
import SettingRow from './SettingRow.vue';
import { text } from './text';
import WebhookTest from './WebhookTest.vue';

const props = defineProps<{ settings: Settings }>();

const draft = useDraft(() => props.settings);
useLeaveGuard(() => draft.count > 0);

/** An emptied text is saved as empty, which switches off a default from the environment too. */
function change(name: SettingName, value: unknown) {
  const saved = props.settings[name];
  draft.set(name, (value === '' && !saved ? saved : value) as SettingValue);
}

const lacksDeviceLimit = computed(() => travelsWithoutLimit(draft.get));
const valid = computed(
  () =>
    !lacksDeviceLimit.value &&
    Object.entries(draft.edits).every(
      ([name, value]) => value === null || isValid(name as SettingName, value),
    ),
);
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
    const saved = await draft.save((edits) =>
      body(api.PUT('/settings', { body: edits as SettingsPatch })),
    );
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
        @change="change(name, $event)"
      >
        <p v-if="name === 'device_travel_days' && lacksDeviceLimit" class="invalid" role="status">
          {{ text.travelNeedsLimit }}
        </p>
        <p v-if="draft.edits[name] === null" class="hint">{{ text.willReset }}</p>
        <p v-else-if="isAdmin && draft.get('overridden').includes(name)">
          <ElButton link type="primary" size="small" @click="change(name, null)">{{
            text.reset
          }}</ElButton>
        </p>
      </SettingRow>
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
