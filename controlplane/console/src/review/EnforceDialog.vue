<!-- Shows who would be refused, before monitor mode ends. -->
<script setup lang="ts">
import { useResource } from '../api/resource';
import { describeKey } from '../bindings/describe';
import { describeDevice } from '../devices/text';
import FormDialog from '../widgets/FormDialog.vue';
import ResourceView from '../widgets/ResourceView.vue';
import { listReview } from './api';
import { text } from './text';

defineProps<{ submit: () => Promise<void> }>();

const refused = useResource(() => listReview({ with_dismissed: true, page_size: 10 }));
</script>

<template>
  <FormDialog
    :title="text.enforce.title"
    :verb="text.enforce.verb"
    :ready="!refused.loading"
    :submit="submit"
  >
    <ResourceView v-slot="{ data }" :of="refused">
      <div v-if="data.total" class="stack">
        <p>{{ text.enforce.some(data.total) }}</p>
        <ul>
          <li v-for="row in data.items" :key="row.key_id">
            {{ describeKey(row) }}
            <p class="hint mono">{{ row.addresses.map((each) => each.address).join(', ') }}</p>
            <p class="hint">
              {{ row.devices.map((each) => describeDevice(each.client, each.device)).join(', ') }}
            </p>
          </li>
        </ul>
        <p v-if="data.total > data.items.length">
          {{ text.enforce.rest(data.total - data.items.length) }}
        </p>
        <RouterLink to="/review?show=all">{{ text.enforce.open }}</RouterLink>
      </div>
      <p v-else>{{ text.enforce.nobody }}</p>
    </ResourceView>
  </FormDialog>
</template>

<style scoped>
ul {
  max-height: 40vh;
  margin: 0;
  overflow-y: auto;
  overflow-wrap: anywhere;
}
</style>
