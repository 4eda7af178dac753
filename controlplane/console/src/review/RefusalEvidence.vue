<!-- What is known of each address that a key was refused from, and below them of its devices. -->
<script setup lang="ts">
import { ElButton, ElTag } from 'element-plus';
import { computed, ref } from 'vue';
import { formatMoment } from '../locale/format';
import PlaceNote from '../places/PlaceNote.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import type { ReviewRow } from './api';
import AskMessage from './AskMessage.vue';
import DeviceEvidence from './DeviceEvidence.vue';
import { text } from './text';

const SHOWN_COLLAPSED = 3;

const props = defineProps<{ row: ReviewRow }>();
const expanded = ref(false);
const shown = computed(() =>
  props.row.addresses.slice(0, expanded.value ? undefined : SHOWN_COLLAPSED),
);
</script>

<template>
  <div class="evidence">
    <div v-for="each in shown" :key="each.address">
      <div class="inline">
        <code>{{ each.address }}</code>
        <PlaceNote :address="each.address" />
        <ElTag v-if="each.dismissed" type="info" size="small" round disable-transitions>
          {{ text.dismissed }}
        </ElTag>
      </div>
      <p class="hint">
        <span :title="text.since(formatMoment(each.first_at))">{{
          text.requests(each.count)
        }}</span>
        · <TimeAgo :time="each.last_at" />
        <template v-if="each.count && !each.blocked_count"> · {{ text.onlyLogged }}</template>
        <template v-if="each.other_keys"> · {{ text.otherKeys(each.other_keys) }}</template>
        <template v-if="each.bound_keys"> · {{ text.boundKeys(each.bound_keys) }}</template>
      </p>
      <AskMessage v-if="each.ask" :message="each.ask.unverified_message" />
    </div>
    <ElButton
      v-if="shown.length < row.addresses.length"
      link
      type="primary"
      @click="expanded = true"
    >
      {{ text.more(row.addresses.length - shown.length) }}
    </ElButton>
    <p v-if="row.unlisted_count" class="hint">{{ text.unlisted(row.unlisted_count) }}</p>
    <DeviceEvidence :devices="row.devices" />
  </div>
</template>

<style scoped>
.evidence {
  display: grid;
  justify-items: start;
  gap: 6px;
  overflow-wrap: anywhere;
}
</style>
