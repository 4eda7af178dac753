<!-- Ban, unban, reset or unbind the selected bindings, or make or revoke their passes. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import { computed, ref } from 'vue';
import { announceChange, announceFailure, announceNoChange, confirm } from '../../api/change';
import type { Binding } from '../../api/types';
import { words } from '../../locale/words';
import { revokePasses } from '../../passes/api';
import PassesDialog from '../../passes/PassesDialog.vue';
import { text as passText } from '../../passes/text';
import AssignPlanDialog from '../../plans/AssignPlanDialog.vue';
import { text as planText } from '../../plans/text';
import FloatingBar from '../../widgets/FloatingBar.vue';
import { ban, banText, isBanned, unban } from '../ban';
import { text as bindingText } from '../text';
import { resetAddresses, unbind, unbindText } from '../unbind';
import { text } from './text';

const props = defineProps<{ bindings: Binding[] }>();
const emit = defineEmits<{ done: [] }>();

const banned = computed(() => props.bindings.filter(isBanned));
const active = computed(() => props.bindings.filter((binding) => !isBanned(binding)));

async function change(action: (keys: Binding[]) => Promise<boolean>, keys: Binding[]) {
  if (await action(keys)) emit('done');
}

const makingPasses = ref(false);
const assigning = ref(false);

async function revoke() {
  const { verb, titleForMany, consequence, done } = passText.value.revoke;
  const ids = props.bindings.map(({ id }) => id);
  const title = titleForMany(bindingText.value.keys(ids.length));
  if (!(await confirm({ verb, title, consequence }, 'danger'))) return;
  try {
    const { affected } = await revokePasses(ids);
    (affected ? announceChange : announceNoChange)(done(affected));
    emit('done');
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <FloatingBar :label="text.selected(bindings.length)">
    <ElButton
      v-if="active.length"
      type="danger"
      plain
      @click="ban(active, { done: () => emit('done') })"
    >
      {{ banText.ban.verb }}
    </ElButton>
    <ElButton v-if="banned.length" @click="change(unban, banned)">
      {{ banText.unban.verb }}
    </ElButton>
    <ElButton @click="change(resetAddresses, bindings)">{{ unbindText.reset.verb }}</ElButton>
    <ElButton
      :disabled="banned.length > 0"
      :title="banned.length ? unbindText.unbanFirst : undefined"
      @click="change(unbind, active)"
    >
      {{ unbindText.unbind.verb }}
    </ElButton>
    <ElButton @click="assigning = true">{{ planText.assign.open }}</ElButton>
    <ElButton v-if="active.length" @click="makingPasses = true">{{ passText.makeMany }}</ElButton>
    <ElButton @click="revoke">{{ passText.revokeMany }}</ElButton>
    <ElButton text @click="emit('done')">{{ words.cancel }}</ElButton>
  </FloatingBar>
  <AssignPlanDialog
    v-if="assigning"
    :bindings="bindings"
    @assigned="emit('done')"
    @close="assigning = false"
  />
  <PassesDialog
    v-if="makingPasses"
    :ids="active.map(({ id }) => id)"
    @made="emit('done')"
    @close="makingPasses = false"
  />
</template>
