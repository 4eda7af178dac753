<!-- Marks a key that the gateway no longer serves. -->
<script setup lang="ts">
import { ElTag } from 'element-plus';
import type { GatewayFacts } from '../api/types';
import { describeState, gatewayText } from './gateway';

defineProps<{ gateway?: GatewayFacts | null }>();
</script>

<template>
  <ElTag
    v-if="gateway && gateway.state !== 'active'"
    type="warning"
    size="small"
    round
    disable-transitions
  >
    {{ gatewayText.tag(describeState(gateway)) }}
  </ElTag>
</template>
