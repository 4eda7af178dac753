<!-- Confirms a ban, with its end and the reason that the key's holder will read. -->
<script setup lang="ts">
import { ElFormItem, ElInput, ElRadioButton, ElRadioGroup } from 'element-plus';
import { computed, ref } from 'vue';
import type { Question } from '../api/change';
import { toLocalInput } from '../lists/period';
import FormDialog from '../widgets/FormDialog.vue';
import { banText } from './ban';
import type { BanTerms } from './dialogs';

const props = defineProps<{
  question: Question;
  present?: BanTerms;
  send: (terms: BanTerms) => Promise<void>;
}>();

const HOURS = { hour: 1, day: 24, week: 7 * 24 };

const duration = ref<keyof typeof banText.value.durations>(
  props.present?.until ? 'moment' : 'always',
);
const moment = ref(toLocalInput(props.present?.until ?? undefined));
const typedReason = ref(props.present?.reason ?? '');
const hasValidEnd = computed(
  () => duration.value !== 'moment' || Date.parse(moment.value) > Date.now(),
);

function end() {
  if (duration.value === 'always') return undefined;
  if (duration.value === 'moment') return new Date(moment.value).toISOString();
  return new Date(Date.now() + HOURS[duration.value] * 3_600_000).toISOString();
}

function submit() {
  const reason = typedReason.value.trim();
  // Without a reason the server keeps the present one, so an emptied field is sent as empty.
  return props.send({ until: end(), reason: reason || props.present ? reason : undefined });
}
</script>

<template>
  <FormDialog
    danger
    :title="question.title"
    :verb="question.verb"
    :ready="hasValidEnd"
    :submit="submit"
  >
    <p class="consequence">{{ question.consequence }}</p>
    <ElFormItem :label="banText.reason">
      <ElInput
        v-model="typedReason"
        maxlength="200"
        show-word-limit
        :placeholder="banText.reasonPlaceholder"
      />
      <p class="hint">{{ banText.reasonHint }}</p>
    </ElFormItem>
    <ElFormItem :label="banText.howLong">
      <ElRadioGroup v-model="duration">
        <ElRadioButton v-for="(label, each) in banText.durations" :key="each" :value="each">
          {{ label }}
        </ElRadioButton>
      </ElRadioGroup>
    </ElFormItem>
    <ElFormItem
      v-if="duration === 'moment'"
      :label="banText.end"
      :error="hasValidEnd ? '' : banText.pastEnd"
    >
      <ElInput v-model="moment" type="datetime-local" max="9998-12-31T23:59" />
    </ElFormItem>
  </FormDialog>
</template>
