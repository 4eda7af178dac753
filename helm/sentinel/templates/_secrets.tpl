{{/* Which secrets each plane gets, and how they reach it. */}}

{{- define "sentinel.secretName" -}}
{{- .Values.secrets.existingSecret | default (include "sentinel.fullname" .) -}}
{{- end -}}

{{/* A map from the Secret's key to the value given. A replica needs neither the database nor a login. */}}
{{- define "sentinel.dataplaneSecrets" -}}
SENTINEL_HMAC_SECRET: {{ .Values.secrets.hmacSecret | toJson }}
FLEET_TOKENS: {{ join "," .Values.secrets.fleetTokens | toJson }}
{{- if ne .Values.redis.mode "none" }}
REDIS_PASSWORD: {{ .Values.secrets.redisPassword | toJson }}
{{- end }}
{{- if eq .Values.nats.mode "bundled" }}
NATS_TOKEN: {{ .Values.secrets.natsToken | toJson }}
{{- else if eq .Values.nats.mode "external" }}
NATS_URL: {{ .Values.secrets.natsUrl | toJson }}
{{- end }}
{{- end -}}

{{- define "sentinel.controlplaneSecrets" -}}
{{ include "sentinel.dataplaneSecrets" . }}
ADMIN_PASSWORD: {{ .Values.secrets.adminPassword | toJson }}
ADMIN_JWT_SECRET: {{ .Values.secrets.adminJwtSecret | toJson }}
{{- /* Both whatever the kind, which a kustomization changes later. Reused values may lack them. */}}
GATEWAY_DB_URL: {{ .Values.secrets.gatewayDbUrl | default "" | toJson }}
GATEWAY_ADMIN_KEY: {{ .Values.secrets.gatewayAdminKey | default "" | toJson }}
{{- if eq .Values.postgresql.mode "bundled" }}
POSTGRES_PASSWORD: {{ .Values.secrets.postgresPassword | toJson }}
{{- else }}
PG_DSN: {{ .Values.secrets.postgresDsn | toJson }}
{{- end }}
{{- end -}}

{{/* (list $ key): one variable, from the Secret's key of the same name. */}}
{{- define "sentinel.secretEnv" -}}
{{- $ := first . -}}
- name: {{ last . }}
  valueFrom:
    secretKeyRef:
      name: {{ include "sentinel.secretName" $ }}
      key: {{ last . }}
      {{- if or (has (last .) (list "FLEET_TOKENS" "GATEWAY_DB_URL" "GATEWAY_ADMIN_KEY")) (and (eq (last .) "REDIS_PASSWORD") (eq $.Values.redis.mode "external")) }}
      optional: true
      {{- end }}
{{- end -}}

{{/* (list $ plane). The URLs come last: $(NAME) expands only variables that stand before it. */}}
{{- define "sentinel.planeSecretEnv" -}}
{{- $ := first . -}}
{{- $secrets := include (printf "sentinel.%sSecrets" (last .)) $ | fromYaml -}}
{{- range $key, $_ := $secrets }}
{{ include "sentinel.secretEnv" (list $ $key) }}
{{- end }}
{{- if hasKey $secrets "NATS_TOKEN" }}
- name: NATS_URL
  value: nats://$(NATS_TOKEN)@{{ include "sentinel.fullname" $ }}-nats:4222
{{- end }}
{{- if hasKey $secrets "POSTGRES_PASSWORD" }}
- name: PG_DSN
  value: postgres://sentinel:$(POSTGRES_PASSWORD)@{{ include "sentinel.fullname" $ }}-postgresql:5432/sentinel
{{- end }}
{{- end -}}
