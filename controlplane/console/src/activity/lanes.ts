// Gathers a timeline's lanes by device, so that one laptop in three places reads as one party.
import type { Lane } from '../api/types';

interface DeviceLanes extends Pick<Lane, 'client' | 'device' | 'label'> {
  name: string;
  places: Lane[];
}

/** Those of the shared hours in which this lane's device was served. */
export const sharedHoursOf = ({ device, hours }: Lane, shared: Set<string>) =>
  hours.filter(({ hour, served }) => device && served && shared.has(hour)).map(({ hour }) => hour);

/** Devices that were served in a shared hour come first. Otherwise the lanes' order is kept. */
export function byDevice(lanes: Lane[], shared: Set<string>) {
  const devices = new Map<string, DeviceLanes>();
  for (const lane of lanes) {
    const { client, device, label } = lane;
    const name = JSON.stringify([client, device]);
    if (!devices.has(name)) devices.set(name, { name, client, device, label, places: [] });
    devices.get(name)?.places.push(lane);
  }
  const isInvolved = ({ places }: DeviceLanes) =>
    places.some((lane) => sharedHoursOf(lane, shared).length);
  const all = [...devices.values()];
  return [...all.filter(isInvolved), ...all.filter((each) => !isInvolved(each))];
}
