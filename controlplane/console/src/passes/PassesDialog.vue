<!-- Makes passes for the selected keys, or for all that lack one, and saves them as a CSV file. -->
<script setup lang="ts">
import { ElCheckbox } from 'element-plus';
import { ref } from 'vue';
import { announceChange } from '../api/change';
import { hasStatus } from '../api/client';
import { text as bindingText } from '../bindings/text';
import { saveCsv } from '../lists/download';
import FormDialog from '../widgets/FormDialog.vue';
import { makePasses } from './api';
import SelfServiceNotice from './SelfServiceNotice.vue';
import { text } from './text';

const props = defineProps<{ ids?: number[] }>();
const emit = defineEmits<{ made: [] }>();

const replace = ref(false);

async function make() {
  const file = await makePasses(props.ids, replace.value).catch((error: unknown) => {
    // The other conflict is a replica that must be upgraded first.
    const hasNoneToMake = hasStatus(error, 409) && error.message.includes('without a pass');
    throw hasNoneToMake ? new Error(text.value.noneToMake) : error;
  });
  saveCsv('passes', file);
  // A note may hold line breaks, so links are counted and not lines.
  const links = (await file.text()).match(/#pass=kispass/g);
  announceChange(text.value.made(links?.length ?? 0));
  emit('made');
}
</script>

<template>
  <FormDialog
    ready
    :title="ids ? text.forSome(bindingText.keys(ids.length)) : text.forAll"
    :verb="text.download"
    :submit="make"
  >
    <div class="stack terms">
      <p v-if="!ids">{{ text.allHint }}</p>
      <p>{{ text.fileHint }}</p>
      <p class="hint">{{ text.baseHint }}</p>
      <ElCheckbox v-if="ids" v-model="replace">{{ text.replaceExisting }}</ElCheckbox>
      <SelfServiceNotice />
    </div>
  </FormDialog>
</template>

<style scoped>
.terms {
  gap: 10px;
  margin-bottom: 12px;
}
</style>
