<!-- Names a network that many keys come from, and allows it for them. -->
<script setup lang="ts">
import { ElFormItem, ElInput } from 'element-plus';
import { computed, ref } from 'vue';
import { announceChange, announceNoChange } from '../api/change';
import { namedNetworks } from '../api/networks';
import { isName, normalEntry } from '../input/addresses';
import { words } from '../locale/words';
import FormDialog from '../widgets/FormDialog.vue';
import { nameNetwork, type SharedNetwork } from './api';
import { text } from './text';

const props = defineProps<{ offer: SharedNetwork }>();

const known = namedNetworks.value.find(({ addresses }) => addresses.join() === props.offer.network);
const typed = ref(known?.name ?? '');
const name = computed(() => normalEntry(typed.value).replace(/^@/, ''));

async function submit() {
  const { affected, replicas } = await nameNetwork(name.value, props.offer);
  if (!affected) return announceNoChange(text.value.nothingLeft);
  announceChange(text.value.shared.done(`@${name.value}`, text.value.keys(affected)), replicas);
}
</script>

<template>
  <FormDialog
    :title="text.shared.offer(offer.keys, offer.network)"
    :verb="text.shared.submit"
    :ready="isName(`@${name}`)"
    :submit="submit"
  >
    <ElFormItem :label="text.shared.name">
      <ElInput v-model="typed" class="mono" placeholder="office" spellcheck="false">
        <template #prefix>@</template>
      </ElInput>
      <p v-if="name && !isName(`@${name}`)" class="invalid" role="status">
        {{ words.badNetworkName }}
      </p>
      <p v-else class="hint">{{ text.shared.consequence }}</p>
    </ElFormItem>
  </FormDialog>
</template>
