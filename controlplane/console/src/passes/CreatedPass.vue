<!-- A pass that was just made, in each form in which it can be handed on. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import { computed, onMounted, useTemplateRef } from 'vue';
import CopyBlock from '../widgets/CopyBlock.vue';
import type { NewPass } from './api';
import { text } from './text';

const props = defineProps<{ made: NewPass; kind: 'key' | 'network' }>();
const emit = defineEmits<{ done: [] }>();

const card = useTemplateRef('card');
onMounted(() => card.value?.scrollIntoView({ block: 'nearest' }));

const page = computed(() => props.made.url.replace(/#.*/, ''));

const forms = computed((): { label: string; content: string; hint?: string }[] => {
  const { pass, url } = props.made;
  const link = { label: text.value.link, content: url };
  const bare = { label: text.value.pass, content: pass };
  const command = {
    label: text.value.command,
    content: `curl -X POST ${page.value}api/allow -H "Authorization: Bearer ${pass}"`,
  };
  const router = {
    label: text.value.router,
    content: `${page.value}nic/update`,
    hint: text.value.routerHint,
  };
  return props.kind === 'key' ? [link, bare, command, router] : [router, bare, command];
});
</script>

<template>
  <div ref="card" class="card stack fresh" role="region" :aria-label="text.copyNow">
    <div>
      <strong>{{ text.copyNow }}</strong>
      <p class="hint">{{ text.cautions[kind] }}</p>
    </div>
    <div v-for="form in forms" :key="form.label" class="form" role="group" :aria-label="form.label">
      <span>{{ form.label }}</span>
      <CopyBlock :content="form.content" />
      <p v-if="form.hint" class="hint">{{ form.hint }}</p>
    </div>
    <p v-if="made.url_is_guessed" class="hint">{{ text.guessed(page) }}</p>
    <p>
      <ElButton @click="emit('done')">{{ text.done }}</ElButton>
    </p>
  </div>
</template>

<style scoped>
.fresh {
  gap: 12px;
  padding: 14px;
  border-color: var(--el-color-primary-light-7);
  overflow-wrap: anywhere;
}

.form {
  display: grid;
  gap: 4px;
}
</style>
