<!-- A key's plan, and each setting in force with where it comes from. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import { ref } from 'vue';
import type { Binding } from '../../api/types';
import { words } from '../../locale/words';
import type { SettingInForce } from '../../plans/api';
import AssignPlanDialog from '../../plans/AssignPlanDialog.vue';
import SettingsInForce from '../../plans/SettingsInForce.vue';
import { text } from '../../plans/text';
import { isAdmin } from '../../session/identity';
import DetailSection from './DetailSection.vue';

defineProps<{ binding: Binding; settings: SettingInForce[] }>();
const assigning = ref(false);
</script>

<template>
  <DetailSection :title="words.plan">
    <template v-if="isAdmin" #actions>
      <ElButton size="small" @click="assigning = true">{{ text.assign.open }}</ElButton>
    </template>
    <p v-if="binding.plan" class="inline">
      <strong>{{ binding.plan }}</strong>
      <span class="hint">{{ binding.plan_from_group ? text.fromGroup : text.fromAdmin }}</span>
    </p>
    <p v-else class="muted">{{ text.none }}</p>
    <SettingsInForce :settings="settings" />
    <AssignPlanDialog v-if="assigning" :bindings="[binding]" @close="assigning = false" />
  </DetailSection>
</template>

<style scoped>
p {
  margin-bottom: 6px;
  overflow-wrap: anywhere;
}

strong {
  font-weight: 600;
}
</style>
