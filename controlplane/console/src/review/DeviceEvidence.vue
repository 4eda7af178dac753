<!-- What is known of each device that a key refused. -->
<script setup lang="ts">
import { ElButton, ElTag } from 'element-plus';
import { computed, ref } from 'vue';
import DeviceName from '../devices/DeviceName.vue';
import { text as deviceText } from '../devices/text';
import { formatMoment } from '../locale/format';
import TimeAgo from '../widgets/TimeAgo.vue';
import type { ReviewRow } from './api';
import AskMessage from './AskMessage.vue';
import { text } from './text';

const SHOWN_COLLAPSED = 3;

const props = defineProps<{ devices: ReviewRow['devices'] }>();
const expanded = ref(false);
const shown = computed(() => props.devices.slice(0, expanded.value ? undefined : SHOWN_COLLAPSED));
</script>

<template>
  <div v-for="each in shown" :key="each.device ?? ''">
    <div class="inline">
      <ElTag size="small" round disable-transitions>{{ deviceText.device }}</ElTag>
      <DeviceName :client="each.client" :device="each.device" />
      <ElTag v-if="each.dismissed" type="info" size="small" round disable-transitions>{{
        text.dismissed
      }}</ElTag>
    </div>
    <p class="hint">
      <span :title="text.since(formatMoment(each.first_at))">{{ text.requests(each.count) }}</span>
      · <TimeAgo :time="each.last_at" /> · {{ each.address }}
      <template v-if="each.count && !each.blocked_count"> · {{ text.onlyLogged }}</template>
    </p>
    <AskMessage v-if="each.ask" :message="each.ask.unverified_message" />
  </div>
  <ElButton v-if="shown.length < devices.length" link type="primary" @click="expanded = true">
    {{ text.more(devices.length - shown.length) }}
  </ElButton>
</template>
