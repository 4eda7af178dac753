<!-- Where a key may be used, with the buttons that change it. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import { ref } from 'vue';
import type { Binding } from '../../api/types';
import { words } from '../../locale/words';
import { isAdmin } from '../../session/identity';
import RuleChips from '../RuleChips.vue';
import RuleDialog from '../RuleDialog.vue';
import { slotText } from '../slots';
import { text } from '../text';
import DetailSection from './DetailSection.vue';
import EntryDialog from './EntryDialog.vue';
import EntryList from './EntryList.vue';

defineProps<{ binding: Binding }>();
const adding = ref(false);
const editingRule = ref(false);
</script>

<template>
  <DetailSection :title="words.rule">
    <template v-if="isAdmin" #actions>
      <ElButton v-if="binding.binding_mode !== 'all'" size="small" @click="adding = true">
        {{ text.addEntry }}
      </ElButton>
      <ElButton size="small" @click="editingRule = true">{{ text.editRule }}</ElButton>
    </template>
    <EntryList v-if="binding.entries.length" :binding="binding" />
    <RuleChips v-else-if="binding.binding_mode === 'all'" :rule="binding.bound_ip" :most="1" />
    <p v-else class="muted">{{ binding.free_slots ? words.noAddressYet : text.allowsNobody }}</p>
    <ElAlert
      v-if="binding.notice"
      type="warning"
      show-icon
      :title="slotText.free"
      :closable="false"
    />
    <EntryDialog v-if="adding" :binding-id="binding.id" @close="adding = false" />
    <RuleDialog v-if="editingRule" :binding="binding" @close="editingRule = false" />
  </DetailSection>
</template>

<style scoped>
.el-alert {
  margin-top: 8px;
}
</style>
