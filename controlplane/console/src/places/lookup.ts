// The provider and country of addresses. All that a page shows at once are asked for together.
import { shallowReactive } from 'vue';
import { api, body } from '../api/client';
import type { Place } from '../api/types';
import { isNetwork } from '../input/addresses';
import { formatCountry } from '../locale/format';

const BATCH = 100;
const MOST_CACHED = 5000;
// The server picks up a replaced file, and so does a tab that stays open.
const CACHE_MS = 600_000;

const places = shallowReactive(new Map<string, Place>());
const fetchedAt = new Map<string, number>();
const queued: string[] = [];

async function fetchPlaces(addresses: string[]) {
  try {
    const query = { ip: addresses.join() };
    const { items } = await body(api.GET('/addresses', { params: { query } }));
    for (const place of items) places.set(place.address, place);
  } catch {
    // A page is of use without its places. The next one asks again.
    for (const address of addresses) fetchedAt.delete(address);
  }
}

async function fetchQueued() {
  const addresses = queued.splice(0);
  while (addresses.length) await fetchPlaces(addresses.splice(0, BATCH));
}

export function lookUpPlace(address: string) {
  if (!isNetwork(address) || Date.now() - (fetchedAt.get(address) ?? 0) < CACHE_MS) return;
  fetchedAt.delete(address);
  fetchedAt.set(address, Date.now());
  for (const oldest of fetchedAt.keys()) {
    if (fetchedAt.size <= MOST_CACHED) break;
    fetchedAt.delete(oldest);
    places.delete(oldest);
  }
  if (queued.push(address) === 1) setTimeout(fetchQueued);
}

/** Empty until it has been looked up, and for an address that no file knows. */
export function describePlace(address: string) {
  const { asn, provider, country } = places.get(address) ?? {};
  const system = asn ? `AS${asn}` : '';
  // The country first, as a provider's long name is often cut off.
  const short = [country && formatCountry(country), provider || system].filter(Boolean).join(' · ');
  return { short, full: provider && system ? `${short} · ${system}` : short };
}
