<!-- A rule's entries, each with its label, source, last use and end. -->
<script setup lang="ts">
import { Delete, EditPen } from '@element-plus/icons-vue';
import { ElTag } from 'element-plus';
import { ref } from 'vue';
import { announceChange, announceFailure, confirm } from '../../api/change';
import { api, body } from '../../api/client';
import { networkNamed } from '../../api/networks';
import type { Binding, Entry } from '../../api/types';
import { describeDevice } from '../../devices/text';
import { formatMoment } from '../../locale/format';
import { sentences } from '../../locale/language';
import { words } from '../../locale/words';
import PlaceNote from '../../places/PlaceNote.vue';
import { isAdmin } from '../../session/identity';
import IconButton from '../../widgets/IconButton.vue';
import TimeAgo from '../../widgets/TimeAgo.vue';
import { slotText } from '../slots';
import { text } from '../text';
import EntryDialog from './EntryDialog.vue';

const props = defineProps<{ binding: Binding }>();
const editing = ref<Entry>();

function travellerAt({ device }: Entry) {
  const found = props.binding.devices.find(({ id }) => id === device);
  return found && describeDevice(found.client, found.id, found.label);
}

function consequenceOfRemoving() {
  const { consequence, lastEntry } = text.value.remove;
  const { entries, free_slots, notice } = props.binding;
  // A slot that is free already stays free.
  if (notice) return sentences(consequence, slotText.value.stillFree);
  return entries.length === 1 && !free_slots ? lastEntry : consequence;
}

async function remove(entry: Entry) {
  const { verb, title, done } = text.value.remove;
  const question = { verb, title: title(entry.value), consequence: consequenceOfRemoving() };
  if (!(await confirm(question, 'danger'))) return;
  try {
    const params = { path: { id: props.binding.id, entry: entry.id } };
    const { replicas } = await body(api.DELETE('/bindings/{id}/entries/{entry}', { params }));
    announceChange(done(entry.value), replicas);
  } catch (error) {
    announceFailure(error);
  }
}
</script>

<template>
  <ul :aria-label="words.rule">
    <li v-for="entry in binding.entries" :key="entry.id">
      <div class="facts">
        <div class="inline">
          <code>{{ entry.value }}</code>
          <span v-if="entry.label">{{ entry.label }}</span>
          <ElTag v-if="entry.expires_at" type="warning" size="small" round disable-transitions>
            {{ text.ends(formatMoment(entry.expires_at)) }}
          </ElTag>
        </div>
        <PlaceNote class="clipped" :address="entry.value" />
        <span class="hint clipped">{{ networkNamed(entry.value)?.addresses.join(', ') }}</span>
        <p class="hint">
          <span :title="text.sourceHints[entry.source]">{{ text.sources[entry.source] }}</span>
          <template v-if="travellerAt(entry)"> · {{ travellerAt(entry) }}</template>
          · {{ entry.last_used_at ? words.lastUsed : text.unused }}
          <TimeAgo v-if="entry.last_used_at" :time="entry.last_used_at" />
        </p>
      </div>
      <template v-if="isAdmin">
        <IconButton
          v-if="entry.source === 'added'"
          :icon="EditPen"
          :label="text.editEntry(entry.value)"
          @click="editing = entry"
        />
        <IconButton :icon="Delete" :label="text.remove.label(entry.value)" @click="remove(entry)" />
      </template>
    </li>
  </ul>
  <EntryDialog
    v-if="editing"
    :binding-id="binding.id"
    :entry="editing"
    @close="editing = undefined"
  />
</template>

<style scoped>
li {
  display: flex;
  align-items: center;
  padding: 6px 0;
}

.facts {
  flex: 1;
  min-width: 0;
  overflow-wrap: anywhere;
}

.inline {
  row-gap: 2px;
}
</style>
