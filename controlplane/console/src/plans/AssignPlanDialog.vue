<!-- Gives one key or several a plan, or hands them back to their group's. -->
<script setup lang="ts">
import { ElFormItem, ElOption, ElSelect } from 'element-plus';
import { computed, ref } from 'vue';
import { announceChange, announceNoChange } from '../api/change';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import type { Binding } from '../api/types';
import { describeKey } from '../bindings/describe';
import { selectionOf } from '../bindings/keyAction';
import { text as bindingText } from '../bindings/text';
import { words } from '../locale/words';
import FormDialog from '../widgets/FormDialog.vue';
import ResourceView from '../widgets/ResourceView.vue';
import { listPlans } from './api';
import OverrideSummary from './OverrideSummary.vue';
import { text } from './text';

const props = defineProps<{ bindings: Binding[] }>();
const emit = defineEmits<{ assigned: [] }>();

const only = props.bindings.length === 1 ? props.bindings[0] : undefined;
const subject = (count: number) => (only ? describeKey(only) : bindingText.value.keys(count));

/** Empty for no plan of their own. Several keys start with no choice. */
const before = only && (only.plan_from_group ? '' : (only.plan ?? ''));
const choice = ref(before);
const plans = useResource(listPlans);
const chosen = computed(() => plans.data?.find(({ name }) => name === choice.value));

async function assign() {
  const request = { ...selectionOf(props.bindings), plan: choice.value || null };
  const { affected, replicas } = await body(api.POST('/bindings/plan', { body: request }));
  if (affected) announceChange(text.value.assign.done(subject(affected)), replicas);
  else announceNoChange(text.value.assign.unchanged);
  emit('assigned');
}
</script>

<template>
  <FormDialog
    :title="text.assign.title(subject(bindings.length))"
    :verb="text.assign.verb"
    :ready="choice !== before"
    :submit="assign"
  >
    <ResourceView v-slot="{ data }" :of="plans">
      <template v-if="data.length">
        <p class="consequence">{{ text.assign.consequence }}</p>
        <ElFormItem :label="words.plan">
          <ElSelect v-model="choice" :empty-values="[undefined]">
            <ElOption value="" :label="text.assign.byGroup" />
            <ElOption v-for="{ name } in data" :key="name" :value="name" :label="name" />
          </ElSelect>
        </ElFormItem>
        <OverrideSummary v-if="chosen" :overrides="chosen.settings" />
        <p v-else-if="choice === ''" class="hint">{{ text.assign.byGroupHint }}</p>
      </template>
      <RouterLink v-else to="/plans">{{ text.assign.noPlans }}</RouterLink>
    </ResourceView>
  </FormDialog>
</template>
