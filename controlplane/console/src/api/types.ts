// Short names for the types that `npm run check` generates from the OpenAPI document.
import type { components, paths } from './schema';

type Schemas = components['schemas'];

export type ActivityRow = Schemas['ActivityRow'];
export type Affected = Schemas['Affected'];
export type ArchivedBinding = Schemas['ArchivedBinding'];
export type AuditEntry = Schemas['AuditEntry'];
export type ApiToken = Schemas['ApiToken'];
export type BanSelection = Schemas['BanSelection'];
export type Binding = Schemas['Binding'];
export type ChangedBinding = Schemas['ChangedBinding'];
export type Dashboard = Schemas['Dashboard'];
export type Device = Binding['devices'][number];
export type Entry = Schemas['BindingEntry'];
export type Finding = Schemas['Finding'];
export type GatewayFacts = NonNullable<Binding['gateway']>;
export type Identity = Schemas['Identity'];
export type ImportReport = Schemas['ImportReport'];
export type Intercept = Schemas['Intercept'];
export type Lane = Schemas['Lane'];
export type Move = Schemas['Move'];
export type Network = Schemas['Network'];
export type NewEntry = Schemas['NewEntry'];
export type NewToken = Schemas['NewToken'];
export type Owner = Schemas['Owner'];
export type Place = Schemas['LocatedAddress'];
export type Plan = Schemas['Plan'];
export type Problem = Schemas['Problem'];
export type Replica = Schemas['Replica'];
export type RuntimeSettings = Schemas['RuntimeSettings'];
export type Settings = Schemas['Settings'];
export type SettingsPatch = Schemas['SettingsPatch'];
export type Warning = Schemas['Warning'];
export type WebhookTest = Schemas['WebhookTest'];

export type Confirmation = Schemas['Confirmation'];
export type BindingQuery = NonNullable<paths['/bindings']['get']['parameters']['query']>;
export type InterceptQuery = NonNullable<paths['/logs']['get']['parameters']['query']>;
