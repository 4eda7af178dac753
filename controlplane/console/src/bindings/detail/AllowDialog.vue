<!-- Lets a refused address use a key, beside the key's present networks or in their place. -->
<script setup lang="ts">
import { ElAlert, ElFormItem, ElInput, ElRadio, ElRadioGroup } from 'element-plus';
import { computed, reactive, ref } from 'vue';
import { getBinding, ruleCovers } from '../../api/bindings';
import { announceNoChange } from '../../api/change';
import { useResource } from '../../api/resource';
import { entryFor, isEntry, normalEntry } from '../../input/addresses';
import { words } from '../../locale/words';
import EntryField from '../../widgets/EntryField.vue';
import FormDialog from '../../widgets/FormDialog.vue';
import ResourceView from '../../widgets/ResourceView.vue';
import { isBanned } from '../ban';
import DroppedEntries from '../DroppedEntries.vue';
import { expiresAt, isValidExpiry, type Expiry } from '../expiry';
import ExpiryField from '../ExpiryField.vue';
import OwnerName from '../OwnerName.vue';
import { replaceRule } from '../replaceRule';
import RuleChips from '../RuleChips.vue';
import { announceBinding } from '../slots';
import { text } from '../text';
import { addNewEntry } from './saveEntry';

const props = defineProps<{ bindingId: number; address: string }>();

const binding = useResource(async () => {
  const found = await getBinding(props.bindingId);
  return { ...found, isCovered: await ruleCovers(found, props.address) };
});
const typed = ref(entryFor(props.address));
const entry = computed(() => normalEntry(typed.value));
const replace = ref(false);
const label = ref('');
const expiry = reactive<Expiry>({ duration: 'always', date: '' });
const needed = computed(() => !!binding.data && !binding.data.isCovered);

async function allow() {
  const [seen, value] = [binding.data, entry.value];
  if (!seen) return;
  if (replace.value) {
    const changed = await replaceRule(
      seen,
      [value],
      (latest) => (binding.data = { ...seen, ...latest }),
    );
    announceBinding(text.value.allowed(value), changed);
  } else if ((await getBinding(seen.id)).binding_mode === 'all') {
    // The rule was opened while the dialog was.
    announceNoChange(text.value.alreadyAllowed);
  } else {
    await addNewEntry(seen.id, { value, label: label.value, expires_at: expiresAt(expiry) });
  }
}
</script>

<template>
  <FormDialog
    top="6vh"
    :title="text.allowAddress"
    :verb="text.allow"
    :ready="needed && isEntry(entry) && (replace || isValidExpiry(expiry))"
    :submit="allow"
  >
    <ResourceView v-slot="{ data }" :of="binding">
      <div class="stack subject">
        <dl>
          <dt>{{ words.key }}</dt>
          <dd>
            <code>{{ data.token_display }}</code>
            <OwnerName :owner="data.owner" />
            <span class="clipped muted">{{ data.note }}</span>
          </dd>
          <dt>{{ words.rule }}</dt>
          <dd><RuleChips :rule="data.bound_ip" :most="6" :free-slot="!!data.notice" /></dd>
        </dl>
        <ElAlert v-if="isBanned(data)" type="warning" :title="text.stillBanned" :closable="false" />
        <ElAlert v-if="!needed" type="success" :title="text.alreadyAllowed" :closable="false" />
      </div>
    </ResourceView>
    <div v-show="needed || binding.loading">
      <EntryField v-model="typed" :label="text.entry" />
      <ElRadioGroup v-model="replace" class="how" :aria-label="words.rule">
        <ElRadio :value="false">{{ text.add }}</ElRadio>
        <ElRadio :value="true">{{ text.replace }}</ElRadio>
      </ElRadioGroup>
      <template v-if="replace">
        <DroppedEntries v-if="binding.data" :binding="binding.data" :kept="[entry]" />
        <p class="hint">{{ text.stopsLearning }}</p>
      </template>
      <template v-else>
        <ExpiryField v-model:duration="expiry.duration" v-model:date="expiry.date" />
        <ElFormItem :label="text.label">
          <ElInput v-model="label" maxlength="200" :placeholder="text.labelPlaceholder" />
        </ElFormItem>
      </template>
    </div>
  </FormDialog>
</template>

<style scoped>
.subject {
  margin-bottom: 16px;
}

.how {
  margin: -8px 0 8px;
}

dl {
  display: grid;
  grid-template-columns: auto minmax(0, 1fr);
  align-items: baseline;
  gap: 8px 16px;
  padding: 12px 14px;
  border: 1px solid var(--line);
  border-radius: 10px;
}

dt {
  color: var(--ink-muted);
}
</style>
