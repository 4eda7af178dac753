<!-- The page of runtime settings. -->
<script setup lang="ts">
import { api, body } from '../api/client';
import { useResource } from '../api/resource';
import { words } from '../locale/words';
import PageHeader from '../widgets/PageHeader.vue';
import ResourceView from '../widgets/ResourceView.vue';
import SettingsForm from './SettingsForm.vue';
import { text } from './text';

const settings = useResource(() => body(api.GET('/settings')));
</script>

<template>
  <PageHeader
    :title="words.settings"
    :purpose="text.purpose"
    :tabs="{ '/settings': words.runtime, '/settings/tokens': words.tokens }"
  />
  <ResourceView v-slot="{ data }" :of="settings" keep-stale>
    <SettingsForm :settings="data" />
  </ResourceView>
</template>
