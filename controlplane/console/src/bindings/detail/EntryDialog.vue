<!-- Adds an entry to a rule, or gives one that was added another label or end. -->
<script setup lang="ts">
import { ElFormItem, ElInput } from 'element-plus';
import { computed, reactive, ref } from 'vue';
import type { Entry } from '../../api/types';
import { isEntry, normalEntry } from '../../input/addresses';
import { words } from '../../locale/words';
import EntryField from '../../widgets/EntryField.vue';
import FormDialog from '../../widgets/FormDialog.vue';
import { expiresAt, isValidExpiry, lastDayOf, type Expiry } from '../expiry';
import ExpiryField from '../ExpiryField.vue';
import { text } from '../text';
import { addNewEntry, editEntry } from './saveEntry';

const props = defineProps<{ bindingId: number; entry?: Entry }>();

const typed = ref(props.entry?.value ?? '');
const value = computed(() => normalEntry(typed.value));
const label = ref(props.entry?.label ?? '');
const oldEnd = props.entry?.expires_at;
const expiry = reactive<Expiry>(
  oldEnd ? { duration: 'date', date: lastDayOf(oldEnd) } : { duration: 'always', date: '' },
);

async function save() {
  // A new label must not move the end to the close of its day.
  const isKept = oldEnd && expiry.duration === 'date' && expiry.date === lastDayOf(oldEnd);
  const expires_at = isKept ? oldEnd : expiresAt(expiry);
  const entry = { value: value.value, label: label.value, expires_at };
  await (props.entry
    ? editEntry(props.bindingId, props.entry, entry)
    : addNewEntry(props.bindingId, entry));
}
</script>

<template>
  <FormDialog
    :title="entry ? text.editEntry(entry.value) : text.addEntry"
    :verb="entry ? words.save : text.allow"
    :ready="isEntry(value) && isValidExpiry(expiry)"
    :submit="save"
  >
    <EntryField v-if="!entry" v-model="typed" :label="text.entry" />
    <ExpiryField v-model:duration="expiry.duration" v-model:date="expiry.date" />
    <ElFormItem :label="text.label">
      <ElInput v-model="label" maxlength="200" :placeholder="text.labelPlaceholder" />
    </ElFormItem>
  </FormDialog>
</template>
