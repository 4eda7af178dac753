# Every install sets image.repository, gateway.url, clientAddress.source and the secrets.
# The folder ci/ holds a complete example for each way of running the chart.

# Prefix of every object's name. Default: the release's name, with "-sentinel" unless it has it.
fullnameOverride: ""

image:
  # No image is published. Build the Dockerfile and push it where your nodes can pull it.
  repository: key-ip-sentinel
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets, used for the bundled stores too.
  pullSecrets: []

# The LLM gateway behind Sentinel.
gateway:
  # DOWNSTREAM_URL, such as http://new-api.gateway.svc:3000.
  url: ""
  # How it reads keys: new-api, litellm or generic. Fixed once the database exists.
  kind: new-api
  # OPEN_PATHS: prefixes of its own console and login, where nothing is bound. Empty keeps the
  # default for its kind, and [none] leaves no path open.
  openPaths: []
  # EXTRA_KEY_HEADERS and EXTRA_KEY_PARAMETERS: further places from which it reads keys.
  extraKeyHeaders: []
  extraKeyParameters: []
  # These three are for learning owners, which secrets.gatewayDbUrl or gatewayAdminKey turns on.
  # GATEWAY_ADMIN_URL: LiteLLM's admin API. Default: url.
  adminUrl: ""
  # GATEWAY_SYNC_SECONDS: how often the gateway is read. 0 keeps the default, 60.
  syncSeconds: 0
  # GATEWAY_SETTLE_SECONDS: how late the gateway may charge for a use. 0 keeps the default, 900.
  settleSeconds: 0

# PUBLIC_URL: Sentinel's address as key holders know it, such as https://api.example.com, for the
# links of self-service. Default: that of the Ingress, if it has one host and lists it under tls.
publicUrl: ""

# Where the true client address comes from. It has no default, because a wrong guess would bind
# every key to a proxy and protect nothing.
clientAddress:
  # loadBalancer:  the TCP peer, behind a load balancer that passes packets through.
  # proxyProtocol: the PROXY protocol header of a TCP load balancer.
  # header:        an HTTP header, written by a Gateway, an Ingress controller or another proxy.
  source: ""
  # The addresses and networks that the proxy connects from. For proxyProtocol and header.
  trustedProxies: []
  # The header that the proxy writes, such as X-Forwarded-For. For header.
  header: ""

# The Service that clients reach.
service:
  # Default: ClusterIP when the source is header, else LoadBalancer.
  type: ""
  port: 80
  annotations: {}
  loadBalancerClass: ""
  # Networks with their prefix, such as 192.0.2.10/32.
  loadBalancerSourceRanges: []

# Either of these needs clientAddress.source=header.
httpRoute:
  enabled: false
  parentRefs: []
  hostnames: []
  annotations: {}
ingress:
  enabled: false
  className: ""
  hosts: []
  tls: []
  annotations: {}

# The console and admin API. By default only `kubectl port-forward` reaches them.
admin:
  # CONSOLE_URL, for the links in alerts. Default: as for publicUrl, from admin.ingress.
  consoleUrl: ""
  # ADMIN_ALLOWED_IPS; empty is any. A port-forward comes from 127.0.0.1.
  allowedIps: []
  # The proxy in front of the admin port. Login lockouts and the audit log go by client address.
  trustedProxies: []
  header: X-Forwarded-For
  httpRoute:
    enabled: false
    parentRefs: []
    hostnames: []
    annotations: {}
  ingress:
    enabled: false
    className: ""
    hosts: []
    tls: []
    annotations: {}

# Give existingSecret or the values, not both. The chart generates none: a new HMAC secret on an
# upgrade or a GitOps render would orphan every binding.
secrets:
  # A Secret with the keys that are named in capitals below.
  existingSecret: ""
  # SENTINEL_HMAC_SECRET: 16 bytes or more. Keep it with the database's backups.
  hmacSecret: ""
  # FLEET_TOKENS, optional; comma-separated in a Secret. Each has 16 bytes or more. Replicas send the
  # first, and the control plane accepts any: docs/security.md has the steps of a rotation.
  fleetTokens: []
  # ADMIN_PASSWORD
  adminPassword: ""
  # ADMIN_JWT_SECRET: 16 bytes or more.
  adminJwtSecret: ""
  # PG_DSN, for an external PostgreSQL: a direct connection or a session-mode pooler.
  postgresDsn: ""
  # POSTGRES_PASSWORD, for the bundled PostgreSQL. It goes into a URL: letters, digits and ._~-
  postgresPassword: ""
  # REDIS_PASSWORD: needed for the bundled Redis, optional for an external one.
  redisPassword: ""
  # NATS_URL, for an external NATS. It may carry user:password@ or token@.
  natsUrl: ""
  # NATS_TOKEN, for the bundled NATS. It goes into a URL: letters, digits and ._~-
  natsToken: ""
  # GATEWAY_DB_URL, optional, with gateway.kind=new-api: its database, to learn owners from.
  # postgres://…, mysql://…, user:password@tcp(host:3306)/name or sqlite:PATH.
  gatewayDbUrl: ""
  # GATEWAY_ADMIN_KEY, optional, with gateway.kind=litellm: a key with the role proxy_admin_viewer.
  gatewayAdminKey: ""

