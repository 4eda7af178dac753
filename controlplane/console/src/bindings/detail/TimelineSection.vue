<!-- Where and by what one key was used, and a view of only that to show to its holder. -->
<script setup lang="ts">
import { ElButton, ElDialog } from 'element-plus';
import { ref } from 'vue';
import DaysChoice from '../../activity/DaysChoice.vue';
import { text } from '../../activity/text';
import UseTimeline from '../../activity/UseTimeline.vue';
import { api, body } from '../../api/client';
import { useResource } from '../../api/resource';
import type { Binding } from '../../api/types';
import ResourceView from '../../widgets/ResourceView.vue';
import { describeKey } from '../describe';
import DetailSection from './DetailSection.vue';

const props = defineProps<{ binding: Binding }>();

const days = ref(7);
const enlarged = ref(false);
const timeline = useResource(
  async () => {
    const params = { path: { id: props.binding.id }, query: { days: days.value } };
    return { ...params.query, ...(await body(api.GET('/bindings/{id}/timeline', { params }))) };
  },
  () => days.value,
);
</script>

<template>
  <DetailSection :title="text.timeline.title">
    <template #actions><DaysChoice v-model="days" size="small" /></template>
    <ResourceView v-slot="{ data }" :of="timeline">
      <template v-if="data.lanes.length">
        <UseTimeline
          :lanes="data.lanes"
          :shared-hours="data.shared_hours"
          :days="data.days"
          :omitted="data.omitted"
          :most="4"
        />
        <footer class="inline">
          <ElButton size="small" @click="enlarged = true">{{ text.timeline.enlarge }}</ElButton>
          <RouterLink :to="{ path: '/activity', query: { binding_id: binding.id } }">
            {{ text.timeline.rows }}
          </RouterLink>
        </footer>
        <!-- It covers the console, so that the holder sees no note and nobody else's key. -->
        <ElDialog
          v-if="enlarged"
          model-value
          append-to-body
          fullscreen
          :title="text.timeline.titleFor(describeKey(binding))"
          @close="enlarged = false"
        >
          <UseTimeline
            :lanes="data.lanes"
            :shared-hours="data.shared_hours"
            :days="data.days"
            :omitted="data.omitted"
          />
        </ElDialog>
      </template>
      <p v-else class="muted">{{ text.timeline.empty }}</p>
    </ResourceView>
  </DetailSection>
</template>

<style scoped>
footer {
  justify-content: space-between;
  margin-top: 10px;
}
</style>
