<!-- Whether a binding is active or banned, has clashed, or is out of use in the gateway. -->
<script setup lang="ts">
import { ElTag } from 'element-plus';
import type { Binding } from '../api/types';
import { formatDayAndClock } from '../locale/format';
import { words } from '../locale/words';
import { banText, isBanned } from './ban';
import GatewayStateTag from './GatewayStateTag.vue';
import { roamingText } from './roaming';

defineProps<{ binding: Binding }>();
</script>

<template>
  <span class="inline tags">
    <ElTag
      v-if="isBanned(binding)"
      type="danger"
      size="small"
      round
      disable-transitions
      :title="binding.ban_reason"
    >
      {{
        binding.banned_until
          ? banText.until(formatDayAndClock(Date.parse(binding.banned_until)))
          : words.banned
      }}
    </ElTag>
    <ElTag v-else type="success" size="small" round disable-transitions>{{ words.active }}</ElTag>
    <ElTag
      v-if="binding.roaming_stopped_at"
      type="danger"
      size="small"
      round
      disable-transitions
      :title="roamingText.clashTitle"
      >{{ roamingText.kinds.clash }}</ElTag
    >
    <GatewayStateTag :gateway="binding.gateway" />
  </span>
</template>

<style scoped>
.tags {
  gap: 4px;
}
</style>
