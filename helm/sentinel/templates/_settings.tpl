{{/* Each plane's settings that are no secret: its ConfigMap's data. */}}

{{- define "sentinel.sharedSettings" -}}
GATEWAY: {{ .Values.gateway.kind }}
{{- if eq .Values.redis.mode "bundled" }}
REDIS_ADDR: {{ include "sentinel.fullname" . }}-redis:6379
{{- else if eq .Values.redis.mode "external" }}
REDIS_ADDR: {{ .Values.redis.address | quote }}
{{- end }}
{{- with .Values.nats.streamReplicas }}
NATS_STREAM_REPLICAS: {{ int . | quote }}
{{- end }}
{{- with include "sentinel.publicUrl" . }}
PUBLIC_URL: {{ . | quote }}
{{- end }}
{{- end -}}

{{- define "sentinel.dataplaneSettings" -}}
{{ include "sentinel.sharedSettings" . }}
DOWNSTREAM_URL: {{ .Values.gateway.url | quote }}
CONTROLPLANE_URL: http://{{ include "sentinel.fullname" . }}-controlplane:7002
APP_PORT: "7000"
DATAPLANE_OPS_PORT: "7090"
PROXY_PROTOCOL: {{ eq .Values.clientAddress.source "proxyProtocol" | quote }}
{{- with .Values.clientAddress.trustedProxies }}
TRUSTED_PROXY_IPS: {{ join "," . | quote }}
{{- end }}
{{- with .Values.clientAddress.header }}
CLIENT_IP_HEADER: {{ . | quote }}
{{- end }}
{{- /* Left out when empty: an empty OPEN_PATHS would close the paths that are open by default. */}}
{{- with .Values.gateway.openPaths }}
OPEN_PATHS: {{ join "," . | quote }}
{{- end }}
{{- with .Values.gateway.extraKeyHeaders }}
EXTRA_KEY_HEADERS: {{ join "," . | quote }}
{{- end }}
{{- with .Values.gateway.extraKeyParameters }}
EXTRA_KEY_PARAMETERS: {{ join "," . | quote }}
{{- end }}
{{- with .Values.dataplane }}
WORKER_THREADS: {{ int .workerThreads | quote }}
ACCESS_LOG: {{ .accessLog | quote }}
SHUTDOWN_DELAY_SECONDS: {{ int .shutdownDelaySeconds | quote }}
SHUTDOWN_GRACE_SECONDS: {{ int .shutdownGraceSeconds | quote }}
{{- end }}
{{- end -}}

{{- define "sentinel.controlplaneSettings" -}}
{{ include "sentinel.sharedSettings" . }}
ADMIN_PORT: "7001"
GRPC_PORT: "7002"
CONTROLPLANE_OPS_PORT: "7091"
{{- with .Values.admin.allowedIps }}
ADMIN_ALLOWED_IPS: {{ join "," . | quote }}
{{- end }}
{{- if .Values.admin.trustedProxies }}
TRUSTED_PROXY_IPS: {{ join "," .Values.admin.trustedProxies | quote }}
CLIENT_IP_HEADER: {{ .Values.admin.header | quote }}
{{- end }}
{{- with include "sentinel.consoleUrl" . }}
CONSOLE_URL: {{ . | quote }}
{{- end }}
{{- with .Values.gateway.adminUrl }}
GATEWAY_ADMIN_URL: {{ . | quote }}
{{- else }}
{{- /* Only where it may be read, so that a new gateway.url restarts no other control plane. */}}
{{- if and (eq .Values.gateway.kind "litellm") (or .Values.secrets.existingSecret .Values.secrets.gatewayAdminKey) }}
DOWNSTREAM_URL: {{ .Values.gateway.url | quote }}
{{- end }}
{{- end }}
{{- with .Values.gateway.syncSeconds }}
GATEWAY_SYNC_SECONDS: {{ int . | quote }}
{{- end }}
{{- with .Values.gateway.settleSeconds }}
GATEWAY_SETTLE_SECONDS: {{ int . | quote }}
{{- end }}
{{- /* In parentheses, since `helm upgrade --reuse-values` from 0.1 has no geoip at all. */}}
{{- with (.Values.geoip).files }}
GEOIP_FILES: {{ printf "/geoip/%s" (join ",/geoip/" .) | quote }}
{{- end }}
{{- end -}}
