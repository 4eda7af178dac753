// The console's addresses, and the rule that all but one need a session.
import { watch } from 'vue';
import { createRouter, createWebHistory } from 'vue-router';
import ActivityPage from './activity/ActivityPage.vue';
import NewUsesPage from './activity/NewUsesPage.vue';
import SharedKeysPage from './activity/SharedKeysPage.vue';
import { token } from './api/token';
import ArchivePage from './archive/ArchivePage.vue';
import AuditPage from './audit/AuditPage.vue';
import BindingsPage from './bindings/list/BindingsPage.vue';
import DashboardPage from './dashboard/DashboardPage.vue';
import InterceptsPage from './intercepts/InterceptsPage.vue';
import NetworksPage from './networks/NetworksPage.vue';
import OwnersPage from './owners/OwnersPage.vue';
import PlansPage from './plans/PlansPage.vue';
import ReviewPage from './review/ReviewPage.vue';
import SettingsPage from './settings/SettingsPage.vue';
import AppShell from './shell/AppShell.vue';
import LoginPage from './shell/LoginPage.vue';
import NotFoundPage from './shell/NotFoundPage.vue';
import TokensPage from './tokens/TokensPage.vue';

const pages = [
  { path: '', component: DashboardPage },
  { path: 'bindings', component: BindingsPage },
  { path: 'bindings/networks', component: NetworksPage },
  { path: 'bindings/archive', component: ArchivePage },
  { path: 'owners', component: OwnersPage },
  { path: 'plans', component: PlansPage },
  { path: 'activity', component: ActivityPage },
  { path: 'activity/new', component: NewUsesPage },
  { path: 'activity/shared', component: SharedKeysPage },
  { path: 'review', component: ReviewPage },
  { path: 'intercepts', component: InterceptsPage },
  { path: 'settings', component: SettingsPage },
  { path: 'settings/tokens', component: TokensPage },
  { path: 'audit', component: AuditPage },
  { path: ':unknown(.*)', component: NotFoundPage },
];

const loginThen = (next: string) => ({ path: '/login', query: next === '/' ? {} : { next } });

export function createConsoleRouter() {
  const router = createRouter({
    history: createWebHistory(import.meta.env.BASE_URL),
    routes: [
      { path: '/login', component: LoginPage },
      { path: '/', component: AppShell, children: pages },
    ],
    scrollBehavior: (to, from, saved) =>
      saved ?? (to.path === from.path && to.query.page === from.query.page ? false : { top: 0 }),
  });

  router.beforeEach((to) => {
    if (to.path !== '/login') return token.value ? true : loginThen(to.fullPath);
    if (!token.value) return true;
    const { next } = to.query;
    return typeof next === 'string' && /^\/\w/.test(next) ? next : '/';
  });

  // Signing in or out, here or in another tab, sends the current address through the guard again.
  watch(token, () => {
    const { path, query } = router.currentRoute.value;
    void router.replace({ path, query, force: true });
  });

  return router;
}
