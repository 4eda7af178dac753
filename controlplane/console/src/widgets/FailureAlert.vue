<!-- A failed call, shown inside the form that made it. -->
<script setup lang="ts">
import { ElAlert } from 'element-plus';
import { describeFailure } from '../api/failure';

defineProps<{ error: unknown }>();
</script>

<template>
  <ElAlert v-if="error" type="error" :title="describeFailure(error)" :closable="false" />
</template>
