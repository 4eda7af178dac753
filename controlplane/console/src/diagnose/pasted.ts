// Picks a pasted key, address, error message or note apart, into what the server diagnoses by.
import { findAddress, isAddress } from '../input/addresses';
import { findKey, keyCandidates } from '../input/keys';

export interface Symptoms {
  address?: string;
  key?: string;
  /** Words that count as keys only if they are bound. */
  candidates?: string[];
  q?: string;
}

/** New API shows a key as XXXX**********YYYY. */
const MASK = /([a-z\d]{2,4})\*{3,}([a-z\d]{2,4})/i;
/** A pass, and the token in a refusal's link, have the shape of a key. Neither is sent anywhere. */
const PASS_OR_LINK = /https?:[\w:./[\]-]*\/_sentinel\/[?#][\w=-]*|kispass[A-Za-z\d]{16,}/g;

/** Clients often print the server's address ahead of the refusal, which names their own. */
const clientAddress = (text: string) =>
  findAddress(text.split(/request came from|请求来自/)[1] ?? '') ?? findAddress(text);

/** `null` if there is nothing to ask about. */
export function parsePasted(pasted: string): Symptoms | null {
  const text = pasted.replace(PASS_OR_LINK, '').trim();
  if (!text) return null;
  if (isAddress(text)) return { address: text };

  const candidates = keyCandidates(text);
  const [address, key] = [clientAddress(text) ?? undefined, findKey(text) ?? undefined];
  if (address || key) return { candidates, address, key };

  const [, head, tail] = MASK.exec(text) ?? [];
  return head ? { q: `${head}...${tail}` } : { candidates, q: text };
}
