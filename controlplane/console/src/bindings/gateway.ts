// What the gateway says about a key. Its holder writes most of that, so it is only ever shown as text.
import type { GatewayFacts } from '../api/types';
import { labelFor, translated } from '../locale/language';

export const gatewayText = translated(
  {
    title: 'In the gateway',
    ownersKeys: 'This owner’s keys',
    facts: { user: 'User', email: 'E-mail', group: 'Group', key_name: 'Key name', state: 'State' },
    states: {
      active: 'Active',
      disabled: 'Disabled',
      expired: 'Expired',
      exhausted: 'No quota',
      deleted: 'Deleted',
    },
    tag: (state: string) => `Gateway: ${state}`,
    labelled: (label: string, value: string) => `${label}: ${value}`,
  },
  {
    title: '网关中的信息',
    ownersKeys: '该负责人的密钥',
    facts: { user: '用户', email: '邮箱', group: '分组', key_name: '密钥名称', state: '状态' },
    states: {
      active: '已启用',
      disabled: '已禁用',
      expired: '已过期',
      exhausted: '已耗尽',
      deleted: '已删除',
    },
    tag: (state) => `网关：${state}`,
    labelled: (label, value) => `${label}：${value}`,
  },
);

const FACTS = ['user', 'email', 'group', 'key_name', 'state'] as const;

export const describeState = ({ state }: GatewayFacts) => labelFor(gatewayText.value.states, state);

export const listFacts = (gateway: GatewayFacts) =>
  FACTS.map((name) => ({
    label: gatewayText.value.facts[name],
    value: (name === 'state' ? describeState(gateway) : gateway[name]) || '–',
  }));
