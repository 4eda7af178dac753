<!-- Each replica's state: whether it has every change, and how busy it is. -->
<script setup lang="ts">
import { ElTag } from 'element-plus';
import type { Replica } from '../api/types';
import { formatNumber } from '../locale/format';
import TimeAgo from '../widgets/TimeAgo.vue';
import { text } from './text';

defineProps<{ replicas: Replica[] }>();

const LOAD_FIGURES = ['cached_keys', 'open_requests', 'event_backlog'] as const;
const FAULT_FIGURES = ['events_dropped', 'failed_open'] as const;

function state({ connected, behind }: Replica) {
  if (!connected) return { tone: 'danger', label: text.value.disconnected } as const;
  if (behind) return { tone: 'warning', label: text.value.behind(behind) } as const;
  return { tone: 'success', label: text.value.inSync } as const;
}
</script>

<template>
  <section class="card" :aria-label="text.replicas">
    <h2 class="card-head">{{ text.replicas }}</h2>
    <ul>
      <li v-for="(replica, index) in replicas" :key="index">
        <header>
          <strong>{{ replica.name }}</strong>
          <span class="hint version">{{ replica.version }}</span>
          <ElTag :type="state(replica).tone" size="small" round disable-transitions>
            {{ state(replica).label }}
          </ElTag>
        </header>
        <p v-if="!replica.connected" class="hint">
          {{ text.lastSeen }} <TimeAgo :time="replica.last_seen_at" />
        </p>
        <dl v-else>
          <div v-for="name in LOAD_FIGURES" :key="name">
            <dt class="hint">{{ text.gauges[name] }}</dt>
            <dd>{{ formatNumber(replica[name]) }}</dd>
          </div>
          <div v-for="name in FAULT_FIGURES.filter((each) => replica[each])" :key="name">
            <dt class="hint">{{ text.gauges[name] }}</dt>
            <dd class="invalid">{{ formatNumber(replica[name]) }}</dd>
          </div>
        </dl>
      </li>
      <li v-if="!replicas.length" class="muted">{{ text.noReplicas }}</li>
    </ul>
  </section>
</template>

<style scoped>
li {
  padding: 12px 18px;
  border-top: 1px solid var(--line);
}

header {
  display: flex;
  align-items: baseline;
  gap: 8px;
}

strong {
  font-weight: 550;
  overflow-wrap: anywhere;
}

.version {
  margin-right: auto;
}

dl {
  display: grid;
  grid-template-columns: repeat(3, 1fr);
  gap: 6px 8px;
  margin-top: 8px;
}

dd {
  font-weight: 550;
}
</style>
