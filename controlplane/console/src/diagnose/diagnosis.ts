// Works out why a key stopped working, from a pasted key, address, error message or note.
import { getBinding, listBindings, lookUpKeys } from '../api/bindings';
import { unlessMissing } from '../api/client';
import { listIntercepts } from '../api/intercepts';
import { loadNetworks } from '../api/networks';
import type { Binding, Intercept } from '../api/types';
import { isBanned } from '../bindings/ban';
import { allows } from '../bindings/rule';
import { findAddress, isAddress } from '../input/addresses';
import { findKey, keyCandidates, maskKey } from '../input/keys';
import { listReview } from '../review/api';

/** Keys that are refused are shown up to the first number, and others fill up to the second. */
const MOST_REFUSED = 50;
const MOST_KEYS = 5;
/** New API shows a key as XXXX**********YYYY. */
const MASK = /([a-z\d]{2,4})\*{3,}([a-z\d]{2,4})/i;
const MOST_ADDRESSES = 3;

export interface Finding {
  verdict: 'banned' | 'outsideRule' | 'firstUseRefused' | 'unbound' | 'working';
  display: string;
  binding: Binding | null;
  /** The latest intercept from each address that would be intercepted again. */
  refusals: Intercept[];
}

export interface Diagnosis {
  findings: Finding[];
  /** How many more keys match. */
  omitted?: number;
  address?: string;
  /** The pasted key when it has no binding, so that one can be made. */
  unboundKey?: string;
}

function firstOfEach<Item>(items: Item[], identity: (item: Item) => unknown) {
  return items.filter(
    (item, index) => items.findIndex((other) => identity(other) === identity(item)) === index,
  );
}

function judge(display: string, binding: Binding | null, intercepts: Intercept[]): Finding {
  const found = { display, binding };
  if (binding && isBanned(binding)) return { ...found, verdict: 'banned', refusals: [] };
  const standing = intercepts.filter(({ attempt_ip, reason }) =>
    binding ? !allows(binding, attempt_ip) : reason === 'first_use_not_allowed',
  );
  const refusals = firstOfEach(standing, (each) => each.attempt_ip).slice(0, MOST_ADDRESSES);
  if (binding) return { ...found, refusals, verdict: refusals.length ? 'outsideRule' : 'working' };
  return { ...found, refusals, verdict: refusals.length ? 'firstUseRefused' : 'unbound' };
}

async function examineBinding(binding: Binding) {
  const { items } = await listIntercepts({ binding_id: binding.id, page_size: 200 });
  return judge(binding.token_display, binding, items);
}

async function examineUnboundKey(key: string) {
  const display = maskKey(key);
  // Too short a key has no ends to find its intercepts by.
  if (display === '...') return judge(display, null, []);
  const { items } = await listIntercepts({ q: display, reason: 'first_use_not_allowed' });
  return judge(items[0]?.token_display ?? display, null, items);
}

/** The key's binding today. It may have been unbound, or bound anew, since the intercept. */
async function presentBinding({ binding_id, token_display }: Intercept) {
  const binding = binding_id ? await unlessMissing(getBinding(binding_id)) : null;
  if (binding) return binding;
  const { items } = await listBindings({ q: token_display });
  const namesakes = items.filter((each) => each.token_display === token_display);
  return namesakes.length === 1 ? (namesakes[0] ?? null) : null;
}

/** Those that are refused come first. `total` also counts matches that were not examined. */
function refusedFirst(all: Finding[], total = all.length) {
  const refused = all.filter(({ verdict }) => verdict !== 'working' && verdict !== 'unbound');
  const room = Math.max(MOST_KEYS, Math.min(refused.length, MOST_REFUSED));
  const findings = [...new Set([...refused, ...all])].slice(0, room);
  return { findings, omitted: Math.max(total, all.length) - findings.length };
}

/** The review knows the keys that are still refused, however many others are ahead in the log. */
async function examineAddress(ip: string) {
  const [log, review] = await Promise.all([
    listIntercepts({ ip, page_size: 200 }),
    listReview({ q: ip, with_dismissed: true, page_size: MOST_REFUSED }),
  ]);
  const logged = new Set(log.items.map((each) => each.token_display));
  const behind = review.items.filter(
    (row) => !logged.has(row.token_display) && row.addresses.some((each) => each.address === ip),
  );
  const older = await Promise.all(
    behind.map((row) => listIntercepts({ ip, q: row.token_display, page_size: 1 })),
  );
  const intercepts = [...log.items, ...older.flatMap(({ items }) => items)];
  const latest = firstOfEach(intercepts, (each) => each.token_display);
  return refusedFirst(
    await Promise.all(
      latest.map(async (each) => judge(each.token_display, await presentBinding(each), [each])),
    ),
  );
}

async function examineMatches(q: string) {
  const [review, banned, all] = await Promise.all([
    listReview({ q, with_dismissed: true, page_size: MOST_REFUSED }),
    listBindings({ q, status: 'banned', page_size: MOST_REFUSED }),
    listBindings({ q, page_size: MOST_KEYS }),
  ]);
  const refused = review.items.map(async ({ binding_id, token_display }) => {
    if (binding_id) return examineBinding(await getBinding(binding_id));
    const { items } = await listIntercepts({ q: token_display, reason: 'first_use_not_allowed' });
    return judge(token_display, null, items);
  });
  const examined = await Promise.all([
    ...refused,
    ...[...banned.items, ...all.items].map(examineBinding),
  ]);
  return refusedFirst(
    firstOfEach(examined, (each) => each.binding?.id ?? each.display),
    all.total,
  );
}

/** Clients often print the server's address ahead of the refusal, which names their own. */
const clientAddress = (pasted: string) =>
  findAddress(pasted.split(/request came from|请求来自/)[1] ?? '') ?? findAddress(pasted);

export async function diagnose(whole: string): Promise<Diagnosis> {
  // A pass, and the token in a refusal's link, have the shape of a key.
  const pasted = whole
    .replace(/https?:[\w:./[\]-]*\/_sentinel\/[?#][\w=-]*|kispass[A-Za-z\d]{16,}/g, '')
    .trim();
  if (!pasted) return { findings: [] };
  const address = clientAddress(pasted);
  const key = findKey(pasted);
  await loadNetworks();

  const [, head, tail] = MASK.exec(pasted) ?? [];
  if (head && !key && !address) return examineMatches(`${head}...${tail}`);

  const binding = isAddress(pasted) ? null : await lookUpKeys(keyCandidates(pasted));
  if (binding) return { findings: [await examineBinding(binding)] };
  // Before an unknown key, because a gateway's request id has the shape of one.
  if (address) return { address, ...(await examineAddress(address)) };
  if (key) return { unboundKey: key, findings: [await examineUnboundKey(key)] };
  return examineMatches(pasted);
}
