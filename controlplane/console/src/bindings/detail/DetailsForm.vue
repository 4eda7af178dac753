<!-- A binding's owner and note, and its own roaming and limits in place of the global ones. -->
<script setup lang="ts">
import {
  ElAlert,
  ElButton,
  ElForm,
  ElFormItem,
  ElInput,
  ElInputNumber,
  ElOption,
  ElSelect,
} from 'element-plus';
import { computed } from 'vue';
import { useSubmission } from '../../api/change';
import { api, body } from '../../api/client';
import { useDraft } from '../../api/draft';
import type { Binding } from '../../api/types';
import { sentences } from '../../locale/language';
import { words } from '../../locale/words';
import { isAdmin } from '../../session/identity';
import FailureAlert from '../../widgets/FailureAlert.vue';
import { MOST_ENTRIES } from '../ruleDraft';
import { announceBinding, slotText } from '../slots';
import { text } from '../text';

const props = defineProps<{ binding: Binding }>();

/** The field holds only the admin's own text, so that the gateway's name is never saved as that. */
const withOwnOwner = <Shown extends Binding>(binding: Shown): Shown =>
  binding.owner_from_gateway ? { ...binding, owner: '' } : binding;

const draft = useDraft(() => withOwnOwner(props.binding));
const submission = useSubmission();

// An admin cannot set 0, but a binding can have it. The field would raise it to its minimum
// unasked, and saving a note would then free a slot.
const hasNoSlots = computed(() => props.binding.max_ips === 0 || draft.get('max_ips') === 0);
const limits = computed(
  () =>
    [
      { name: 'max_ips', min: hasNoSlots.value ? 0 : 1, max: MOST_ENTRIES },
      { name: 'rate_limit', min: 0, max: 1e9 },
      { name: 'concurrency_limit', min: 0, max: 1e9 },
    ] as const,
);

/** `null` stands for the global setting, which may be more or fewer. */
const slotWarning = computed(() => {
  const [before, after] = [props.binding.max_ips, draft.edits.max_ips];
  if (after === undefined) return '';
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
          <ElOption value="" :label="text.asInSettings" />
          <ElOption
            v-for="(label, mode) in words.roamingModes"
            :key="mode"
            :value="mode"
            :label="label"
          />
        </ElSelect>
      </ElFormItem>
    </div>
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
        <ElInputNumber
          align="left"
          :controls="false"
          :min="min"
          :max="max"
          :precision="0"
          :placeholder="text.inherited"
          :model-value="draft.get(name)"
          @update:model-value="draft.set(name, $event ?? null)"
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
        :disabled="!draft.count"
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
  gap: 0 12px;
}

.el-form-item,
.el-alert {
  margin-bottom: 12px;
}

.el-input-number {
  width: 100%;
}

footer {
  display: flex;
  align-items: center;
  justify-content: space-between;
  gap: 16px;
}
</style>
