<!-- The panel for the binding named by `?binding=`, over whichever page is open. -->
<script setup lang="ts">
import { Key } from '@element-plus/icons-vue';
import { ElButton, ElDrawer } from 'element-plus';
import { computed, ref } from 'vue';
import { useRoute, useRouter } from 'vue-router';
import { getBinding } from '../../api/bindings';
import { confirm } from '../../api/change';
import { api, body, unlessMissing } from '../../api/client';
import { listIntercepts } from '../../api/intercepts';
import { loadNetworks } from '../../api/networks';
import { useResource } from '../../api/resource';
import { words } from '../../locale/words';
import { listSettingsInForce } from '../../plans/api';
import { isAdmin } from '../../session/identity';
import EmptyState from '../../widgets/EmptyState.vue';
import ResourceView from '../../widgets/ResourceView.vue';
import { ban, banText, isBanned, unban } from '../ban';
import OwnerName from '../OwnerName.vue';
import { MOVES_PER_PAGE } from '../roaming';
import StatusTag from '../StatusTag.vue';
import { text } from '../text';
import { resetAddresses, unbind, unbindText } from '../unbind';
import BindingDetails from './BindingDetails.vue';

const props = defineProps<{ id: number }>();
const [route, router] = [useRoute(), useRouter()];

const movesPage = ref(1);

function listMoves() {
  const query = { page: movesPage.value, page_size: MOVES_PER_PAGE };
  return body(api.GET('/bindings/{id}/moves', { params: { path: { id: props.id }, query } }));
}

const details = useResource(
  async () => {
    const [binding, { items }, moves, settings] = await Promise.all([
      unlessMissing(getBinding(props.id)),
      listIntercepts({ binding_id: props.id, page_size: 10 }),
      unlessMissing(listMoves()),
      unlessMissing(listSettingsInForce(props.id)),
      loadNetworks(),
    ]);
    return { binding, intercepts: items, moves, settings: settings ?? [] };
  },
  () => movesPage.value,
);
const binding = computed(() => details.data?.binding);

function close() {
  void router.replace({ query: { ...route.query, binding: undefined } });
}

const hasEdits = ref(false);

async function askToClose() {
  if (!hasEdits.value || (await confirm(text.value.unsaved, 'danger'))) close();
}

async function unbindAndClose() {
  if (binding.value && (await unbind([binding.value]))) close();
}
</script>

<template>
  <ElDrawer model-value append-to-body size="560px" :before-close="askToClose">
    <template #header="{ titleId }">
      <div class="inline">
        <h2 :id="titleId">{{ binding?.token_display ?? words.key }}</h2>
        <StatusTag v-if="binding" :binding="binding" />
        <OwnerName :owner="binding?.owner" />
      </div>
    </template>
    <ResourceView v-slot="{ data }" :of="details">
      <BindingDetails
        v-if="data.binding"
        v-model:moves-page="movesPage"
        :binding="data.binding"
        :intercepts="data.intercepts"
        :moves="data.moves"
        :settings="data.settings"
        @edited="hasEdits = $event"
      />
      <EmptyState v-else :icon="Key" :title="text.gone" :hint="text.goneHint" />
    </ResourceView>
    <template v-if="binding && isAdmin" #footer>
      <div class="inline actions">
        <ElButton @click="resetAddresses([binding])">{{ unbindText.reset.verb }}</ElButton>
        <ElButton v-if="isBanned(binding)" @click="unban([binding])">
          {{ banText.unban.verb }}
        </ElButton>
        <template v-else>
          <ElButton @click="unbindAndClose">{{ unbindText.unbind.verb }}</ElButton>
          <ElButton type="danger" plain @click="ban([binding])">
            {{ banText.ban.verb }}
          </ElButton>
        </template>
      </div>
    </template>
  </ElDrawer>
</template>

<style scoped>
h2 {
  font: 600 17px var(--mono);
}

.actions {
  justify-content: flex-end;
}
</style>
