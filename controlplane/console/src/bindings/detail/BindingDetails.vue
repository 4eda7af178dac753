<!-- Everything about one binding: its use, asks, rule, pass, owner, limits, moves and intercepts. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import { ref } from 'vue';
import type { Binding, Intercept, Move } from '../../api/types';
import { formatNumber } from '../../locale/format';
import { words } from '../../locale/words';
import PassPanel from '../../passes/PassPanel.vue';
import { text as passText } from '../../passes/text';
import KeyAsks from '../../review/KeyAsks.vue';
import { isAdmin } from '../../session/identity';
import TimeAgo from '../../widgets/TimeAgo.vue';
import { describeKey } from '../describe';
import { gatewayText } from '../gateway';
import { roamingText } from '../roaming';
import RuleChips from '../RuleChips.vue';
import RuleDialog from '../RuleDialog.vue';
import { slotText } from '../slots';
import { text } from '../text';
import ClashNotice from './ClashNotice.vue';
import DetailsForm from './DetailsForm.vue';
import EntryDialog from './EntryDialog.vue';
import EntryList from './EntryList.vue';
import GatewayFactList from './GatewayFactList.vue';
import KeyIntercepts from './KeyIntercepts.vue';
import MoveList from './MoveList.vue';

const movesPage = defineModel<number>('movesPage', { required: true });
defineProps<{
  binding: Binding;
  intercepts: Intercept[];
  moves: { items: Move[]; total: number } | null;
}>();
const adding = ref(false);
const editingRule = ref(false);
</script>

<template>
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
  <section v-if="binding.gateway">
    <header>
      <h3>{{ gatewayText.title }}</h3>
      <RouterLink v-if="binding.owner" :to="{ path: '/bindings', query: { owner: binding.owner } }">
        {{ gatewayText.ownersKeys }}
      </RouterLink>
    </header>
    <GatewayFactList :gateway="binding.gateway" />
  </section>
  <section>
    <header>
      <h3>{{ words.rule }}</h3>
      <div v-if="isAdmin" class="inline">
        <ElButton v-if="binding.binding_mode !== 'all'" size="small" @click="adding = true">{{
          text.addEntry
        }}</ElButton>
        <ElButton size="small" @click="editingRule = true">
          {{ text.editRule }}
        </ElButton>
      </div>
    </header>
    <EntryList v-if="binding.entries.length" :binding="binding" />
    <RuleChips v-else-if="binding.binding_mode === 'all'" :rule="binding.bound_ip" :most="1" />
    <p v-else class="muted">{{ binding.free_slots ? words.noAddressYet : text.allowsNobody }}</p>
    <ElAlert
      v-if="binding.notice"
      type="warning"
      show-icon
      :title="slotText.free"
      :closable="false"
    />
    <EntryDialog v-if="adding" :binding-id="binding.id" @close="adding = false" />
    <RuleDialog v-if="editingRule" :binding="binding" @close="editingRule = false" />
  </section>
  <section>
    <header>
      <h3>{{ passText.pass }}</h3>
    </header>
    <PassPanel :subject="{ id: binding.id }" :label="describeKey(binding)" />
  </section>
  <section v-if="moves?.total">
    <header>
      <h3>{{ roamingText.moves }}</h3>
    </header>
    <MoveList v-model:page="movesPage" :binding="binding" :moves="moves" />
  </section>
  <section>
    <header>
      <h3>{{ text.details }}</h3>
    </header>
    <DetailsForm :binding="binding" />
  </section>
  <section>
    <header>
      <h3>{{ words.intercepts }}</h3>
      <RouterLink
        v-if="intercepts.length"
        :to="{ path: '/intercepts', query: { binding_id: binding.id } }"
      >
        {{ words.viewAll }}
      </RouterLink>
    </header>
    <KeyIntercepts v-if="intercepts.length" :binding="binding" :intercepts="intercepts" />
    <p v-else class="muted">{{ text.noIntercepts }}</p>
  </section>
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

section {
  margin-top: 18px;
  padding-top: 16px;
  border-top: 1px solid var(--line);
}

.el-alert {
  margin-top: 8px;
}

header {
  display: flex;
  align-items: center;
  justify-content: space-between;
  margin-bottom: 10px;
}
</style>
