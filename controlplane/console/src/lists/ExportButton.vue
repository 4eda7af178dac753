<!-- Saves a CSV export. A plain link cannot carry the bearer header, so the page fetches it. -->
<script setup lang="ts">
import { Download } from '@element-plus/icons-vue';
import { ElButton } from 'element-plus';
import { ref } from 'vue';
import { announceFailure } from '../api/change';
import { saveCsv } from './download';
import { text } from './text';

const props = defineProps<{ name: string; request: () => Promise<{ response: Response }> }>();

const receivedBytes = ref<number>();

const save = (file: Blob) => saveCsv(props.name, file);

async function download() {
  receivedBytes.value = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, output) {
      receivedBytes.value = (receivedBytes.value ?? 0) + chunk.length;
      output.enqueue(chunk);
    },
  });
  try {
    const { response } = await props.request();
    const { headers } = response;
    // Unlike an array of chunks, this lets the browser keep a large file on disk.
    const file = new Response(response.body?.pipeThrough(counter), { headers }).blob();
    await file.then(save, () => announceFailure(text.value.brokeOff));
  } catch (error) {
    announceFailure(error);
  } finally {
    receivedBytes.value = undefined;
  }
}
</script>

<template>
  <ElButton :icon="Download" :loading="receivedBytes !== undefined" @click="download">
    {{ receivedBytes ? text.exporting(Math.ceil(receivedBytes / 1024)) : text.export }}
  </ElButton>
</template>
