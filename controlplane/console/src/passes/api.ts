// The calls on passes, alike for a key and for a named network.
import { api, body } from '../api/client';
import type { components } from '../api/schema';

export type NewPass = components['schemas']['NewPass'];

/** What a pass moves: a key, by its binding's id, or a network, by its name. */
export type PassTarget = { id: number } | { name: string };

export const getPass = (path: PassTarget) =>
  'id' in path
    ? body(api.GET('/bindings/{id}/pass', { params: { path } }))
    : body(api.GET('/networks/{name}/pass', { params: { path } }));

export const makePass = (path: PassTarget) =>
  'id' in path
    ? body(api.POST('/bindings/{id}/pass', { params: { path } }))
    : body(api.POST('/networks/{name}/pass', { params: { path } }));

export const revokePass = (path: PassTarget) =>
  'id' in path
    ? body(api.DELETE('/bindings/{id}/pass', { params: { path } }))
    : body(api.DELETE('/networks/{name}/pass', { params: { path } }));

/** A CSV file. Without `ids`, for the keys that have no pass and are not banned. */
export const makePasses = (ids: number[] | undefined, replace: boolean) =>
  body(api.POST('/passes', { body: { ids, replace }, parseAs: 'blob' }));

export const revokePasses = (ids: number[]) => body(api.POST('/passes/revoke', { body: { ids } }));
