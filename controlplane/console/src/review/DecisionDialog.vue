<!-- Confirms a decision. It names the addresses that were on screen, so a later one is never let in unseen. -->
<script setup lang="ts">
import { ElCheckbox, ElCheckboxGroup, ElFormItem, ElInput } from 'element-plus';
import { computed, reactive, ref } from 'vue';
import { announceChange, announceNoChange } from '../api/change';
import { banText } from '../bindings/ban';
import { describeKey } from '../bindings/describe';
import { expiresAt, isValidExpiry, type Expiry } from '../bindings/expiry';
import ExpiryField from '../bindings/ExpiryField.vue';
import { describeRemoved } from '../bindings/slots';
import FormDialog from '../widgets/FormDialog.vue';
import { decide, openAddresses, type ReviewAction, type ReviewRow } from './api';
import { removedByMove } from './removedByMove';
import { text } from './text';

const props = defineProps<{ action: ReviewAction; rows: ReviewRow[] }>();
const emit = defineEmits<{ decided: [] }>();

const wording = computed(() => text.value.actions[props.action]);
const only = computed(() => (props.rows.length === 1 ? props.rows[0] : undefined));
const subject = (count: number) => (only.value ? describeKey(only.value) : text.value.keys(count));
const allowsAddresses = computed(() => props.action !== 'ban' && props.action !== 'dismiss');
const networksOf = (row: ReviewRow) => [...new Set(openAddresses(row).map((each) => each.network))];
const offered = computed(() => [...new Set(props.rows.flatMap(networksOf))]);

// Where a key has several, a thief's may be among them, so none is ticked in advance.
const ticked = ref(props.rows.every((row) => networksOf(row).length === 1) ? offered.value : []);
const label = ref('');
const expiry = reactive<Expiry>({ duration: 'always', date: '' });

const chosen = computed(() =>
  props.rows
    .map((row) => ({
      key_id: row.key_id,
      places: openAddresses(row).filter(
        (each) => !allowsAddresses.value || ticked.value.includes(each.network),
      ),
    }))
    .filter(({ places }) => places.length),
);
const ambiguous = computed(
  () =>
    ['move', 'slot'].includes(props.action) &&
    chosen.value.some(({ places }) => new Set(places.map((each) => each.network)).size > 1),
);

async function submit() {
  const rows = chosen.value.map(({ key_id, places }) => ({
    key_id,
    addresses: places.map((each) => each.address),
  }));
  const terms = { label: label.value || undefined, expires_at: expiresAt(expiry) };
  const { affected, replicas } = await decide({ action: props.action, rows, ...terms });
  if (affected) {
    const removed = props.action === 'move' ? await removedByMove(props.rows) : [];
    announceChange(wording.value.done(subject(affected)), replicas, describeRemoved(removed));
  } else if (props.action === 'ban') {
    announceNoChange(banText.value.ban.unchanged(subject(rows.length)));
  } else {
    announceNoChange(text.value.nothingLeft);
  }
  emit('decided');
}
</script>

<template>
  <FormDialog
    :title="wording.title(subject(rows.length))"
    :verb="wording.verb"
    :ready="chosen.length > 0 && !ambiguous && isValidExpiry(expiry)"
    :submit="submit"
  >
    <p class="consequence">{{ wording.consequence }}</p>
    <ElFormItem v-if="allowsAddresses" :label="text.addresses">
      <ElCheckboxGroup v-model="ticked" class="networks">
        <ElCheckbox v-for="network in offered" :key="network" :value="network" class="mono">
          {{ network }}
        </ElCheckbox>
      </ElCheckboxGroup>
      <p v-if="ambiguous" class="invalid" role="status">{{ text.oneEach }}</p>
    </ElFormItem>
    <template v-if="action === 'allow'">
      <ExpiryField v-model:duration="expiry.duration" v-model:date="expiry.date" />
      <ElFormItem :label="text.label"><ElInput v-model="label" maxlength="200" /></ElFormItem>
    </template>
  </FormDialog>
</template>

<style scoped>
.consequence {
  margin-bottom: 16px;
}

.networks {
  width: 100%;
  max-height: 200px;
  overflow-y: auto;
}
</style>
