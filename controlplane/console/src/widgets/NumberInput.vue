<!-- A field for a whole number. What does not fit stays as typed, and is marked. -->
<script setup lang="ts">
import { ElInput } from 'element-plus';
import { computed, ref, useId, watch } from 'vue';
import { isInRange, parseWhole, type Range } from '../input/numbers';
import { formatNumber } from '../locale/format';
import { translated } from '../locale/language';

defineOptions({ inheritAttrs: false });
const props = defineProps<{ value: unknown; range: Range; unit?: string; required?: boolean }>();
const emit = defineEmits<{ change: [value: ReturnType<typeof parseWhole>] }>();

const expected = translated(
  (min: string, max: string) => `Enter a whole number from ${min} to ${max}.`,
  (min, max) => `请输入 ${min} 到 ${max} 之间的整数。`,
);

const typed = ref('');
watch(
  () => props.value ?? null,
  (value) => {
    if (value !== parseWhole(typed.value)) typed.value = String(value ?? '');
  },
  { immediate: true },
);

const problemId = useId();
const invalid = computed(() =>
  (props.value ?? null) === null ? props.required : !isInRange(props.value, props.range),
);
</script>

<template>
  <ElInput
    v-bind="$attrs"
    v-model="typed"
    inputmode="numeric"
    :aria-invalid="invalid"
    :aria-describedby="invalid ? problemId : undefined"
    @update:model-value="emit('change', parseWhole($event))"
  >
    <template v-if="unit" #suffix>{{ unit }}</template>
  </ElInput>
  <p v-if="invalid" :id="problemId" class="invalid" role="status">
    {{ expected(formatNumber(range.min), formatNumber(range.max)) }}
  </p>
</template>

<style scoped>
:deep(.el-input__wrapper:has([aria-invalid='true'])) {
  box-shadow: 0 0 0 1px var(--bad) inset;
}

p {
  margin-top: 4px;
}
</style>
