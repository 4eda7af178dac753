<!-- Names a network, or changes one. -->
<script setup lang="ts">
import { ElCheckbox, ElFormItem, ElInput } from 'element-plus';
import { computed, ref } from 'vue';
import { announceChange } from '../api/change';
import { api, body } from '../api/client';
import { loadNetworks } from '../api/networks';
import type { Network } from '../api/types';
import { isName, isNetwork, normalEntry, splitEntries } from '../input/addresses';
import { listed } from '../locale/language';
import { words } from '../locale/words';
import FormDialog from '../widgets/FormDialog.vue';
import NetworksInput from '../widgets/NetworksInput.vue';
import { text } from './text';

const props = defineProps<{ network?: Network }>();
const emit = defineEmits<{ created: [network: Network] }>();

const typedName = ref(props.network?.name ?? '');
const typedAddresses = ref(props.network?.addresses.join('\n') ?? '');
const everyone = ref(props.network?.everyone ?? false);

const name = computed(() => normalEntry(typedName.value).replace(/^@/, ''));
const hasName = computed(() => isName(`@${name.value}`));
const addresses = computed(() => splitEntries(typedAddresses.value));

async function create() {
  const network = { name: name.value, addresses: addresses.value, everyone: everyone.value };
  const created = await body(api.POST('/networks', { body: network }));
  emit('created', created);
  return created;
}

let seenAddresses = props.network?.addresses.join();

/** The list is replaced whole, so a change since it was seen is shown before it is lost. */
async function refuseIfStale(old: Network) {
  const latest = (await loadNetworks()).find((each) => each.name === old.name)?.addresses;
  if (!latest || latest.join() === seenAddresses) return;
  seenAddresses = latest.join();
  throw new Error(text.value.changedMeanwhile(listed(latest)));
}

/** Only what was edited is sent, so that two admins do not undo each other. */
async function update(old: Network) {
  const edits = {
    name: name.value === old.name ? undefined : name.value,
    addresses: addresses.value.join() === old.addresses.join() ? undefined : addresses.value,
    everyone: everyone.value === old.everyone ? undefined : everyone.value,
  };
  if (edits.addresses) await refuseIfStale(old);
  return body(api.PUT('/networks/{name}', { params: { path: { name: old.name } }, body: edits }));
}

async function save() {
  const saved = await (props.network ? update(props.network) : create());
  announceChange(text.value.saved(`@${saved.name}`), saved.replicas);
}
</script>

<template>
  <FormDialog
    :title="network ? text.editTitle(`@${network.name}`) : text.create"
    :verb="words.save"
    :ready="hasName && addresses.length > 0 && addresses.every(isNetwork)"
    :submit="save"
  >
    <ElFormItem :label="text.name">
      <ElInput v-model="typedName" class="mono" placeholder="office" spellcheck="false">
        <template #prefix>@</template>
      </ElInput>
      <p v-if="name && !hasName" class="invalid" role="status">{{ words.badNetworkName }}</p>
      <p v-else class="hint">{{ text.nameHint }}</p>
    </ElFormItem>
    <ElFormItem :label="text.addresses">
      <NetworksInput
        v-model="typedAddresses"
        without-names
        placeholder="198.51.100.0/24"
        :label="text.addresses"
        :rows="4"
      />
    </ElFormItem>
    <div class="everyone">
      <ElCheckbox v-model="everyone">{{ text.everyone }}</ElCheckbox>
      <p class="hint">{{ text.everyoneHint }}</p>
    </div>
  </FormDialog>
</template>

<style scoped>
.everyone {
  margin-bottom: 8px;
}
</style>
