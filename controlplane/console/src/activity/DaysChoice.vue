<!-- How many days back a view of the activity looks. -->
<script setup lang="ts">
import { ElRadioButton, ElRadioGroup } from 'element-plus';
import { DAYS } from './days';
import { text } from './text';

const days = defineModel<number>({ required: true });
</script>

<template>
  <ElRadioGroup v-model="days" :aria-label="text.span">
    <ElRadioButton v-for="count in DAYS" :key="count" :value="count">{{
      text.days(count)
    }}</ElRadioButton>
  </ElRadioGroup>
</template>
