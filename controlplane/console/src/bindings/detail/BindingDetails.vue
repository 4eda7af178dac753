<!-- Everything about one binding, from what needs an answer down to its latest intercepts. -->
<script setup lang="ts">
import { computed } from 'vue';
import type { Binding, Intercept, Move } from '../../api/types';
import DeviceList from '../../devices/DeviceList.vue';
import { text as deviceText } from '../../devices/text';
import { formatNumber } from '../../locale/format';
import { words } from '../../locale/words';
import PassPanel from '../../passes/PassPanel.vue';
import { text as passText } from '../../passes/text';
import type { SettingInForce } from '../../plans/api';
import KeyAsks from '../../review/KeyAsks.vue';
import TimeAgo from '../../widgets/TimeAgo.vue';
import { describeKey } from '../describe';
import { gatewayText } from '../gateway';
import { roamingText } from '../roaming';
import { text } from '../text';
import BanNotice from './BanNotice.vue';
import ClashNotice from './ClashNotice.vue';
import DetailSection from './DetailSection.vue';
import DetailsForm from './DetailsForm.vue';
import GatewayFactList from './GatewayFactList.vue';
import KeyIntercepts from './KeyIntercepts.vue';
import MoveList from './MoveList.vue';
import PlanSection from './PlanSection.vue';
import RuleSection from './RuleSection.vue';
import TimelineSection from './TimelineSection.vue';

const movesPage = defineModel<number>('movesPage', { required: true });
const props = defineProps<{
  binding: Binding;
  intercepts: Intercept[];
  moves: { items: Move[]; total: number } | null;
  settings: SettingInForce[];
}>();
const emit = defineEmits<{ edited: [hasEdits: boolean] }>();

const deviceLimit = computed(() =>
  Number(props.settings.find(({ name }) => name === 'device_limit')?.value ?? 0),
);
</script>

<template>
  <BanNotice :binding="binding" />
  <ClashNotice
    v-if="binding.roaming_stopped_at"
    :binding="binding"
    :since="binding.roaming_stopped_at"
  />
  <KeyAsks :binding="binding" />
  <dl class="use">
    <div>
      <dt class="hint">{{ words.requests }}</dt>
      <dd>{{ formatNumber(binding.request_count) }}</dd>
    </div>
    <div>
      <dt class="hint">{{ words.firstUsed }}</dt>
      <dd><TimeAgo :time="binding.first_used_at" /></dd>
    </div>
    <div>
      <dt class="hint">{{ words.lastUsed }}</dt>
      <dd><TimeAgo :time="binding.last_used_at" /></dd>
    </div>
  </dl>
  <RuleSection :binding="binding" />
  <DetailSection v-if="deviceLimit" :title="deviceText.devices">
    <template #actions
      ><span class="hint">{{ deviceText.limit(deviceLimit) }}</span></template
    >
    <DeviceList v-if="binding.devices.length" :binding="binding" />
    <p v-else class="muted">{{ deviceText.noneYet }}</p>
  </DetailSection>
  <TimelineSection :binding="binding" />
  <DetailSection v-if="binding.gateway" :title="gatewayText.title">
    <template v-if="binding.owner" #actions>
      <RouterLink :to="{ path: '/bindings', query: { owner: binding.owner } }">
        {{ gatewayText.ownersKeys }}
      </RouterLink>
    </template>
    <GatewayFactList :gateway="binding.gateway" />
  </DetailSection>
  <PlanSection :binding="binding" :settings="settings" />
  <DetailSection :title="passText.pass">
    <PassPanel :subject="{ id: binding.id }" :label="describeKey(binding)" />
  </DetailSection>
  <DetailSection v-if="moves?.total" :title="roamingText.moves">
    <MoveList v-model:page="movesPage" :binding="binding" :moves="moves" />
  </DetailSection>
  <DetailSection :title="text.details">
    <DetailsForm :binding="binding" @edited="emit('edited', $event)" />
  </DetailSection>
  <DetailSection :title="words.intercepts">
    <template v-if="intercepts.length" #actions>
      <RouterLink :to="{ path: '/intercepts', query: { binding_id: binding.id } }">
        {{ words.viewAll }}
      </RouterLink>
    </template>
    <KeyIntercepts v-if="intercepts.length" :binding="binding" :intercepts="intercepts" />
    <p v-else class="muted">{{ text.noIntercepts }}</p>
  </DetailSection>
</template>

<style scoped>
.use {
  display: grid;
  grid-template-columns: repeat(3, 1fr);
  gap: 12px;
}

.use dd {
  font-weight: 600;
}
</style>
