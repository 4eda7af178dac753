// Making a change: asking first, showing that it is under way, and reporting how it went.
import { ElMessage, ElMessageBox } from 'element-plus';
import { shallowReactive } from 'vue';
import { sentences, translated } from '../locale/language';
import { words } from '../locale/words';
import { describeFailure } from './failure';
import { reloadEverything } from './resource';
import type { Confirmation } from './types';

const partlyConfirmed = translated(
  (done: string, { confirmed, total }: Confirmation) =>
    `${done} Only ${confirmed} of ${total} replicas have confirmed it so far.`,
  (done, { confirmed, total }) => `${done}目前 ${total} 个副本中只有 ${confirmed} 个已确认。`,
);

const LONG_MESSAGE = { duration: 8000, showClose: true };

/** `effects` are sentences on what else followed. They keep the message up for longer. */
export function announceChange(
  done: string,
  replicas?: Confirmation | null,
  effects: string[] = [],
) {
  const message = sentences(done, ...effects);
  if (replicas && replicas.confirmed < replicas.total) {
    ElMessage.warning({ message: partlyConfirmed.value(message, replicas), ...LONG_MESSAGE });
  } else {
    ElMessage.success({ message, ...(effects.length ? LONG_MESSAGE : {}) });
  }
  reloadEverything();
}

/** For a call that succeeded and changed nothing, which must not look like a change. */
export function announceNoChange(reason: string) {
  ElMessage.warning({ message: reason, ...LONG_MESSAGE });
  reloadEverything();
}

export function announceFailure(error: unknown) {
  ElMessage.error({ message: describeFailure(error), ...LONG_MESSAGE });
}

/** Runs one task at a time, keeping its failure for a form to show in place. */
export function useSubmission() {
  const submission = shallowReactive({
    busy: false,
    error: undefined as unknown,
    async run(task: () => Promise<void>) {
      if (submission.busy) return;
      submission.busy = true;
      submission.error = undefined;
      try {
        await task();
      } catch (error) {
        submission.error = error;
      } finally {
        submission.busy = false;
      }
    },
  });
  return submission;
}

export interface Question {
  title: string;
  consequence: string;
  verb: string;
}

export function confirm({ title, consequence, verb }: Question, tone: 'danger' | 'primary') {
  return ElMessageBox.confirm(consequence, title, {
    confirmButtonText: verb,
    confirmButtonType: tone,
    cancelButtonText: words.value.cancel,
    showClose: false,
  }).then(
    () => true,
    () => false,
  );
}
