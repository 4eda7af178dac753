{{/* Values that are missing or contradict each other. Each template gives one line a mistake. */}}

{{- define "sentinel.clientAddressMistakes" -}}
{{- $address := .Values.clientAddress -}}
{{- if not $address.source }}
clientAddress.source is required: say whether the true client address comes from a loadBalancer, proxyProtocol or a header.
{{- else }}
  {{- if and (eq $address.source "loadBalancer") $address.trustedProxies }}
clientAddress.trustedProxies contradicts source=loadBalancer, where the TCP peer is the client.
  {{- end }}
  {{- if and (eq $address.source "loadBalancer") (eq .Values.service.type "ClusterIP") }}
service.type=ClusterIP contradicts clientAddress.source=loadBalancer: outside clients would arrive through a proxy, with its address.
  {{- end }}
  {{- if and (ne $address.source "loadBalancer") (not $address.trustedProxies) }}
clientAddress.trustedProxies is required with source={{ $address.source }}: without it every key would bind to the proxy's address.
  {{- end }}
  {{- if and (eq $address.source "header") (not $address.header) }}
clientAddress.header is required with source=header: name the one that your proxy writes, since a client can forge any other.
  {{- end }}
  {{- if and (ne $address.source "header") $address.header }}
clientAddress.header contradicts source={{ $address.source }}, which reads no header.
  {{- end }}
  {{- if and (ne $address.source "header") (or .Values.httpRoute.enabled .Values.ingress.enabled) }}
httpRoute and ingress need clientAddress.source=header: behind them the TCP peer is the proxy.
  {{- end }}
{{- end }}
{{- range concat $address.trustedProxies .Values.admin.trustedProxies }}
  {{- if hasSuffix "/0" . }}
trustedProxies holds {{ . }}, which lets anyone claim any address.
  {{- end }}
{{- end }}
{{- end -}}

{{- define "sentinel.exposureMistakes" -}}
{{- range $prefix, $values := dict "" .Values "admin." .Values.admin }}
  {{- if and $values.httpRoute.enabled (not $values.httpRoute.parentRefs) }}
{{ $prefix }}httpRoute.parentRefs is required: name the Gateway.
  {{- end }}
  {{- if and $values.ingress.enabled (not $values.ingress.hosts) }}
{{ $prefix }}ingress.hosts is required.
  {{- end }}
{{- end }}
{{- if or .Values.admin.httpRoute.enabled .Values.admin.ingress.enabled }}
  {{- if not .Values.admin.trustedProxies }}
admin.trustedProxies is required behind a route: without it, anyone's failed logins would lock out every admin.
  {{- end }}
  {{- if and .Values.networkPolicy.enabled (not .Values.networkPolicy.adminFrom) }}
networkPolicy.adminFrom is required behind a route: without it the proxy cannot reach the admin port.
  {{- end }}
{{- end }}
{{- if and (or .Values.service.loadBalancerClass .Values.service.loadBalancerSourceRanges) (ne (include "sentinel.serviceType" .) "LoadBalancer") }}
service.loadBalancerClass and service.loadBalancerSourceRanges need service.type=LoadBalancer.
{{- end }}
{{- end -}}

{{- define "sentinel.secretMistakes" -}}
{{- $postgresql := printf "postgresql.mode=%s" .Values.postgresql.mode -}}
{{- $redis := printf "redis.mode=%s" .Values.redis.mode -}}
{{- $nats := printf "nats.mode=%s" .Values.nats.mode -}}
{{- $modes := list "always" $postgresql $redis $nats -}}
{{- $neededWith := dict
      "hmacSecret" "always" "adminPassword" "always" "adminJwtSecret" "always"
      "postgresDsn" "postgresql.mode=external" "postgresPassword" "postgresql.mode=bundled"
      "redisPassword" "redis.mode=bundled"
      "natsUrl" "nats.mode=external" "natsToken" "nats.mode=bundled" -}}
{{- range $name, $mode := $neededWith }}
  {{- $given := get $.Values.secrets $name }}
  {{- $optional := and (eq $name "redisPassword") (eq $redis "redis.mode=external") }}
  {{- if $.Values.secrets.existingSecret }}
    {{- if $given }}
secrets.{{ $name }} contradicts secrets.existingSecret: put it in that Secret.
    {{- end }}
  {{- else if and (has $mode $modes) (not $given) }}
secrets.{{ $name }} or secrets.existingSecret is required{{ if ne $mode "always" }} with {{ $mode }}{{ end }}.
  {{- else if and $given (not (has $mode $modes)) (not $optional) }}
secrets.{{ $name }} would be ignored: it goes with {{ $mode }}.
  {{- end }}
{{- end }}
{{- if and .Values.secrets.existingSecret .Values.secrets.fleetTokens }}
secrets.fleetTokens contradicts secrets.existingSecret: put it in that Secret.
{{- end }}
{{- range $name, $kind := dict "gatewayDbUrl" "new-api" "gatewayAdminKey" "litellm" }}
  {{- if and (get $.Values.secrets $name) $.Values.secrets.existingSecret }}
