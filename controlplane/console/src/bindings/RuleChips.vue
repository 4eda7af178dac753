<!-- A rule's entries, cut off after a number of them. -->
<script setup lang="ts">
import { computed } from 'vue';
import { words } from '../locale/words';
import PlaceNote from '../places/PlaceNote.vue';
import FreeSlotNote from './FreeSlotNote.vue';
import { text } from './text';

const props = defineProps<{
  /** The API's display form, the only one that intercepts and archived bindings have. */
  rule?: string | null;
  most: number;
  /** How many entries there are, if `rule` has only the first of them. */
  total?: number;
  freeSlot?: boolean;
}>();
const entries = computed(() => (props.rule ? props.rule.split(', ') : []));
</script>

<template>
  <ul>
    <li v-if="rule === 'NONE'" class="chip">
      {{ freeSlot ? words.noAddressYet : words.noAddress }}
    </li>
    <template v-else>
      <template v-for="entry in entries.slice(0, most)" :key="entry">
        <li v-if="entry === 'ALL'" class="chip anywhere">{{ words.anyAddress }}</li>
        <li v-else class="chip">
          <code>{{ entry }}</code><PlaceNote class="clipped" :address="entry" />
        </li>
      </template>
      <li v-if="entries.length > most" class="hint nowrap" :title="entries.join('\n')">
        {{ text.more((total ?? entries.length) - most) }}
      </li>
      <li v-if="!entries.length" class="muted">–</li>
    </template>
    <li v-if="freeSlot" class="note"><FreeSlotNote /></li>
  </ul>
</template>

<style scoped>
ul {
  display: flex;
  flex-wrap: wrap;
  align-items: baseline;
  gap: 4px 6px;
}

.chip {
  max-width: 100%;
  padding: 1px 7px;
  overflow: hidden;
  border: 1px solid var(--line);
  border-radius: 6px;
  background: var(--raised);
  color: var(--ink-soft);
  font-size: 12px;
  text-overflow: ellipsis;
  white-space: nowrap;
}

code,
.chip .hint {
  font-size: 12px;
}

/* An address's chip is as wide as the address, which is too narrow for a provider's name. */
.chip:has(.hint) {
  min-width: min(150px, 100%);
}

.note {
  flex-basis: 100%;
  min-width: min(150px, 100%);
}

.anywhere {
  border-color: var(--el-color-warning-light-8);
  background: var(--el-color-warning-light-9);
  color: var(--warn);
}
</style>
