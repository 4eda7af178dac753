// What a decision can be about: each key's waiting networks and devices.
import { describeDevice } from '../devices/text';
import { openAddresses, openDevices, type ReviewAction, type ReviewRow } from './api';

export interface Choice {
  /** Unique over all keys, since an address may be one key's owner and another key's thief. */
  id: string;
  label: string;
  addresses: string[];
  devices: string[];
}

/** How the API names the requests that had no device id. They can only be dismissed. */
const NO_DEVICE = 'none';

export function choicesOf(row: ReviewRow, action: ReviewAction): Choice[] {
  const places = openAddresses(row);
  const networks = [...new Set(places.map(({ network }) => network))].map((network) => ({
    label: network,
    addresses: places.filter((each) => each.network === network).map(({ address }) => address),
    devices: [],
  }));
  const devices = openDevices(row)
    .filter(({ device }) => device || action === 'dismiss')
    .map(({ client, device }) => ({
      label: describeDevice(client, device),
      addresses: [],
      devices: [device ?? NO_DEVICE],
    }));
  return [...networks, ...devices].map((choice, index) => ({
    ...choice,
    id: `${row.key_id} ${index}`,
  }));
}

export function decisionRow({ key_id }: ReviewRow, choices: Choice[]) {
  const all = (name: 'addresses' | 'devices') => {
    const values = choices.flatMap((choice) => choice[name]);
    return values.length ? values : undefined;
  };
  return { key_id, addresses: all('addresses'), devices: all('devices') };
}
