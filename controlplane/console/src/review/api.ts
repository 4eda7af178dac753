// The review's calls, and short names for what they return.
import { api, body } from '../api/client';
import type { components, paths } from '../api/schema';

type Schemas = components['schemas'];
type Query = NonNullable<paths['/review']['get']['parameters']['query']>;

export type ReviewRow = Schemas['ReviewRow'];
export type ReviewAction = Schemas['ReviewAction'];
export type SharedNetwork = Schemas['SharedNetwork'];

export const listReview = (query: Query) => body(api.GET('/review', { params: { query } }));

export const summariseReview = () => body(api.GET('/review/summary'));

export const decide = (decision: Schemas['ReviewDecision']) =>
  body(api.POST('/review/decisions', { body: decision }));

export const nameNetwork = (name: string, { network, keys }: SharedNetwork) =>
  body(api.POST('/review/networks', { body: { name, network, keys } }));

/** A row that was dismissed whole can still be decided on. */
export const openAddresses = (row: ReviewRow) =>
  row.addresses.filter(({ dismissed }) => row.dismissed || !dismissed);

export const openDevices = (row: ReviewRow) =>
  row.devices.filter(({ dismissed }) => row.dismissed || !dismissed);

/** The review has no filter by binding, so the row is picked from a search for its key. */
export async function findReviewRow(display: string, bindingId: number, with_dismissed = false) {
  const { items } = await listReview({ q: display, with_dismissed, page_size: 200 });
  return items.find((row) => row.binding_id === bindingId);
}
