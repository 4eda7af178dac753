<!-- The frame around every signed-in page, and the home of the dialogs that any page can open. -->
<script setup lang="ts">
import { computed, onUnmounted, useTemplateRef } from 'vue';
import { useRoute } from 'vue-router';
import { useResource } from '../api/resource';
import { token } from '../api/token';
import BanDialog from '../bindings/BanDialog.vue';
import AllowDialog from '../bindings/detail/AllowDialog.vue';
import BindDialog from '../bindings/detail/BindDialog.vue';
import BindingDrawer from '../bindings/detail/BindingDrawer.vue';
import {
  allowDialog,
  banDialog,
  bindDialog,
  closeDialogs,
  deviceDialog,
} from '../bindings/dialogs';
import { idFrom } from '../lists/filters';
import AllowDeviceDialog from '../review/AllowDeviceDialog.vue';
import { loadIdentity } from '../session/identity';
import ResourceView from '../widgets/ResourceView.vue';
import MainNav from './MainNav.vue';
import { text } from './text';
import TopBar from './TopBar.vue';

// Another tab may sign in as someone else.
const identity = useResource(
  async () => (token.value ? loadIdentity() : null),
  () => token.value,
);
const main = useTemplateRef('main');
const route = useRoute();
const openBinding = computed(() => idFrom(route.query.binding));

// A dialog left open when the session ends must not greet the next person with a key in it.
onUnmounted(closeDialogs);
</script>

<template>
  <div class="shell">
    <a class="skip" href="#page" @click.prevent="main?.focus()">{{ text.skip }}</a>
    <MainNav />
    <ResourceView v-slot="{ data }" :of="identity" keep-stale>
      <TopBar v-if="data" :identity="data" />
      <main id="page" ref="main" class="stack" tabindex="-1"><RouterView /></main>
      <BindingDrawer v-if="openBinding" :id="openBinding" :key="openBinding" />
      <AllowDialog v-if="allowDialog" v-bind="allowDialog" @close="allowDialog = null" />
      <BindDialog v-if="bindDialog" v-bind="bindDialog" @close="bindDialog = null" />
      <AllowDeviceDialog v-if="deviceDialog" :refusal="deviceDialog" @close="deviceDialog = null" />
      <BanDialog v-if="banDialog" v-bind="banDialog" @close="banDialog = null" />
    </ResourceView>
  </div>
</template>

<style scoped>
.shell {
  --nav-width: 212px;
  --nav-height: 0px;
  --gutter: 28px;
  padding: 0 0 var(--nav-height) var(--nav-width);
}

main {
  max-width: 1560px;
  margin: 0 auto;
  padding: 22px var(--gutter) 36px;
  outline: none;
}

.skip {
  position: fixed;
  top: -60px;
  left: 12px;
  z-index: 30;
  padding: 10px 14px;
  border-radius: 8px;
  background: var(--surface);
}

.skip:focus {
  top: 10px;
}

@media (max-width: 1180px) {
  .shell {
    --nav-width: 0px;
    --nav-height: 58px;
    --gutter: 14px;
  }
}
</style>
