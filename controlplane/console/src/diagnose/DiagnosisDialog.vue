<!-- The answer to a pasted key or address. It updates itself after a fix, to show that it worked. -->
<script setup lang="ts">
import { Search } from '@element-plus/icons-vue';
import { ElAlert, ElDialog } from 'element-plus';
import { computed } from 'vue';
import { useResource } from '../api/resource';
import EmptyState from '../widgets/EmptyState.vue';
import ResourceView from '../widgets/ResourceView.vue';
import { diagnose } from './diagnosis';
import { findErrorCode, errorCodes } from './errorCodes';
import FindingCard from './FindingCard.vue';
import { text } from './text';

const props = defineProps<{ pasted: string }>();
const diagnosis = useResource(() => diagnose(props.pasted));
const code = computed(() => findErrorCode(props.pasted));
</script>

<template>
  <ElDialog
    model-value
    append-to-body
    width="620px"
    top="10vh"
    :title="diagnosis.data?.address ? text.titleFor(diagnosis.data.address) : text.title"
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
        <div v-if="data.findings.length" class="stack">
          <FindingCard
            v-for="finding in data.findings"
            :key="finding.binding?.id ?? finding.display"
            :finding="finding"
            :api-key="data.unboundKey"
          />
          <p v-if="data.omitted" class="hint">{{ text.omitted(data.omitted) }}</p>
        </div>
        <EmptyState
          v-else-if="data.address && !code"
          :icon="Search"
          :title="text.noIntercepts"
          :hint="text.noInterceptsHint"
        >
          <RouterLink :to="{ path: '/bindings', query: { ip: data.address } }">
            {{ text.allowedFromThere }}
          </RouterLink>
        </EmptyState>
        <EmptyState v-else-if="!code" :icon="Search" :title="text.noKey" :hint="text.noKeyHint" />
      </ResourceView>
    </div>
  </ElDialog>
</template>