secrets.{{ $name }} contradicts secrets.existingSecret: put it in that Secret.
  {{- else if and (get $.Values.secrets $name) (ne $.Values.gateway.kind $kind) }}
secrets.{{ $name }} goes only with gateway.kind={{ $kind }}.
  {{- end }}
{{- end }}
{{- range .Values.dataplane.extraEnvFrom }}
  {{- if eq (dig "secretRef" "name" "" .) (include "sentinel.secretName" $) }}
dataplane.extraEnvFrom would hand the database and admin secrets to the replicas.
  {{- end }}
{{- end }}
{{- end -}}

{{- define "sentinel.gatewayMistakes" -}}
{{- if not .Values.gateway.url }}
gateway.url is required: the URL of the LLM gateway behind Sentinel.
{{- end }}
{{- if and .Values.gateway.adminUrl (ne .Values.gateway.kind "litellm") }}
gateway.adminUrl goes only with gateway.kind=litellm.
{{- else if and .Values.gateway.adminUrl (not .Values.secrets.gatewayAdminKey) (not .Values.secrets.existingSecret) }}
gateway.adminUrl would be ignored: it goes with secrets.gatewayAdminKey.
{{- end }}
{{- range .Values.gateway.openPaths }}
  {{- if hasPrefix . "/v1/" }}
gateway.openPaths holds {{ . }}, under which no key would be bound.
  {{- else if and (eq . "none") (gt (len $.Values.gateway.openPaths) 1) }}
gateway.openPaths holds none beside other entries.
  {{- end }}
{{- end }}
{{- end -}}

{{- define "sentinel.geoipMistakes" -}}
{{- with .Values.geoip }}
  {{- if ne (empty .files) (empty .volume) }}
geoip.files and geoip.volume go together.
  {{- end }}
  {{- if .volume }}
    {{- range concat ($.Values.controlplane.extraVolumes | default list) ($.Values.controlplane.extraVolumeMounts | default list) }}
      {{- if or (eq (toString .name) "geoip") (eq (toString .mountPath) "/geoip") }}
geoip.volume takes the name geoip and the path /geoip, so controlplane.extraVolumes and extraVolumeMounts cannot.
        {{- break }}
      {{- end }}
    {{- end }}
  {{- end }}
{{- end }}
{{- end -}}

{{- define "sentinel.workloadMistakes" -}}
{{- if ne (eq .Values.redis.mode "external") (not (empty .Values.redis.address)) }}
redis.address and redis.mode=external go together.
{{- end }}
{{- if and .Values.nats.streamReplicas (ne .Values.nats.mode "external") }}
nats.streamReplicas needs nats.mode=external: the bundled NATS is one node.
{{- end }}
{{- with .Values.dataplane.autoscaling }}
  {{- if and .enabled (gt (int .minReplicas) (int .maxReplicas)) }}
dataplane.autoscaling.minReplicas is above maxReplicas.
  {{- end }}
  {{- if and .enabled (not .targetCpuUtilization) (not .targetOpenRequests) }}
dataplane.autoscaling needs targetCpuUtilization or targetOpenRequests.
  {{- end }}
  {{- if and .enabled .targetCpuUtilization (not ($.Values.dataplane.resources.requests).cpu) }}
dataplane.autoscaling.targetCpuUtilization is a share of dataplane.resources.requests.cpu, which is not set.
  {{- end }}
{{- end }}
{{- $managed := list "GATEWAY" "TRUSTED_PROXY_IPS" "CLIENT_IP_HEADER" "PROXY_PROTOCOL"
      "APP_PORT" "DATAPLANE_OPS_PORT" "ADMIN_PORT" "GRPC_PORT" "CONTROLPLANE_OPS_PORT"
      "SHUTDOWN_DELAY_SECONDS" "SHUTDOWN_GRACE_SECONDS" }}
{{- range $plane := list "dataplane" "controlplane" }}
  {{- /* Server-side apply, the default of Helm 4, refuses a variable that is listed twice. */}}
  {{- $fromSecret := list }}
  {{- range include "sentinel.planeSecretEnv" (list $ $plane) | fromYamlArray }}
    {{- $fromSecret = append $fromSecret .name }}
  {{- end }}
  {{- range (get $.Values $plane).extraEnv }}
    {{- if has .name $managed }}
{{ $plane }}.extraEnv sets {{ .name }}, which the chart keeps in step with its other objects.
    {{- else if has .name $fromSecret }}
{{ $plane }}.extraEnv sets {{ .name }}, which the chart sets already: give it under secrets, or in secrets.existingSecret.
    {{- end }}
  {{- end }}
{{- end }}
{{- end -}}
