<!-- The answer to a pasted key or address. It updates itself after a fix, to show that it worked. -->
<script setup lang="ts">
import { Search } from '@element-plus/icons-vue';
import { ElAlert, ElDialog } from 'element-plus';
import { computed } from 'vue';
import { useResource } from '../api/resource';
import EmptyState from '../widgets/EmptyState.vue';
import ResourceView from '../widgets/ResourceView.vue';
import { diagnose } from './api';
import { findErrorCode, errorCodes } from './errorCodes';
import FindingCard from './FindingCard.vue';
import { parsePasted } from './pasted';
import { text } from './text';

const props = defineProps<{ pasted: string }>();
const request = computed(() => parsePasted(props.pasted));
const diagnosis = useResource(async () => request.value && diagnose(request.value));
const address = computed(() =>
  diagnosis.data?.found_by === 'address' ? request.value?.address : undefined,
);
// Beside an address, what has the shape of a key may be a gateway's request id.
const apiKey = computed(() =>
  diagnosis.data?.found_by === 'key' ? request.value?.key : undefined,
);
const code = computed(() => findErrorCode(props.pasted));
</script>

<template>
  <ElDialog
    model-value
    append-to-body
    width="620px"
    top="10vh"
    :title="address ? text.titleFor(address) : text.title"
  >
    <div class="stack">
      <ElAlert
        v-if="code"
        type="warning"
        show-icon
        :title="errorCodes[code][0]"
        :description="errorCodes[code][1]"
        :closable="false"
      />
      <ResourceView v-slot="{ data }" :of="diagnosis">
        <div v-if="data?.findings.length" class="stack">
          <FindingCard
            v-for="finding in data.findings"
            :key="finding.key_id"
            :finding="finding"
            :api-key="apiKey"
          />
          <p v-if="data.omitted" class="hint">{{ text.omitted(data.omitted) }}</p>
        </div>
        <EmptyState
          v-else-if="address && !code"
          :icon="Search"
          :title="text.noIntercepts"
          :hint="text.noInterceptsHint"
        >
          <RouterLink :to="{ path: '/bindings', query: { ip: address } }">
            {{ text.allowedFromThere }}
          </RouterLink>
        </EmptyState>
        <EmptyState v-else-if="!code" :icon="Search" :title="text.noKey" :hint="text.noKeyHint" />
      </ResourceView>
    </div>
  </ElDialog>
</template>
