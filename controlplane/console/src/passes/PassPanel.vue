<!-- The pass of a key or a named network: its state, and making, replacing or revoking it. -->
<script setup lang="ts">
import { ElButton } from 'element-plus';
import { computed, ref } from 'vue';
import { announceChange, confirm, useSubmission } from '../api/change';
import { reloadEverything, useResource } from '../api/resource';
import { words } from '../locale/words';
import { isAdmin } from '../session/identity';
import FailureAlert from '../widgets/FailureAlert.vue';
import TimeAgo from '../widgets/TimeAgo.vue';
import { getPass, makePass, revokePass, type NewPass, type PassTarget } from './api';
import CreatedPass from './CreatedPass.vue';
import SelfServiceNotice from './SelfServiceNotice.vue';
import { text } from './text';

const props = defineProps<{ subject: PassTarget; label: string }>();

const kind = computed(() => ('id' in props.subject ? 'key' : 'network'));
const state = useResource(() => getPass(props.subject));
const submission = useSubmission();
const created = ref<NewPass>();

function confirmChange(change: 'replace' | 'revoke') {
  const { verb, title, consequence } = text.value[change];
  return confirm({ verb, consequence, title: title(props.label) }, 'danger');
}

async function make() {
  // Read again: another admin may have made one since this was shown.
  if ((await getPass(props.subject)).created_at && !(await confirmChange('replace'))) return;
  created.value = await makePass(props.subject);
  reloadEverything();
}

async function revoke() {
  if (!(await confirmChange('revoke'))) return;
  const { affected } = await revokePass(props.subject);
  created.value = undefined;
  announceChange(text.value.revoke.done(affected));
}
</script>

<template>
  <div class="stack pass" role="group" :aria-label="text.pass">
    <div v-if="state.data" class="inline">
      <div class="facts">
        <p v-if="state.data.created_at">
          {{ text.madeBy(state.data.created_by ?? '') }} <TimeAgo :time="state.data.created_at" /> ·
          {{ state.data.last_used_at ? words.lastUsed : text.unused }}
          <TimeAgo v-if="state.data.last_used_at" :time="state.data.last_used_at" />
        </p>
        <p v-else>{{ text.none }}</p>
        <p class="hint">{{ text.purposes[kind] }}</p>
      </div>
      <template v-if="isAdmin">
        <ElButton size="small" @click="submission.run(make)">
          {{ state.data.created_at ? text.replace.verb : text.make }}
        </ElButton>
        <ElButton v-if="state.data.created_at" size="small" @click="submission.run(revoke)">
          {{ text.revoke.verb }}
        </ElButton>
      </template>
    </div>
    <FailureAlert :error="submission.error ?? state.error" />
    <SelfServiceNotice v-if="state.data?.created_at" />
    <CreatedPass v-if="created" :made="created" :kind="kind" @done="created = undefined" />
  </div>
</template>

<style scoped>
.pass {
  gap: 10px;
}

.facts {
  flex: 1 1 240px;
  min-width: 0;
  overflow-wrap: anywhere;
}
</style>
