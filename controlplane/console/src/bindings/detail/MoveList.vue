<!-- A key's moves, newest first, and the networks that may still take their slot back. -->
<script setup lang="ts">
import { ElPagination, ElTag } from 'element-plus';
import type { Binding, Move } from '../../api/types';
import { formatMoment } from '../../locale/format';
import PlaceNote from '../../places/PlaceNote.vue';
import TimeAgo from '../../widgets/TimeAgo.vue';
import { MOVES_PER_PAGE, roamingText } from '../roaming';

const page = defineModel<number>('page', { required: true });
defineProps<{ binding: Binding; moves: { items: Move[]; total: number } }>();
</script>

<template>
  <ul :aria-label="roamingText.moves">
    <li v-for="move in moves.items" :key="move.id">
      <div class="inline">
        <template v-if="move.from">
          <code class="muted">{{ move.from }}</code>
          <span class="muted" role="img" :aria-label="roamingText.movedTo">→</span>
        </template>
        <code>{{ move.to }}</code>
        <ElTag
          :type="move.kind === 'clash' ? 'danger' : 'info'"
          size="small"
          round
          disable-transitions
        >
          {{ roamingText.kinds[move.kind] }}
        </ElTag>
      </div>
      <div class="inline hint"><TimeAgo :time="move.at" /><PlaceNote :address="move.to" /></div>
    </li>
  </ul>
  <ElPagination
    v-model:current-page="page"
    hide-on-single-page
    layout="prev, pager, next"
    size="small"
    :pager-count="5"
    :page-size="MOVES_PER_PAGE"
    :total="moves.total"
  />
  <details v-if="binding.displaced.length" class="hint">
    <summary>{{ roamingText.displaced(binding.displaced.length) }}</summary>
    <p v-for="({ value, until }, index) in binding.displaced" :key="index">
      {{ roamingText.mayReturn(value, formatMoment(until)) }}
    </p>
  </details>
</template>

<style scoped>
li {
  padding: 6px 0;
  overflow-wrap: anywhere;
}

.inline {
  row-gap: 2px;
}

summary {
  cursor: pointer;
}
</style>
