<!-- One key's verdict, with the button that fixes it. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import type { Finding } from '../api/types';
import { ban, banKey, banText, unban } from '../bindings/ban';
import BanTerms from '../bindings/BanTerms.vue';
import { deviceDialog, openAllowDialog, openBindDialog } from '../bindings/dialogs';
import KeyLink from '../bindings/KeyLink.vue';
import OwnerName from '../bindings/OwnerName.vue';
import RuleChips from '../bindings/RuleChips.vue';
import { text as bindingText } from '../bindings/text';
import { text as deviceText } from '../devices/text';
import InterceptSummary from '../intercepts/InterceptSummary.vue';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import { text } from './text';

const props = defineProps<{ finding: Finding; apiKey?: string }>();

const TONES = {
  banned: 'error',
  outside_rule: 'warning',
  device_refused: 'warning',
  first_use_refused: 'warning',
  unbound: 'info',
  working: 'success',
} as const;

function banFound() {
  const { finding, apiKey } = props;
  if (finding.binding) return ban([finding.binding]);
  // The server cannot ban by id a key that it has never seen.
  return banKey(finding, apiKey ? { key: apiKey } : { key_id: finding.key_id });
}
</script>

<template>
  <article class="card">
    <ElAlert
      show-icon
      :type="TONES[finding.verdict]"
      :title="text.verdicts[finding.verdict].title"
      :description="text.verdicts[finding.verdict].advice"
      :closable="false"
    />
    <div class="row">
      <div class="facts">
        <KeyLink :display="finding.token_display" :binding-id="finding.binding?.id ?? null" />
        <OwnerName :owner="finding.binding?.owner" />
        <span class="clipped">{{ finding.binding?.note }}</span>
        <BanTerms
          v-if="finding.binding && finding.verdict === 'banned'"
          :binding="finding.binding"
        />
        <div v-if="finding.binding" class="inline">
          <span class="hint">{{ words.rule }}</span>
          <RuleChips
            :rule="finding.binding.bound_ip"
            :most="4"
            :free-slot="!!finding.binding.notice"
          />
        </div>
      </div>
      <ElButton
        v-if="isAdmin && finding.binding && finding.verdict === 'banned'"
        type="primary"
        @click="unban([finding.binding])"
      >
        {{ banText.unban.verb }}
      </ElButton>
      <ElButton v-else-if="isAdmin" type="danger" plain @click="banFound">
        {{ banText.ban.verb }}
      </ElButton>
      <ElButton v-if="isAdmin && finding.verdict === 'unbound'" @click="openBindDialog(apiKey)">
        {{ bindingText.bindKey }}
      </ElButton>
    </div>
    <div v-for="refusal in finding.refusals" :key="refusal.id" class="row refusal">
      <InterceptSummary :intercept="refusal" />
      <p v-if="refusal.reason === 'device_required'" class="hint">{{ text.needsId }}</p>
      <ElButton
        v-else-if="isAdmin && refusal.reason === 'device_not_allowed'"
        type="primary"
        @click="deviceDialog = refusal"
      >
        {{ deviceText.allow }}
      </ElButton>
      <ElButton
        v-else-if="isAdmin"
        type="primary"
        @click="openAllowDialog(refusal.attempt_ip, finding.binding?.id, apiKey)"
      >
        {{ finding.binding ? bindingText.allowAddress : text.bindHere }}
      </ElButton>
    </div>
  </article>
</template>

<style scoped>
.card .el-alert {
  border-radius: 11px 11px 0 0;
}

.row {
  display: flex;
  flex-wrap: wrap;
  align-items: center;
  gap: 8px 16px;
  padding: 12px 16px;
}

.refusal {
  border-top: 1px solid var(--line);
}

.facts {
  display: grid;
  flex: 1 1 240px;
  justify-items: start;
  gap: 3px;
  min-width: 0;
  overflow-wrap: anywhere;
}
</style>
