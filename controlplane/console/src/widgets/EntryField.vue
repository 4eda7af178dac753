<!-- A form field for one address, network or named network. -->
<script setup lang="ts">
import { ElButton, ElFormItem, ElInput } from 'element-plus';
import { computed } from 'vue';
import { namedNetworks } from '../api/networks';
import { isEntry, isEverywhere, isInside, normalEntry } from '../input/addresses';
import { translated } from '../locale/language';
import PlaceNote from '../places/PlaceNote.vue';
import NameChoices from './NameChoices.vue';

const typed = defineModel<string>({ required: true });
defineProps<{ label: string }>();

const text = translated(
  {
    invalid: 'Enter one address, network or @name.',
    everywhere: 'This covers every address of its kind.',
    useName: (name: string) => `This is inside @${name}. Use the name instead`,
  },
  {
    invalid: '请输入一个地址、网段或 @名称。',
    everywhere: '它包含该类型的全部地址。',
    useName: (name) => `该地址属于 @${name}，改用此名称`,
  },
);

const entry = computed(() => normalEntry(typed.value));
const around = computed(() =>
  namedNetworks.value.find(({ addresses }) =>
    addresses.some((each) => isInside(entry.value, each)),
  ),
);
</script>

<template>
  <ElFormItem :label="label">
    <ElInput v-model="typed" class="mono" spellcheck="false" />
    <p v-if="entry && !isEntry(entry)" class="invalid" role="status">{{ text.invalid }}</p>
    <p v-else-if="isEverywhere(entry)" class="invalid" role="status">{{ text.everywhere }}</p>
    <PlaceNote v-else :address="entry" />
    <p v-if="around" class="hint">
      <ElButton link type="primary" size="small" @click="typed = `@${around.name}`">{{
        text.useName(around.name)
      }}</ElButton>
    </p>
    <NameChoices :entries="[entry]" @choose="typed = $event" />
  </ElFormItem>
</template>
