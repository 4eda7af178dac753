<!-- A key's ban with its end and reason, and the evidence for its last suspension. -->
<script setup lang="ts">
import { ElAlert, ElButton } from 'element-plus';
import type { Binding } from '../../api/types';
import { counted, formatMoment, formatNumber } from '../../locale/format';
import { translated } from '../../locale/language';
import { isAdmin } from '../../session/identity';
import { ban, banText, isBanned } from '../ban';
import BanTerms from '../BanTerms.vue';
import RuleChips from '../RuleChips.vue';

defineProps<{ binding: Binding }>();

const text = translated(
  {
    suspended: (time: string) => `Suspended automatically on ${time}`,
    reported: (time: string) => `Would have been suspended on ${time}`,
    evidence: (count: number) =>
      `It was refused from ${counted(count, 'network')} within a day, so it may have leaked.`,
    onlyReported: 'Monitor mode only reported this.',
  },
  {
    suspended: (time) => `曾于 ${time} 被自动封禁`,
    reported: (time) => `于 ${time} 达到自动封禁条件`,
    evidence: (count) =>
      `一天之内有 ${formatNumber(count)} 个网段使用该密钥并被拦截，密钥可能已泄露。`,
    onlyReported: '监控模式下只报告，未实际封禁。',
  },
);
</script>

<template>
  <ElAlert v-if="isBanned(binding)" type="error" show-icon :closable="false">
    <BanTerms :binding="binding" />
    <ElButton
      v-if="isAdmin"
      size="small"
      @click="
        ban([binding], { present: { until: binding.banned_until, reason: binding.ban_reason } })
      "
    >
      {{ banText.change }}
    </ElButton>
  </ElAlert>
  <ElAlert
    v-if="binding.suspension"
    type="warning"
    show-icon
    :title="
      (binding.suspension.enforced ? text.suspended : text.reported)(
        formatMoment(binding.suspension.at),
      )
    "
    :closable="false"
  >
    <p>
      {{ text.evidence(binding.suspension.network_count) }}
      {{ binding.suspension.enforced ? '' : text.onlyReported }}
    </p>
    <RuleChips
      :rule="binding.suspension.networks.join(', ')"
      :most="9"
      :total="binding.suspension.network_count"
    />
  </ElAlert>
</template>

<style scoped>
.el-alert {
  margin-bottom: 16px;
}

.el-button,
ul {
  margin-top: 8px;
}
</style>
