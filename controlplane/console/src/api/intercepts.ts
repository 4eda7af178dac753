// Reading the intercept log.
import { api, body } from './client';
import type { Intercept, InterceptQuery } from './types';

export const listIntercepts = (query: InterceptQuery) =>
  body(api.GET('/logs', { params: { query } }));

/** `key_id` is there only while the key has no binding. `binding_id` is then one that is gone. */
export const presentBindingId = ({ key_id, binding_id }: Intercept) => (key_id ? null : binding_id);
