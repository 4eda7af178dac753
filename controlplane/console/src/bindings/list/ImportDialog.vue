<!-- Imports a file or a pasted list: a dry run at once, and the real run only on request. -->
<script setup lang="ts">
import { Document } from '@element-plus/icons-vue';
import { ElCheckbox, ElIcon, ElInput } from 'element-plus';
import { computed, onUnmounted, ref, shallowRef } from 'vue';
import { announceChange } from '../../api/change';
import { api, body } from '../../api/client';
import { useResource } from '../../api/resource';
import FilterSelect from '../../lists/FilterSelect.vue';
import FormDialog from '../../widgets/FormDialog.vue';
import { encodings } from './encodings';
import ImportErrors from './ImportErrors.vue';
import ImportPreview from './ImportPreview.vue';
import { text } from './text';

const DEBOUNCE_MS = 400;

// Whichever of these two was given last is the source, and the other is empty.
const file = shallowRef<{ name: string; bytes: ArrayBuffer }>();
const pasted = ref('');
const encoding = ref<string>();
const update = ref(false);
const debounce = ref<ReturnType<typeof setTimeout>>();

const source = computed(
  () => file.value?.bytes ?? (pasted.value.trim() ? pasted.value : undefined),
);

const upload = (dry_run: boolean) =>
  body(
    api.POST('/bindings/import', {
      params: {
        query: { dry_run, update: update.value, encoding: file.value && encoding.value },
      },
      headers: { 'Content-Type': 'text/csv' },
      // A file is sent as bytes: telling its format and decoding it are the server's job.
      body: '',
      bodySerializer: () => source.value,
    }),
  );

const dryRun = useResource(
  async () => (source.value ? upload(true) : undefined),
  () => [encoding.value, update.value],
);
const checking = computed(() => dryRun.loading || debounce.value !== undefined);

function check() {
  clearTimeout(debounce.value);
  debounce.value = undefined;
  void dryRun.reload();
}

async function choose(event: Event) {
  const input = event.target as HTMLInputElement;
  const chosen = input.files?.[0];
  if (!chosen) return;
  const isOther = chosen.name !== file.value?.name;
  // Read now, so that what is imported is what was previewed even if the file is saved again.
  file.value = { name: chosen.name, bytes: await chosen.arrayBuffer() };
  pasted.value = '';
  // An encoding that was named for another file would garble this one.
  if (isOther) encoding.value = undefined;
  // Lets the same file be chosen again once its mistakes are corrected.
  input.value = '';
  check();
}

function paste(list: string) {
  file.value = undefined;
  pasted.value = list;
  clearTimeout(debounce.value);
  debounce.value = setTimeout(check, DEBOUNCE_MS);
}

onUnmounted(() => clearTimeout(debounce.value));

async function apply() {
  const report = await upload(false);
  file.value = undefined;
  pasted.value = '';
  announceChange(text.value.imported(report), report.replicas);
}
</script>

<template>
  <FormDialog
    width="760px"
    top="6vh"
    :title="text.importTitle"
    :verb="text.import"
    :ready="!checking && !dryRun.error && !!(dryRun.data?.created || dryRun.data?.updated)"
    :submit="apply"
  >
    <div class="stack">
      <p class="muted">{{ text.importHint }}</p>
      <div class="inline">
        <label class="drop">
          <input
            type="file"
            accept=".csv,.tsv,.txt,.xlsx"
            :aria-label="text.chooseFile"
            @change="choose"
          />
          <ElIcon aria-hidden="true"><Document /></ElIcon>
          {{ file?.name ?? text.chooseFile }}
        </label>
        <FilterSelect
          v-if="file && !/\.xlsx$/i.test(file.name)"
          v-model="encoding"
          :label="text.encoding"
          :unset="text.detect"
          :choices="encodings"
        />
      </div>
      <ElInput
        type="textarea"
        class="mono"
        spellcheck="false"
        :rows="file ? 1 : 4"
        :placeholder="text.paste"
        :aria-label="text.paste"
        :model-value="pasted"
        @update:model-value="paste"
      />
      <div>
        <ElCheckbox v-model="update">{{ text.update }}</ElCheckbox>
        <p v-if="update" class="hint">{{ text.updateHint }}</p>
      </div>
      <p v-if="source && checking" class="muted" role="status">{{ text.checking }}</p>
      <ImportErrors v-else-if="dryRun.error" :error="dryRun.error" />
      <ImportPreview v-else-if="dryRun.data" :report="dryRun.data" />
    </div>
  </FormDialog>
</template>

<style scoped>
.drop {
  position: relative;
  display: flex;
  flex: 1 1 260px;
  align-items: center;
  justify-content: center;
  gap: 8px;
  padding: 18px;
  border: 1px dashed var(--line-strong);
  border-radius: 10px;
  background: var(--raised);
  font-weight: 500;
  overflow-wrap: anywhere;
}

.drop:hover,
.drop:focus-within {
  border-color: var(--accent);
  color: var(--accent);
}

/* The real input covers the zone, which gives dropping and keyboard use for free. */
input {
  position: absolute;
  inset: 0;
  z-index: 1;
  width: 100%;
  opacity: 0;
  cursor: pointer;
}
</style>
