<!-- The settings that a plan overrides, in the fields of the Settings page, and a way to add one. -->
<script setup lang="ts">
import { ElButton, ElOption, ElSelect } from 'element-plus';
import type { RuntimeSettings } from '../api/types';
import { describeValue, labelOf } from '../settings/describe';
import type { SettingValue } from '../settings/fields';
import SettingRow from '../settings/SettingRow.vue';
import type { OverrideName, Overrides } from './api';
import { namesIn, OVERRIDABLE } from './overrides';
import { text } from './text';

const overrides = defineModel<Overrides>({ required: true });
defineProps<{ global: RuntimeSettings }>();

function set(name: OverrideName, value: unknown) {
  overrides.value = { ...overrides.value, [name]: value };
}

function remove(name: OverrideName) {
  overrides.value = Object.fromEntries(
    Object.entries(overrides.value).filter(([each]) => each !== name),
  );
}
</script>

<template>
  <section class="card">
    <header class="card-head">
      <h3>{{ text.overrides }}</h3>
      <ElSelect
        filterable
        :placeholder="text.addOverride"
        :aria-label="text.addOverride"
        @change="(name: OverrideName) => set(name, global[name])"
      >
        <ElOption
          v-for="name in OVERRIDABLE.filter((each) => !(each in overrides))"
          :key="name"
          :value="name"
          :label="labelOf(name)"
        />
      </ElSelect>
    </header>
    <SettingRow
      v-for="name in namesIn(overrides)"
      :key="name"
      required
      :name="name"
      :value="overrides[name] as SettingValue"
      @change="set(name, $event)"
    >
      <p>
        <ElButton link type="primary" size="small" @click="remove(name)">
          {{ text.removeOverride(describeValue(name, global[name])) }}
        </ElButton>
      </p>
    </SettingRow>
  </section>
</template>

<style scoped>
.card-head {
  padding-block: 10px;
}

.el-select {
  width: 300px;
}

.el-button {
  white-space: normal;
}
</style>
