// The wording of devices, and their names in running text.
import { translated } from '../locale/language';

export const text = translated(
  {
    devices: 'Devices',
    device: 'Device',
    client: 'Client',
    unknownClient: 'Unknown client',
    noId: 'No device id',
    named: (client: string, name: string) => `${client} “${name}”`,
    added: 'Allowed beside the limit',
    travelStopped: 'Travel stopped',
    travelStoppedHint: (time: string) =>
      `On ${time} it was in two places at once, again and again, so its id may have been copied. It now works only from the addresses in the rule.`,
    noneYet: 'No device holds a slot yet. The first ones from an allowed address take them.',
    limit: (count: number) => `Up to ${count} of each kind of client`,
    label: 'Label',
    labelPlaceholder: 'Such as “Li’s laptop”',
    relabel: (device: string) => `Label ${device}`,
    labelled: 'Label saved.',
    free: {
      verb: 'Free the slot',
      label: (device: string) => `Free the slot of ${device}`,
      consequence:
        'Its open requests and its travel end at once. The next device of this kind from an allowed address takes a free slot, and that may be this one again.',
      done: (device: string) => `Freed the slot of ${device}.`,
    },
    allow: 'Allow this device',
  },
  {
    devices: '设备',
    device: '设备',
    client: '客户端',
    unknownClient: '未知客户端',
    noId: '无设备标识',
    named: (client, name) => `${client}“${name}”`,
    added: '在上限之外额外允许',
    travelStopped: '已停止异地使用',
    travelStoppedHint: (time) =>
      `该设备于 ${time} 反复在两地同时出现，标识可能已被复制。现在它只能在规则允许的地址使用。`,
    noneYet: '还没有设备占用名额。最先从允许的地址发起请求的设备会占用名额。',
    limit: (count) => `每类客户端最多 ${count} 台`,
    label: '标签',
    labelPlaceholder: '例如“小李的笔记本”',
    relabel: (device) => `为 ${device} 设置标签`,
    labelled: '标签已保存。',
    free: {
      verb: '释放名额',
      label: (device) => `释放 ${device} 的名额`,
      consequence:
        '该设备进行中的请求会立即中断，异地使用也随之结束。下一台从允许的地址发起请求的同类设备会占用空出的名额，也可能仍是这一台。',
      done: (device) => `已释放 ${device} 的名额。`,
    },
    allow: '允许此设备',
  },
);

/** Enough of an id to tell one key's devices apart. */
export const shortId = (id: string) => id.slice(0, 8);

export function describeDevice(client: string, id?: string | null, label?: string) {
  const name = client || text.value.unknownClient;
  if (label) return text.value.named(name, label);
  return `${name} · ${id ? shortId(id) : text.value.noId}`;
}
