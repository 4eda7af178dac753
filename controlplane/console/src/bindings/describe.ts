// A key and a rule in running text.
import { labelFor } from '../locale/language';
import { words } from '../locale/words';
import { text } from './text';

export interface OwnedKey {
  token_display: string;
  owner?: string;
}

export const describeKey = ({ token_display, owner }: OwnedKey) =>
  owner ? text.value.owned(token_display, owner) : token_display;

/** `rule` is the API's display form. */
export const describeRule = (rule: string) =>
  labelFor({ ALL: words.value.anyAddress, NONE: words.value.noAddress }, rule);
