// Which runtime settings there are, how they are grouped, and what kind of control each needs.
import type { RuntimeSettings } from '../api/types';

export type SettingName = keyof RuntimeSettings;
export type SettingValue = RuntimeSettings[SettingName];

export type Control =
  | { kind: 'number'; min: number; max: number; unit: Unit }
  | { kind: 'switch' | 'menu'; choices: readonly string[] }
  | { kind: 'toggle' | 'networks' | 'events' | 'line' | 'secret' };

type Group =
  'binding' | 'roaming' | 'devices' | 'suspension' | 'holders' | 'limits' | 'alerts' | 'retention';
type Unit =
  | 'networks'
  | 'bits'
  | 'requests'
  | 'seconds'
  | 'keys'
  | 'intercepts'
  | 'days'
  | 'moves'
  | 'devices'
  | 'minutes';

const count = (unit: Unit, min: number, max = 1e9): Control => ({ kind: 'number', unit, min, max });

/** Keyed by the API's names, so that a setting the server gains is a type error until it is here. */
export const FIELDS: Record<SettingName, [Group, Control]> = {
  enforcement: ['binding', { kind: 'switch', choices: ['enforce', 'monitor'] }],
  failsafe_mode: ['binding', { kind: 'switch', choices: ['closed', 'open'] }],
  require_key: ['binding', { kind: 'toggle' }],
  auto_bind_slots: ['binding', count('networks', 1, 1024)],
  slots_per: ['binding', { kind: 'switch', choices: ['key', 'owner'] }],
  bind_prefix_v4: ['binding', count('bits', 1, 32)],
  bind_prefix_v6: ['binding', count('bits', 1, 128)],
  first_use_networks: ['binding', { kind: 'networks' }],
  roaming: ['roaming', { kind: 'switch', choices: ['off', 'provider', 'anywhere', 'at_once'] }],
  roaming_quiet_seconds: ['roaming', count('seconds', 10, 2_592_000)],
  moves_per_day: ['roaming', count('moves', 0, 1000)],
  device_limit: ['devices', count('devices', 0, 100)],
  unidentified_clients: ['devices', { kind: 'switch', choices: ['allow', 'refuse'] }],
  device_travel_days: ['devices', count('days', 0, 365)],
  suspend_after_networks: ['suspension', count('networks', 0, 1000)],
  suspend_minutes: ['suspension', count('minutes', 1, 525_600)],
  self_service: ['holders', { kind: 'switch', choices: ['off', 'on'] }],
  contact: ['holders', { kind: 'line' }],
  language: ['holders', { kind: 'switch', choices: ['en', 'zh'] }],
  key_rate_limit: ['limits', count('requests', 0)],
  ip_rate_limit: ['limits', count('requests', 0)],
  rate_limit_window_seconds: ['limits', count('seconds', 1, 2_592_000)],
  key_concurrency_limit: ['limits', count('requests', 0)],
  rejected_keys_per_minute: ['limits', count('keys', 0)],
  alert_webhook_url: ['alerts', { kind: 'secret' }],
  alert_webhook_kind: [
    'alerts',
    { kind: 'menu', choices: ['generic', 'slack', 'discord', 'feishu', 'dingtalk', 'wecom'] },
  ],
  alert_webhook_secret: ['alerts', { kind: 'secret' }],
  alert_events: ['alerts', { kind: 'events' }],
  alert_threshold_count: ['alerts', count('intercepts', 1)],
  alert_threshold_seconds: ['alerts', count('seconds', 1, 2_592_000)],
  archive_days: ['retention', count('days', 0, 36_500)],
  log_retention_days: ['retention', count('days', 0, 36_500)],
  activity_days: ['retention', count('days', 0, 366)],
};

export const GROUPS: Group[] = [
  'binding',
  'roaming',
  'devices',
  'suspension',
  'holders',
  'limits',
  'alerts',
  'retention',
];

export const namesIn = (group: Group) =>
  (Object.keys(FIELDS) as SettingName[]).filter((name) => FIELDS[name][0] === group);
