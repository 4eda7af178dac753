<!-- Confirms a decision. It names what was on screen, so a later address or device is never let in unseen. -->
<script setup lang="ts">
import { ElButton, ElCheckbox, ElCheckboxGroup, ElFormItem, ElInput } from 'element-plus';
import { computed, reactive, ref } from 'vue';
import { announceChange, announceNoChange } from '../api/change';
import { banText } from '../bindings/ban';
import { describeKey } from '../bindings/describe';
import { expiresAt, isValidExpiry, type Expiry } from '../bindings/expiry';
import ExpiryField from '../bindings/ExpiryField.vue';
import { describeRemoved } from '../bindings/slots';
import { listed } from '../locale/language';
import FormDialog from '../widgets/FormDialog.vue';
import { decide, type ReviewAction, type ReviewRow } from './api';
import { choicesOf, decisionRow, type Choice } from './choices';
import MoveEffect from './MoveEffect.vue';
import { removedByMove } from './removedByMove';
import { text } from './text';

const props = defineProps<{ action: ReviewAction; rows: ReviewRow[] }>();
const emit = defineEmits<{ decided: [] }>();

const wording = computed(() => text.value.actions[props.action]);
const only = computed(() => (props.rows.length === 1 ? props.rows[0] : undefined));
const subject = (count: number) => (only.value ? describeKey(only.value) : text.value.keys(count));
const admits = computed(() => props.action !== 'ban' && props.action !== 'dismiss');
const offers = computed(() =>
  props.rows.map((row) => ({ row, choices: choicesOf(row, props.action) })),
);
const everyChoice = computed(() => offers.value.flatMap(({ choices }) => choices));
const allIds = () => everyChoice.value.map(({ id }) => id);

// Among several, a thief's may be one, so none is ticked in advance.
const ticked = ref(only.value && everyChoice.value.length === 1 ? allIds() : []);
const label = ref('');
const expiry = reactive<Expiry>({ duration: 'always', date: '' });

const isChosen = ({ id }: Choice) => !admits.value || ticked.value.includes(id);
const isPlace = ({ addresses }: Choice) => addresses.length > 0;
const chosen = computed(() =>
  offers.value
    .map(({ row, choices }) => ({ row, choices: choices.filter(isChosen) }))
    .filter(({ choices }) => choices.length || props.action === 'ban'),
);
const ambiguous = computed(
  () =>
    ['move', 'slot'].includes(props.action) &&
    chosen.value.some(({ choices }) => choices.filter(isPlace).length > 1),
);
const takesTerms = computed(() => props.action === 'allow' && everyChoice.value.some(isPlace));

async function submit() {
  const rows = chosen.value.map(({ row, choices }) => decisionRow(row, choices));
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
    top="8vh"
    :danger="action === 'ban'"
    :title="wording.title(subject(rows.length))"
    :verb="wording.verb"
    :ready="chosen.length > 0 && !ambiguous && isValidExpiry(expiry)"
    :submit="submit"
  >
    <div class="consequence">
      <p v-if="action === 'ban' || everyChoice.some(isPlace)">{{ wording.consequence }}</p>
      <p v-if="action !== 'ban' && !everyChoice.every(isPlace)">{{ text.forDevices[action] }}</p>
    </div>
    <ElButton v-if="admits && !only" link type="primary" @click="ticked = allIds()">{{
      text.selectAll
    }}</ElButton>
    <ul class="offers">
      <li v-for="{ row, choices } in offers" :key="row.key_id">
        <p v-if="!only">{{ describeKey(row) }}</p>
        <p v-if="!admits" class="hint mono">{{ listed(choices.map((each) => each.label)) }}</p>
        <p v-else-if="!choices.length" class="hint">{{ text.noDeviceToAllow }}</p>
        <ElCheckboxGroup v-else v-model="ticked" :aria-label="describeKey(row)">
          <ElCheckbox v-for="choice in choices" :key="choice.id" :value="choice.id" class="mono">
            {{ choice.label }}
          </ElCheckbox>
        </ElCheckboxGroup>
        <MoveEffect
          v-if="action === 'move' && row.binding_id && choices.filter(isPlace).some(isChosen)"
          :binding-id="row.binding_id"
        />
      </li>
    </ul>
    <p v-if="ambiguous" class="invalid" role="status">{{ text.oneEach }}</p>
    <template v-if="takesTerms">
      <ExpiryField v-model:duration="expiry.duration" v-model:date="expiry.date" />
      <ElFormItem :label="text.label"><ElInput v-model="label" maxlength="200" /></ElFormItem>
    </template>
  </FormDialog>
</template>

<style scoped>
.offers {
  display: grid;
  gap: 8px;
  max-height: 280px;
  margin-bottom: 12px;
  overflow-y: auto;
  overflow-wrap: anywhere;
}

.el-button {
  margin-bottom: 8px;
  padding-inline: 0;
}
</style>
