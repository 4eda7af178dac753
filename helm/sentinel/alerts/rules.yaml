# Read by the chart's PrometheusRule and by the Prometheus of the Compose stack.
groups:
  - name: sentinel-traffic
    rules:
      - alert: SentinelNoReplicas
        expr: absent(sentinel_open_requests)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No data plane replica reports metrics.
          description: Clients may be cut off. Check that the replicas run and that Prometheus reaches their ops port.

      - alert: SentinelKeysUnresolved
        expr: sum(rate(sentinel_requests_total{outcome="binding_unavailable"}[2m])) > 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: Requests get 503 because their key's binding cannot be looked up.
          description: Restore the control plane and its database. `sentinel-dataplane check` says what a replica cannot reach.

      - alert: SentinelFailingOpen
        expr: sum(increase(sentinel_requests_total{outcome="failed_open"}[5m])) > 0
        labels:
          severity: critical
        annotations:
          summary: Requests are forwarded without a check of their address.
          description: Restore the control plane and its database, then look for misuse in the gateway's log for this period.

      - alert: SentinelClientAddressUnknown
        expr: sum(rate(sentinel_requests_total{outcome="client_address_unknown"}[2m])) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A trusted proxy sends requests without the client's address.
          description: Make the proxy write the header that CLIENT_IP_HEADER names, or take it out of TRUSTED_PROXY_IPS.

      - alert: SentinelGatewayFailing
        expr: >-
          sum(rate(sentinel_requests_total{outcome=~"gateway_unreachable|gateway_timeout"}[5m]))
          / sum(rate(sentinel_requests_total[5m])) > 0.05
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The gateway does not answer more than 5% of requests.
          description: Check the gateway, and that DOWNSTREAM_URL reaches it from a replica.

      - alert: SentinelOverloaded
        expr: sum(increase(sentinel_requests_total{outcome="overloaded"}[10m])) > 0
        labels:
          severity: critical
        annotations:
          summary: Requests get 503 because a replica has run out of file descriptors.
          description: Raise the hard limit on its open files, or add a replica.

      - alert: SentinelServedWithoutKey
        expr: sum(increase(sentinel_served_without_key_total[1h])) > 0
        labels:
          severity: warning
        annotations:
          summary: The gateway serves requests in which Sentinel sees no key, so no binding covers them.
          description: >-
            The console's dashboard shows a sample path. Name the key's place in EXTRA_KEY_HEADERS or
            EXTRA_KEY_PARAMETERS, add a login's path to OPEN_PATHS, or switch on require_key.

      - alert: SentinelUsedAround
        expr: sum(increase(sentinel_used_around_total[1h])) > 0
        labels:
          severity: critical
        annotations:
          summary: The gateway charged a key for use that did not pass through Sentinel.
          description: Check first that the gateway's own port is closed. Find "used_around" in the audit log for the keys and times.

      - alert: SentinelKeyClash
        expr: sum(increase(sentinel_moves_total{kind="clash"}[1h])) > 0
        labels:
          severity: warning
        annotations:
          summary: A roaming key was in use at two addresses, and has stopped roaming.
          description: Find "clashed" in the audit log. Replace the key, or give it a second slot if both are its owner's.

      - alert: SentinelManyRefusals
        expr: >-
          sum(rate(sentinel_requests_total{outcome=~"ip_not_allowed|first_use_not_allowed"}[5m]))
          / sum(rate(sentinel_requests_total[5m])) > 0.25
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: More than a quarter of requests are refused for their address.
          description: Read the intercept log. One key means a leak; many keys mean that a proxy or an office changed its address.

      - alert: SentinelSlow
        expr: histogram_quantile(0.9, sum by (le) (rate(sentinel_added_seconds_bucket[5m]))) > 0.1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Sentinel adds more than 100 ms to one request in ten.
          description: Look at the look-up tiers on the health dashboard, then at Redis's latency and the replicas' CPU.

  - name: sentinel-health
    rules:
      - alert: SentinelControlPlaneDown
        expr: absent(sentinel_controlplane_active == 1)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No control plane is active, so new keys cannot bind and admins cannot ban.
          description: Read its log and run `sentinel-controlplane check`. It needs PostgreSQL, and the lock that an older one may hold. After an upgrade, let it finish its migration.

      - alert: SentinelDependencyDown
        expr: min by (dependency) (sentinel_dependency_up) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Sentinel cannot reach {{ $labels.dependency }}.
          description: Restore it before a second dependency fails. The health dashboard shows how many processes are cut off.

      - alert: SentinelReplicaBehind
        expr: max(sentinel_replicas{state="behind"}) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A connected replica has not confirmed the latest change.
          description: It may still serve a banned key. Find it in the console's list of replicas and restart it.

      - alert: SentinelEventsDropped
        expr: sum(increase(sentinel_events_dropped_total[10m])) > 0
        labels:
          severity: warning
        annotations:
          summary: A replica's event buffer overflowed, so the intercept log and the counts have gaps.
          description: Restore NATS or the control plane; either one can take the events.

      - alert: SentinelEventsNotStored
        expr: max(sentinel_event_stream_pending) > 100
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Event batches pile up in JetStream, so intercepts and their alerts are late.
          description: Look for errors in the control plane's log, and at the database's load and free space.

      - alert: SentinelWebhookFailing
        expr: max(sentinel_alert_outbox) > 0 and sum(increase(sentinel_webhook_deliveries_total{result="failed"}[1h])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Alerts about stolen keys do not reach the webhook.
          description: Send a test alert from the console's settings to see what the receiver answers.

      - alert: SentinelGatewaySyncFailing
        expr: >-
          sum(increase(sentinel_gateway_syncs_total{result="failed"}[20m])) > 0
          unless sum(increase(sentinel_gateway_syncs_total{result="ok"}[2m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The gateway's keys cannot be read, so owners go stale and use around Sentinel goes unnoticed.
          description: The console's Owners page and `sentinel-controlplane check` name the cause. Traffic is not affected.

      - alert: SentinelClockInDoubt
        expr: max(sentinel_clock_in_doubt) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The control plane's clock has jumped ahead, so nothing is archived or pruned.
          description: Correct the clock. If it is right, wait until the keys in use have been seen again, then call POST /clock/confirm.

      - alert: SentinelLogLinesDropped
        expr: >-
          sum(increase(sentinel_log_dropped_total[10m])) > 0
          or sum(increase(sentinel_access_log_dropped_total[10m])) > 0
        labels:
          severity: warning
        annotations:
          summary: Lines of the log or of the access log are being lost.
          description: Restart whatever collects the process's output, or make room on its disk. The health dashboard names the process.

      - alert: SentinelAdminLockout
        expr: sum(increase(sentinel_admin_logins_total{result="locked"}[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: An address is locked out of the admin login and still trying.
          description: Find it in the audit log. If it is not yours, set ADMIN_ALLOWED_IPS.
