// Asks for a diagnosis. Keys go in headers, since a URL ends up in access logs.
import { api, body } from '../api/client';
import type { Symptoms } from './pasted';

// A key, two candidates and the login must fit the 8 KiB that proxies allow for headers.
const LONGEST_ENCODED_WORD = 2000;
const LONGEST_SEARCH = 200;

const headerOf = (words: string[]) =>
  words
    .map(encodeURIComponent)
    .filter((word) => word.length <= LONGEST_ENCODED_WORD)
    .join() || undefined;

function send({ address, q, key, candidates = [] }: Symptoms) {
  const query = { address, q: q && [...q].slice(0, LONGEST_SEARCH).join('') };
  const header = {
    'x-sentinel-key': headerOf(key ? [key] : []),
    'x-sentinel-candidates': headerOf(candidates),
  };
  return body(api.GET('/diagnose', { params: { query, header } }));
}

export async function diagnose({ q, ...others }: Symptoms) {
  if (!q || !others.candidates?.length) return send({ q, ...others });
  // The text may be a key in a gateway's own format, so it enters the URL only if none is bound.
  const byKey = await send(others);
  return byKey.found_by === 'key' ? byKey : send({ q });
}
