<!-- The links to the main pages: a side bar, or a bar along the bottom of a narrow screen. -->
<script setup lang="ts">
import {
  Clock,
  Collection,
  Finished,
  Key,
  Odometer,
  Operation,
  Remove,
  Tickets,
  User,
} from '@element-plus/icons-vue';
import { ElIcon } from 'element-plus';
import { useRoute } from 'vue-router';
import { words } from '../locale/words';
import logo from './logo.svg';
import { text } from './text';

const PAGES = [
  { path: '/', name: 'dashboard', icon: Odometer },
  { path: '/review', name: 'review', icon: Finished },
  { path: '/bindings', name: 'bindings', icon: Key },
  { path: '/owners', name: 'owners', icon: User },
  { path: '/plans', name: 'plans', icon: Collection },
  { path: '/activity', name: 'activity', icon: Clock },
  { path: '/intercepts', name: 'intercepts', icon: Remove },
  { path: '/audit', name: 'audit', icon: Tickets },
  { path: '/settings', name: 'settings', icon: Operation },
] as const;

const route = useRoute();
const isCurrent = (path: string) => route.path === path || route.path.startsWith(`${path}/`);
</script>

<template>
  <nav :aria-label="text.navigation">
    <p class="brand"><img :src="logo" alt="" width="28" height="28" />Key-IP Sentinel</p>
    <RouterLink
      v-for="page in PAGES"
      :key="page.path"
      :to="page.path"
      :class="{ current: isCurrent(page.path) }"
    >
      <ElIcon aria-hidden="true"><component :is="page.icon" /></ElIcon>
      <span>{{ words[page.name] }}</span>
    </RouterLink>
  </nav>
</template>

<style scoped>
nav {
  position: fixed;
  inset: 0 auto 0 0;
  z-index: 20;
  display: flex;
  flex-direction: column;
  gap: 2px;
  width: var(--nav-width);
  padding: 0 12px;
  border-right: 1px solid var(--line);
  background: var(--surface);
}

.brand,
a {
  display: flex;
  align-items: center;
  gap: 10px;
}

.brand {
  height: 60px;
  margin-bottom: 8px;
  padding: 0 6px;
  font-size: 15px;
  font-weight: 650;
  letter-spacing: -0.01em;
}

a {
  padding: 8px 11px;
  border-radius: 8px;
  color: var(--ink-soft);
  font-weight: 500;
}

a:hover {
  background: var(--raised);
  text-decoration: none;
}

a.current {
  background: var(--el-color-primary-light-9);
  color: var(--accent);
}

.el-icon {
  font-size: 18px;
}

@media (max-width: 1180px) {
  nav {
    inset: auto 0 0;
    flex-direction: row;
    width: auto;
    height: var(--nav-height);
    padding: 5px 6px;
    overflow-x: auto;
    border-top: 1px solid var(--line);
    border-right: 0;
  }

  .brand {
    display: none;
  }

  a {
    flex: auto;
    flex-direction: column;
    justify-content: center;
    gap: 2px;
    padding: 0 3px;
    font-size: 11px;
    white-space: nowrap;
  }
}

@media (max-width: 520px) {
  a {
    font-size: 10px;
  }

  /* The English names do not fit side by side, so only the present page shows its own. */
  a:not(.current) span:lang(en) {
    font-size: 0;
  }
}
</style>
