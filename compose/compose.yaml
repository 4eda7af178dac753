# A fleet on one Linux host; see docs/compose.md.
#
# The stores' names start with "sentinel-" because the replicas also join the gateway's network,
# where "redis" or "postgres" may be the gateway's own.
name: sentinel

x-service: &service
  restart: unless-stopped
  logging:
    driver: local

x-unprivileged: &unprivileged
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-plane: &plane
  <<: [*service, *unprivileged]
  image: ${SENTINEL_IMAGE:?}
  # No image is published, so whatever a registry has under this name is someone else's.
  pull_policy: never

x-shared-settings: &shared-settings
  SENTINEL_HMAC_SECRET: ${SENTINEL_HMAC_SECRET:?}
  GATEWAY: ${GATEWAY:?}
  DOWNSTREAM_URL: ${DOWNSTREAM_URL:?}
  FLEET_TOKENS: ${FLEET_TOKENS:-}
  PUBLIC_URL: ${PUBLIC_URL:-}
  REDIS_ADDR: sentinel-redis:6379
  REDIS_PASSWORD: ${REDIS_PASSWORD:?}
  NATS_URL: nats://${NATS_TOKEN:?}@sentinel-nats:4222
  # The host's address on the stack's network, which nginx connects from.
  TRUSTED_PROXY_IPS: ${SUBNET_PREFIX:?}.1
  CLIENT_IP_HEADER: X-Real-IP

# The image has no HTTP client, so bash asks for /readyz.
x-readiness: &readiness
  test:
    - CMD
    - bash
    - -c
    - >-
      exec 3<>"/dev/tcp/127.0.0.1/$${DATAPLANE_OPS_PORT:-$$CONTROLPLANE_OPS_PORT}"
      && printf 'GET /readyz HTTP/1.0\r\n\r\n' >&3
      && read -r _ status _ <&3
      && [ "$$status" = 200 ]
  interval: 5s
  timeout: 3s
  start_period: 60s

x-dataplane: &dataplane
  <<: *plane
  command: [sentinel-dataplane]
  env_file:
    - {path: dataplane.env, required: false}
  environment:
    <<: *shared-settings
    CONTROLPLANE_URL: http://sentinel-controlplane:7002
    APP_PORT: "7000"
    DATAPLANE_OPS_PORT: "7090"
    SHUTDOWN_GRACE_SECONDS: "300"
  # Longer than SHUTDOWN_GRACE_SECONDS. Docker's default of 10 s would cut open streams.
  stop_grace_period: 315s
  healthcheck: *readiness
  depends_on: [sentinel-controlplane]

services:
  nginx:
    <<: [*service, *unprivileged]
    image: nginx:1.28-alpine
    # A published port can go through Docker's NAT, which would give every client one address.
    network_mode: host
    user: nginx
    command: [nginx, -c, /tmp/nginx.conf]
    environment:
      NGINX_ENVSUBST_OUTPUT_DIR: /tmp
      PUBLIC_PORT: ${PUBLIC_PORT:?}
      CONSOLE_PORT: ${CONSOLE_PORT:-7001}
      SUBNET_PREFIX: ${SUBNET_PREFIX:?}
    volumes:
      - ./nginx.conf.template:/etc/nginx/templates/nginx.conf.template:ro
    tmpfs: ["/tmp:mode=1777"]
    # Unlike Sentinel, nginx does not raise its own limit, which may be 1,024.
    ulimits:
      nofile: 65536
    stop_grace_period: 315s
    depends_on: [sentinel-dataplane-1, sentinel-dataplane-2]

  # Fixed addresses, because nginx on the host network cannot use Docker's DNS.
  sentinel-controlplane:
    <<: *plane
    command: [sentinel-controlplane]
    env_file:
      - {path: controlplane.env, required: false}
    environment:
      <<: *shared-settings
      PG_DSN: postgres://sentinel:${POSTGRES_PASSWORD:?}@sentinel-postgresql:5432/sentinel
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?}
      ADMIN_JWT_SECRET: ${ADMIN_JWT_SECRET:?}
      ADMIN_ALLOWED_IPS: ${ADMIN_ALLOWED_IPS:?}
      CONSOLE_URL: ${CONSOLE_URL:-}
      GEOIP_FILES: ${GEOIP_FILES:-}
      # To reach the gateway with these, it also needs sync.override.yaml.
      GATEWAY_DB_URL: ${GATEWAY_DB_URL:-}
      GATEWAY_ADMIN_KEY: ${GATEWAY_ADMIN_KEY:-}
      GATEWAY_ADMIN_URL: ${GATEWAY_ADMIN_URL:-}
      GATEWAY_SYNC_SECONDS: ${GATEWAY_SYNC_SECONDS:-}
      GATEWAY_SETTLE_SECONDS: ${GATEWAY_SETTLE_SECONDS:-}
      ADMIN_PORT: "7001"
      GRPC_PORT: "7002"
      CONTROLPLANE_OPS_PORT: "7091"
    # The folder, since a file that is mounted by itself never sees its replacement.
    volumes:
      - ./geoip:/geoip:ro
    healthcheck:
      <<: *readiness
      # It is unready while it migrates the database, and `up --wait` must not give up meanwhile.
      start_period: 30m
    depends_on:
      sentinel-postgresql: {condition: service_healthy}
      sentinel-redis: {condition: service_started}
      sentinel-nats: {condition: service_started}
    networks:
      default:
        ipv4_address: ${SUBNET_PREFIX:?}.10

  sentinel-dataplane-1:
    <<: *dataplane
    hostname: sentinel-dataplane-1
    networks:
      default:
        ipv4_address: ${SUBNET_PREFIX:?}.11
      shared_network: {}

  sentinel-dataplane-2:
    <<: *dataplane
    hostname: sentinel-dataplane-2
    networks:
      default:
        ipv4_address: ${SUBNET_PREFIX:?}.12
      shared_network: {}

  sentinel-postgresql:
    <<: *service
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: sentinel
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgresql:/var/lib/postgresql/data
    # Over TCP: while the image sets the database up, a temporary server answers on the socket.
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=sentinel]
      interval: 5s
      start_period: 60s

  sentinel-redis:
    <<: *service
    image: redis:7.2-alpine
    # Nothing is saved: the control plane rebuilds the mirror from the database.
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?}"]

  sentinel-nats:
    <<: *service
    image: nats:2.11-alpine
    command: [nats-server, --port, "4222", --jetstream, --store_dir, /data, --auth, "${NATS_TOKEN:?}"]
    volumes:
      - nats:/data

  prometheus:
    <<: *service
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../helm/sentinel/alerts/rules.yaml:/etc/prometheus/rules.yaml:ro
      - prometheus:/prometheus

  grafana:
    <<: *service
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:9091:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?}
    volumes:
      - ./grafana/datasources.yaml:/etc/grafana/provisioning/datasources/sentinel.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/sentinel.yaml:ro
      - ../helm/sentinel/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]

networks:
  default:
    ipam:
      config:
        - subnet: ${SUBNET_PREFIX:?}.0/24
          gateway: ${SUBNET_PREFIX:?}.1
          # Other containers get addresses from the upper half, so none takes a fixed one.
          ip_range: ${SUBNET_PREFIX:?}.128/25
  shared_network:
    external: true

volumes:
  postgresql: {}
  nats: {}
  prometheus: {}
  grafana: {}
