<!-- A binding's owner and note, and its own roaming and limits in place of the global ones. -->
<script setup lang="ts">
import { ElAlert, ElButton, ElForm, ElFormItem, ElInput, ElOption, ElSelect } from 'element-plus';
import { computed, onUnmounted, watchEffect } from 'vue';
import { useSubmission } from '../../api/change';
import { api, body } from '../../api/client';
import { useDraft } from '../../api/draft';
import type { Binding } from '../../api/types';
import { isInRange } from '../../input/numbers';
import { sentences } from '../../locale/language';
import { words } from '../../locale/words';
import { isAdmin } from '../../session/identity';
import FailureAlert from '../../widgets/FailureAlert.vue';
import NumberInput from '../../widgets/NumberInput.vue';
import { roamingText } from '../roaming';
import { MOST_ENTRIES } from '../ruleDraft';
import { announceBinding, slotText } from '../slots';
import { text } from '../text';

const props = defineProps<{ binding: Binding }>();
const emit = defineEmits<{ edited: [hasEdits: boolean] }>();

/** The field holds only the admin's own text, so that the gateway's name is never saved as that. */
const withOwnOwner = <Shown extends Binding>(binding: Shown): Shown =>
  binding.owner_from_gateway ? { ...binding, owner: '' } : binding;

const draft = useDraft(() => withOwnOwner(props.binding));
const submission = useSubmission();

watchEffect(() => emit('edited', draft.count > 0));
onUnmounted(() => emit('edited', false));

// An admin cannot set 0, but a binding can have it.
const hasNoSlots = computed(() => props.binding.max_ips === 0);
const limits = computed(
  () =>
    [
      { name: 'max_ips', min: hasNoSlots.value ? 0 : 1, max: MOST_ENTRIES },
      { name: 'rate_limit', min: 0, max: 1e9 },
      { name: 'concurrency_limit', min: 0, max: 1e9 },
    ] as const,
);

const valid = computed(() =>
  limits.value.every(
    (limit) => draft.get(limit.name) === null || isInRange(draft.get(limit.name), limit),
  ),
);

const cannotRoam = computed(() => {
  const { entries, free_slots } = props.binding;
  const roams = (draft.get('roaming') ?? 'off') !== 'off';
  return roams && !free_slots && !entries.some(({ source }) => source === 'learned');
});

/** `null` stands for the inherited setting, which may be more or fewer. */
const slotWarning = computed(() => {
  const [before, after] = [props.binding.max_ips, draft.edits.max_ips];
  if (after === undefined || !valid.value) return '';
  const { ifFree, ifTooFew } = slotText.value;
  if (before === null || after === null) return sentences(ifFree, ifTooFew);
  return after > before ? ifFree : ifTooFew;
});

async function save() {
  const params = { path: { id: props.binding.id } };
  const saved = await draft.save((edits) =>
    body(api.PATCH('/bindings/{id}', { params, body: edits })).then(withOwnOwner),
  );
  announceBinding(text.value.saved, saved);
}
</script>

<template>
  <ElForm label-position="top" :disabled="!isAdmin" @submit.prevent="submission.run(save)">
    <div class="columns">
      <ElFormItem :label="words.owner">
        <ElInput
          maxlength="200"
          :placeholder="binding.gateway?.user || text.ownerPlaceholder"
          :model-value="draft.get('owner')"
          @update:model-value="draft.set('owner', $event)"
        />
      </ElFormItem>
      <ElFormItem :label="words.roaming">
        <ElSelect
          :empty-values="[undefined]"
          :model-value="draft.get('roaming') ?? ''"
          @change="draft.set('roaming', $event || null)"
        >
          <ElOption value="" :label="binding.plan ? text.asInPlan : text.asInSettings" />
          <ElOption
            v-for="(label, mode) in words.roamingModes"
            :key="mode"
            :value="mode"
            :label="label"
          />
        </ElSelect>
      </ElFormItem>
    </div>
    <ElAlert
      v-if="cannotRoam"
      type="warning"
      show-icon
      :title="roamingText.nothingToRoam"
      :closable="false"
    />
    <ElFormItem :label="words.note">
      <ElInput
        type="textarea"
        maxlength="1000"
        :rows="2"
        :placeholder="text.notePlaceholder"
        :model-value="draft.get('note')"
        @update:model-value="draft.set('note', $event)"
      />
    </ElFormItem>
    <div class="columns">
      <ElFormItem v-for="{ name, min, max } in limits" :key="name" :label="text.limits[name]">
        <NumberInput
          :range="{ min, max }"
          :placeholder="text.inherited"
          :value="draft.get(name)"
          @change="draft.set(name, $event as number | null)"
        />
      </ElFormItem>
    </div>
    <ElAlert v-if="slotWarning" type="warning" show-icon :title="slotWarning" :closable="false" />
    <p v-else-if="hasNoSlots" class="hint">{{ text.noSlots }}</p>
    <FailureAlert :error="submission.error" />
    <footer>
      <p class="hint">{{ text.limitsHint }}</p>
      <ElButton
        v-if="isAdmin"
        type="primary"
        native-type="submit"
        :disabled="!draft.count || !valid"
        :loading="submission.busy"
      >
        {{ words.save }}
      </ElButton>
    </footer>
  </ElForm>
</template>

<style scoped>
.columns {
  display: grid;
  grid-template-columns: repeat(auto-fit, minmax(145px, 1fr));
  align-items: start;
  gap: 0 12px;
}

.el-form-item,
.el-alert {
  margin-bottom: 12px;
}

footer {
  display: flex;
  align-items: center;
  justify-content: space-between;
  gap: 16px;
}
</style>
