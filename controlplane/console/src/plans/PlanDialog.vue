<!-- Makes a plan or changes one. It can be saved once its effect is on screen. -->
<script setup lang="ts">
import { ElFormItem, ElInput, ElOption, ElSelect } from 'element-plus';
import { computed, ref } from 'vue';
import { announceChange } from '../api/change';
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import type { Plan } from '../api/types';
import { words } from '../locale/words';
import { isValid, travelsWithoutLimit } from '../settings/checks';
import { text as settingsText } from '../settings/text';
import FailureAlert from '../widgets/FailureAlert.vue';
import FormDialog from '../widgets/FormDialog.vue';
import ResourceView from '../widgets/ResourceView.vue';
import type { PlanDraft } from './api';
import OverrideFields from './OverrideFields.vue';
import { namesIn } from './overrides';
import PlanPreview from './PlanPreview.vue';
import { usePreview } from './preview';
import { createPlan, editorOf } from './save';
import { text } from './text';

const props = defineProps<{ start: PlanDraft; isNew: boolean; plans: Plan[] }>();
const emit = defineEmits<{ close: [] }>();

const name = ref(props.start.name);
const groups = ref([...props.start.groups]);
const settings = ref({ ...props.start.settings });

const global = useResource(() => body(api.GET('/settings')));
const sync = useResource(() => body(api.GET('/sync')));

const ownName = props.isNew ? undefined : props.start.name;
const others = computed(() => props.plans.filter((plan) => plan.name !== ownName));
const isNameTaken = computed(() => others.value.some((plan) => plan.name === name.value.trim()));
const takenGroups = computed(() =>
  others.value.flatMap((plan) =>
    plan.groups
      .filter((group) => groups.value.includes(group))
      .map((group) => text.value.groupTaken(group, plan.name)),
  ),
);
const lacksDeviceLimit = computed(() =>
  travelsWithoutLimit((each) => ({ ...global.data, ...settings.value })[each]),
);
const valid = computed(
  () =>
    !takenGroups.value.length &&
    !lacksDeviceLimit.value &&
    namesIn(settings.value).every((each) => isValid(each, settings.value[each])),
);

const preview = usePreview(() =>
  valid.value ? { plan: ownName, groups: groups.value, settings: settings.value } : undefined,
);

const send = props.isNew ? createPlan : editorOf(props.start);

async function save() {
  const saved = await send({
    name: name.value.trim(),
    groups: groups.value,
    settings: settings.value,
  });
  // First, or the preview would load again and find its groups taken by this very plan.
  emit('close');
  announceChange(text.value.saved(saved.name), saved.replicas);
}
</script>

<template>
  <FormDialog
    width="820px"
    top="4vh"
    :title="isNew ? text.create : text.editTitle(start.name)"
    :verb="words.save"
    :ready="!!name.trim() && !isNameTaken && valid && !preview.pending"
    :submit="save"
    @close="emit('close')"
  >
    <div class="pair">
      <ElFormItem :label="text.name" :error="isNameTaken ? text.nameTaken : ''">
        <ElInput v-model="name" maxlength="64" />
      </ElFormItem>
      <ElFormItem :label="text.groups">
        <ElSelect
          v-model="groups"
          multiple
          filterable
          allow-create
          default-first-option
          :reserve-keyword="false"
          :placeholder="text.groupsPlaceholder"
          :no-data-text="text.groupsPlaceholder"
        >
          <ElOption v-for="group in sync.data?.groups" :key="group" :value="group" :label="group" />
        </ElSelect>
        <p v-if="takenGroups.length" class="invalid" role="status">{{ takenGroups[0] }}</p>
        <p v-else class="hint">{{ text.groupsHint }}</p>
      </ElFormItem>
    </div>
    <div class="stack">
      <ResourceView v-slot="{ data }" :of="global">
        <OverrideFields v-model="settings" :global="data" />
      </ResourceView>
      <p v-if="lacksDeviceLimit" class="invalid" role="status">
        {{ settingsText.travelNeedsLimit }}
      </p>
      <template v-if="valid">
        <p v-if="preview.pending" class="muted checking" role="status">
          {{ text.preview.checking }}
        </p>
        <FailureAlert v-else-if="preview.answer.error" :error="preview.answer.error" />
        <PlanPreview v-else-if="preview.answer.data" :preview="preview.answer.data" />
      </template>
    </div>
  </FormDialog>
</template>

<style scoped>
.pair {
  display: grid;
  grid-template-columns: repeat(auto-fit, minmax(240px, 1fr));
  align-items: start;
  gap: 0 16px;
}

/* As high as the answer, so that the buttons do not jump. */
.checking {
  padding: 13px 0 14px;
}
</style>
