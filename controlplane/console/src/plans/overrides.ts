// Which settings a plan can override, and the three sets of them to start from.
import type { OverrideName, Overrides } from './api';

/** Keyed by the API's names, so that one which the server gains is a type error until it is here. */
const ORDER: Record<OverrideName, null> = {
  enforcement: null,
  auto_bind_slots: null,
  slots_per: null,
  first_use_networks: null,
  bind_prefix_v4: null,
  bind_prefix_v6: null,
  roaming: null,
  roaming_quiet_seconds: null,
  moves_per_day: null,
  device_limit: null,
  unidentified_clients: null,
  device_travel_days: null,
  suspend_after_networks: null,
  suspend_minutes: null,
  key_rate_limit: null,
  rate_limit_window_seconds: null,
  key_concurrency_limit: null,
};

export const OVERRIDABLE = Object.keys(ORDER) as OverrideName[];

export const namesIn = (overrides: Overrides) => OVERRIDABLE.filter((name) => name in overrides);

export const STARTING_POINTS = {
  office: { device_limit: 2, device_travel_days: 14 },
  mobile: { roaming: 'at_once', slots_per: 'owner', auto_bind_slots: 1, moves_per_day: 20 },
  // Travel is switched off too, since it cannot stay on without a device limit.
  server: { roaming: 'off', auto_bind_slots: 1, device_limit: 0, device_travel_days: 0 },
} satisfies Record<string, Overrides>;
