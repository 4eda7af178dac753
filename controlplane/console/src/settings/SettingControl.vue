<!-- The input for one setting. An emptied number yields null, which the API reads as the default. -->
<script setup lang="ts">
import {
  ElCheckbox,
  ElCheckboxGroup,
  ElInput,
  ElOption,
  ElRadioButton,
  ElRadioGroup,
  ElSelect,
} from 'element-plus';
import { ref, watch } from 'vue';
import { splitEntries } from '../input/addresses';
import { labelFor } from '../locale/language';
import { words } from '../locale/words';
import NetworksInput from '../widgets/NetworksInput.vue';
import NumberInput from '../widgets/NumberInput.vue';
import type { Control, SettingValue } from './fields';
import { text } from './text';

const props = defineProps<{
  control: Control;
  label: string;
  value: SettingValue;
  required?: boolean;
}>();
const emit = defineEmits<{ change: [value: unknown] }>();

// The text is kept as typed, and replaced only when the list changes from outside.
const networks = ref('');
watch(
  () => props.value,
  (value) => {
    const lines = Array.isArray(value) ? value.join('\n') : '';
    if (lines !== splitEntries(networks.value).join('\n')) networks.value = lines;
  },
  { immediate: true },
);

// A saved secret shows masked, so it can only be replaced whole.
const selectAll = (event: FocusEvent) => (event.target as HTMLInputElement).select();
</script>

<template>
  <NumberInput
    v-if="control.kind === 'number'"
    :range="control"
    :unit="text.units[control.unit]"
    :required="required"
    :placeholder="required ? '' : text.default"
    :aria-label="label"
    :value="value"
    @change="emit('change', $event)"
  />
  <ElRadioGroup
    v-else-if="control.kind === 'switch'"
    :aria-label="label"
    :model-value="String(value)"
    @change="emit('change', $event)"
  >
    <ElRadioButton v-for="choice in control.choices" :key="choice" :value="choice">
      {{ labelFor(text.choices, choice) }}
    </ElRadioButton>
  </ElRadioGroup>
  <ElRadioGroup
    v-else-if="control.kind === 'toggle'"
    :aria-label="label"
    :model-value="typeof value === 'boolean' ? value : undefined"
    @change="emit('change', $event)"
  >
    <ElRadioButton :value="false">{{ text.choices.off }}</ElRadioButton>
    <ElRadioButton :value="true">{{ text.choices.on }}</ElRadioButton>
  </ElRadioGroup>
  <ElSelect
    v-else-if="control.kind === 'menu'"
    :placeholder="text.default"
    :aria-label="label"
    :model-value="value"
    @change="emit('change', $event)"
  >
    <ElOption
      v-for="choice in control.choices"
      :key="choice"
      :value="choice"
      :label="labelFor(text.choices, choice)"
    />
  </ElSelect>
  <ElCheckboxGroup
    v-else-if="control.kind === 'events'"
    class="events"
    :aria-label="label"
    :model-value="Array.isArray(value) ? value : []"
    @change="emit('change', $event)"
  >
    <ElCheckbox v-for="(name, type) in text.events" :key="type" :value="type" :title="type">{{
      name
    }}</ElCheckbox>
  </ElCheckboxGroup>
  <NetworksInput
    v-else-if="control.kind === 'networks'"
    v-model="networks"
    :rows="3"
    :label="label"
    :placeholder="value ? words.anyAddress : text.default"
    @update:model-value="emit('change', splitEntries($event))"
  />
  <ElInput
    v-else-if="control.kind === 'line'"
    clearable
    maxlength="200"
    :placeholder="text.notSet"
    :aria-label="label"
    :model-value="String(value ?? '')"
    @update:model-value="emit('change', $event)"
  />
  <ElInput
    v-else
    clearable
    spellcheck="false"
    :placeholder="text.notSet"
    :aria-label="label"
    :model-value="String(value ?? '')"
    @focus="selectAll"
    @update:model-value="emit('change', $event.trim())"
  />
</template>

<style scoped>
.events {
  display: grid;
}

.el-checkbox {
  height: 26px;
  margin-right: 0;
}

/* Four choices fit the column only with less room around each. */
.el-radio-group:has(> :nth-child(4)) :deep(.el-radio-button__inner) {
  padding-inline: 7px;
  font-size: 12.5px;
}
</style>
