// Reading the intercept log.
import { api, body } from './client';
import type { Intercept, InterceptQuery } from './types';

export const listIntercepts = (query: InterceptQuery) =>
  body(api.GET('/logs', { params: { query } }));

/** For a key that has no binding now, `binding_id` may name the one that it had then. */
export const presentBindingId = ({ bound, binding_id }: Intercept) => (bound ? binding_id : null);
