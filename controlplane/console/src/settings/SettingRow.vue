<!-- One setting: its name, its meaning, its input, and under that whatever its form adds. -->
<script setup lang="ts">
import { hasMask, riskOf } from './checks';
import { explanations } from './explanations';
import { FIELDS, type SettingName, type SettingValue } from './fields';
import SettingControl from './SettingControl.vue';
import { text } from './text';

defineProps<{ name: SettingName; value: SettingValue; edited?: boolean; required?: boolean }>();
const emit = defineEmits<{ change: [value: unknown] }>();
</script>

<template>
  <div class="setting" :class="{ edited }" role="group" :aria-label="name">
    <div>
      <p class="inline heading">
        <strong>{{ explanations[name][0] }}</strong>
        <code class="muted">{{ name }}</code>
      </p>
      <p class="hint">{{ explanations[name][1] }}</p>
    </div>
    <div>
      <SettingControl
        :control="FIELDS[name][1]"
        :label="explanations[name][0]"
        :value="value"
        :required="required"
        @change="emit('change', $event)"
      />
      <p v-if="edited && hasMask(name, value)" class="invalid" role="status">{{ text.hasMask }}</p>
      <p v-if="value !== null && riskOf(name, value)" class="hint risk" role="status">
        {{ riskOf(name, value) }}
      </p>
      <slot />
    </div>
  </div>
</template>

<style scoped>
.setting {
  display: grid;
  grid-template-columns: minmax(0, 1fr) 300px;
  gap: 8px 32px;
  padding: 14px 18px;
  border-top: 1px solid var(--line);
}

.edited {
  box-shadow: 3px 0 var(--accent) inset;
}

.risk {
  color: var(--warn);
}

.heading {
  align-items: baseline;
  row-gap: 0;
}

strong {
  font-weight: 550;
}

code {
  font-size: 11.5px;
}

@media (max-width: 720px) {
  .setting {
    grid-template-columns: minmax(0, 1fr);
  }
}
</style>