dataplane:
  # Used only while autoscaling is off.
  replicas: 2
  # Without it a replica would start a worker for every core of its node.
  workerThreads: 2
  accessLog: false
  # A stopping replica goes on accepting for this long, until load balancers have dropped it.
  shutdownDelaySeconds: 15
  # Then it waits this long for open streams.
  shutdownGraceSeconds: 300
  autoscaling:
    enabled: true
    minReplicas: 2
    maxReplicas: 10
    # Percent of the CPU request. 0 is off.
    targetCpuUtilization: 70
    # Average of sentinel_open_requests per replica. 0 is off. Needs a custom-metrics adapter.
    targetOpenRequests: 0
    # Slow, because removing a replica cuts the streams that outlast its grace period.
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - type: Pods
          value: 1
          periodSeconds: 300
  # No CPU limit: throttling would stall every stream on the replica.
  resources:
    requests:
      cpu: 500m
      memory: 128Mi
    limits:
      memory: 1Gi
  # Any other setting, and the files that it names.
  extraEnv: []
  extraEnvFrom: []
  extraVolumes: []
  extraVolumeMounts: []
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}

controlplane:
  resources:
    requests:
      cpu: 100m
      memory: 128Mi
    limits:
      # An import is held in memory, and may have two million keys. A million take about 950 MiB,
      # so raise this before the largest.
      memory: 2Gi
  # Any other setting, and the files that it names.
  extraEnv: []
  extraEnvFrom: []
  extraVolumes: []
  extraVolumeMounts: []
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}

# MMDB files with providers and countries. The control plane holds them in memory, and one of them
# twice while it is replaced: allow for that in its memory limit.
geoip:
  # Their paths within the volume, such as GeoLite2-ASN.mmdb.
  files: []
  # A volume's source, such as {persistentVolumeClaim: {claimName: geoip}}.
  volume: {}

# For the pods of both planes.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile:
    type: RuntimeDefault

# A bundled store is one pod with no backup, meant for a trial. The values from `image` on apply
# only to it. Kubernetes refuses a later change of storage or storageClassName.
postgresql:
  # external or bundled
  mode: external
  image: postgres:17-alpine
  storage: 5Gi
  storageClassName: ""
  resources:
    requests:
      cpu: 100m
      memory: 256Mi
    limits:
      memory: 1Gi

redis:
  # none, external or bundled. With none, each replica counts limits by itself.
  mode: none
  # For external: host:port, or a redis:// or rediss:// URL without the password.
  address: ""
  image: redis:7.2-alpine
  resources:
    requests:
      cpu: 50m
      memory: 64Mi
    limits:
      memory: 512Mi

nats:
  # none, external or bundled. With none, events go to the control plane over gRPC.
  mode: none
  # For external: NATS_STREAM_REPLICAS, the copies of the event stream. 0 is 3 in a cluster, else 1.
  streamReplicas: 0
  image: nats:2.11-alpine
  # JetStream needs 512 MiB free for the event stream.
  storage: 5Gi
  storageClassName: ""
  resources:
    requests:
      cpu: 50m
      memory: 64Mi
    limits:
      memory: 512Mi

# gRPC and the bundled stores are open only to Sentinel's own pods. The lists hold NetworkPolicy peers.
networkPolicy:
  enabled: true
  # Who reaches the proxy port. Empty is anyone.
  proxyFrom: []
  # Who reaches the admin port. Empty is nobody; a port-forward still works.
  adminFrom: []
  # Who reads /metrics. Empty is nobody.
  metricsFrom:
    - namespaceSelector: {}

monitoring:
  # These two need the Prometheus Operator. Give them the labels that your Prometheus selects by.
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  prometheusRule:
    enabled: false
    labels: {}
  # ConfigMaps for Grafana's dashboard sidecar.
  dashboards:
    enabled: false
    labels:
      grafana_dashboard: "1"
    annotations: {}
