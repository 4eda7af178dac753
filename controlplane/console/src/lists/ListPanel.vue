<!-- The frame of a paged list: its filters above, its pages below, and its empty states. -->
<script setup lang="ts" generic="Row">
import { Search } from '@element-plus/icons-vue';
import { ElButton, ElOption, ElPagination, ElSelect } from 'element-plus';
import { watch } from 'vue';
import type { Resource } from '../api/resource';
import EmptyState from '../widgets/EmptyState.vue';
import ResourceView from '../widgets/ResourceView.vue';
import { PAGE_SIZES, type Filters } from './filters';
import { text } from './text';

const props = defineProps<{
  list: Resource<{ items: Row[]; total: number }>;
  filters: Filters;
  /** The total at which the server stops counting. */
  mostCounted?: number;
}>();
defineSlots<{ filters?(): unknown; empty(): unknown; default(props: { rows: Row[] }): unknown }>();

// Removing the last rows of the last page, or an old link, leaves the URL past the end.
watch(
  () => props.list.data,
  (page) => {
    if (!page?.total || page.items.length) return;
    props.filters.turnTo(Math.ceil(page.total / props.filters.paging.page_size), 'replace');
  },
);
</script>

<template>
  <section class="card" :class="{ first: !$slots.filters }" :aria-busy="list.loading">
    <div v-if="$slots.filters" class="inline bar"><slot name="filters" /></div>
    <ResourceView v-slot="{ data }" :of="list">
      <template v-if="data.total">
        <div class="rows"><slot :rows="data.items" /></div>
        <footer class="inline bar">
          <span class="muted total">{{
            (data.total === mostCounted ? text.atLeast : text.total)(data.total)
          }}</span>
          <template v-if="data.total > Math.min(...PAGE_SIZES)">
            <ElSelect
              class="size"
              :model-value="filters.paging.page_size"
              :aria-label="text.pageSize"
              @change="filters.resize"
            >
              <ElOption
                v-for="size in PAGE_SIZES"
                :key="size"
                :value="size"
                :label="text.perPage(size)"
              />
            </ElSelect>
            <ElPagination
              layout="prev, pager, next"
              :pager-count="5"
              :total="data.total"
              :page-size="filters.paging.page_size"
              :current-page="filters.paging.page"
              @update:current-page="filters.turnTo($event)"
            />
          </template>
        </footer>
      </template>
      <EmptyState v-else-if="filters.any" :icon="Search" :title="text.noMatch">
        <ElButton @click="filters.clear">{{ text.clear }}</ElButton>
      </EmptyState>
      <slot v-else name="empty" />
    </ResourceView>
  </section>
</template>

<style scoped>
section {
  overflow: hidden;
}

.bar {
  padding: 12px 18px;
}

/* Without filters above it, the table's top line would double the card's. */
.first .rows {
  margin-top: -1px;
}

/* The delay keeps quick reloads from blinking. */
[aria-busy='true'] .rows {
  opacity: 0.5;
  transition: opacity 0.15s 0.25s;
}

footer {
  border-top: 1px solid var(--line);
  font-size: 13px;
}

.total {
  margin-right: auto;
}

.size {
  width: 136px;
}
</style>
