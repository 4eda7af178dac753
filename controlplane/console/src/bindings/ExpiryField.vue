<!-- The choice of how long an entry lasts: a day, a week, until a date, or for good. -->
<script setup lang="ts">
import { ElFormItem, ElInput, ElRadioButton, ElRadioGroup } from 'element-plus';
import { isValidExpiry, DURATIONS, type Expiry } from './expiry';
import { text } from './text';

const duration = defineModel<Expiry['duration']>('duration', { required: true });
const date = defineModel<string>('date', { required: true });
</script>

<template>
  <ElFormItem :label="text.howLong">
    <ElRadioGroup v-model="duration">
      <ElRadioButton v-for="each in DURATIONS" :key="each" :value="each">
        {{ text.durations[each] }}
      </ElRadioButton>
    </ElRadioGroup>
  </ElFormItem>
  <ElFormItem
    v-if="duration === 'date'"
    :label="text.lastDay"
    :error="date && !isValidExpiry({ duration, date }) ? text.pastDay : ''"
  >
    <ElInput v-model="date" type="date" max="9998-12-31" />
  </ElFormItem>
</template>
