// Asks before unsaved edits are lost to a link, a reload or a closed tab.
import { onUnmounted } from 'vue';
import { onBeforeRouteLeave } from 'vue-router';
import { confirm } from '../api/change';
import { token } from '../api/token';
import { text } from './text';

export function useLeaveGuard(hasEdits: () => boolean) {
  // Once the session has ended there is no way to save, so nothing to stay for.
  onBeforeRouteLeave(() => !hasEdits() || !token.value || confirm(text.value.leave, 'danger'));

  const warn = (event: Event) => hasEdits() && event.preventDefault();
  addEventListener('beforeunload', warn);
  onUnmounted(() => removeEventListener('beforeunload', warn));
}
