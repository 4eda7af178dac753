<!-- The plans, and the starting points for another. -->
<script setup lang="ts">
import { Collection, Plus } from '@element-plus/icons-vue';
import { ElButton } from 'element-plus';
import { shallowRef } from 'vue';
import { useResource } from '../api/resource';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import EmptyState from '../widgets/EmptyState.vue';
import PageHeader from '../widgets/PageHeader.vue';
import ResourceView from '../widgets/ResourceView.vue';
import { listPlans, type PlanDraft } from './api';
import PlanDialog from './PlanDialog.vue';
import PlansTable from './PlansTable.vue';
import StartingPoints from './StartingPoints.vue';
import { text } from './text';

const plans = useResource(listPlans);

const editing = shallowRef<{ start: PlanDraft; isNew: boolean }>();
const create = (start: PlanDraft) => (editing.value = { start, isNew: true });
</script>

<template>
  <PageHeader :title="words.plans" :purpose="text.purpose">
    <ElButton
      v-if="isAdmin"
      type="primary"
      :icon="Plus"
      @click="create({ name: '', groups: [], settings: {} })"
    >
      {{ text.create }}
    </ElButton>
  </PageHeader>
  <section class="card">
    <ResourceView v-slot="{ data }" :of="plans">
      <PlansTable
        v-if="data.length"
        class="rows"
        :plans="data"
        @edit="editing = { start: $event, isNew: false }"
      />
      <EmptyState
        v-else
        :icon="Collection"
        :title="text.empty"
        :hint="isAdmin ? text.emptyHint : undefined"
      />
    </ResourceView>
  </section>
  <StartingPoints v-if="isAdmin" @choose="create" />
  <PlanDialog
    v-if="editing"
    v-bind="editing"
    :plans="plans.data ?? []"
    @close="editing = undefined"
  />
</template>

<style scoped>
section {
  overflow: hidden;
}

/* The table's top line would double the card's. */
.rows {
  margin-top: -1px;
}
</style>
