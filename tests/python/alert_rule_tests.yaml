# For `promtool test rules`. Each check lists all the alerts that fire at that moment.
rule_files:
  - ../../helm/sentinel/alerts/rules.yaml
evaluation_interval: 1m

tests:
  - name: a healthy fleet with a few thieves is quiet
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x60}
      - {series: 'sentinel_controlplane_active', values: 1x60}
      - {series: 'sentinel_requests_total{outcome="allowed"}', values: 0+1000x60}
      - {series: 'sentinel_requests_total{outcome="ip_not_allowed"}', values: 0+100x60}
      - {series: 'sentinel_requests_total{outcome="gateway_timeout"}', values: 0+10x60}
      - {series: 'sentinel_requests_total{outcome="failed_open"}', values: 3x60}
      - {series: 'sentinel_requests_total{outcome="overloaded"}', values: 3x60}
      - {series: 'sentinel_requests_total{outcome="key_required"}', values: 0+100x60}
      - {series: 'sentinel_served_without_key_total', values: 3x60}
      - {series: 'sentinel_moves_total{kind="roamed"}', values: 0+1x60}
      - {series: 'sentinel_moves_total{kind="returned"}', values: 0+1x60}
      - {series: 'sentinel_moves_total{kind="clash"}', values: 3x60}
      - {series: 'sentinel_log_dropped_total', values: 3x60}
      - {series: 'sentinel_clock_in_doubt', values: 0x60}
      - {series: 'sentinel_used_around_total', values: 3x60}
      - {series: 'sentinel_gateway_syncs_total{result="ok"}', values: 0x60}
      - {series: 'sentinel_gateway_syncs_total{result="failed"}', values: 0x60}
      - {series: 'sentinel_dependency_up{dependency="redis"}', values: 1x60}
      - {series: 'sentinel_added_seconds_bucket{le="0.001"}', values: 0+990x60}
      - {series: 'sentinel_added_seconds_bucket{le="+Inf"}', values: 0+1000x60}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: []

  - name: nothing reports
    interval: 1m
    input_series:
      - {series: 'up', values: 0x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples: []
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="SentinelNoReplicas"}', value: 1}
          - {labels: '{alertname="SentinelControlPlaneDown"}', value: 1}

  - name: a handover is quiet, but a control plane that never gets the lock is not
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x60}
      - {series: 'sentinel_controlplane_active', values: 1 1 0 1 1 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: []
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="SentinelControlPlaneDown"}', value: 1}

  - name: an outage, with failsafe_mode closed
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x60}
      - {series: 'sentinel_controlplane_active', values: 1x60}
      - {series: 'sentinel_requests_total{outcome="binding_unavailable"}', values: 0+10x60}
      - {series: 'sentinel_dependency_up{dependency="redis"}', values: 0x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="SentinelKeysUnresolved"}', value: 1}
          - {labels: '{alertname="SentinelDependencyDown"}', value: 1}

  - name: one request that fails open, one dropped event or one lockout is enough
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x60}
      - {series: 'sentinel_controlplane_active', values: 1x60}
      - {series: 'sentinel_requests_total{outcome="failed_open"}', values: 0x4 1x50}
      - {series: 'sentinel_events_dropped_total', values: 0x4 1x50}
      - {series: 'sentinel_admin_logins_total{result="locked"}', values: 0x4 1x50}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="SentinelFailingOpen"}', value: 1}
          - {labels: '{alertname="SentinelEventsDropped"}', value: 1}
          - {labels: '{alertname="SentinelAdminLockout"}', value: 1}
      - expr: *firing
        eval_time: 25m
        exp_samples: []

  - name: a proxy that sends no address, and a failing gateway
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x60}
      - {series: 'sentinel_controlplane_active', values: 1x60}
      - {series: 'sentinel_requests_total{outcome="allowed"}', values: 0+100x60}
      - {series: 'sentinel_requests_total{outcome="client_address_unknown"}', values: 0+1x60}
      - {series: 'sentinel_requests_total{outcome="gateway_unreachable"}', values: 0+10x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="SentinelClientAddressUnknown"}', value: 1}
          - {labels: '{alertname="SentinelGatewayFailing"}', value: 1}

  - name: lasting refusals and slow look-ups
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x60}
      - {series: 'sentinel_controlplane_active', values: 1x60}
      - {series: 'sentinel_requests_total{outcome="allowed"}', values: 0+100x60}
      - {series: 'sentinel_requests_total{outcome="ip_not_allowed"}', values: 0+50x60}
      - {series: 'sentinel_added_seconds_bucket{le="0.1"}', values: 0+50x60}
      - {series: 'sentinel_added_seconds_bucket{le="1"}', values: 0+100x60}
      - {series: 'sentinel_added_seconds_bucket{le="+Inf"}', values: 0+100x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="SentinelManyRefusals"}', value: 1}
          - {labels: '{alertname="SentinelSlow"}', value: 1}

  - name: a replica that lags, and a stream that nobody drains
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x60}
      - {series: 'sentinel_controlplane_active', values: 1x60}
      - {series: 'sentinel_replicas{state="behind"}', values: 1x60}
      - {series: 'sentinel_event_stream_pending', values: 0+200x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="SentinelReplicaBehind"}', value: 1}
          - {labels: '{alertname="SentinelEventsNotStored"}', value: 1}

  - name: a webhook fails until its outbox drains
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x60}
      - {series: 'sentinel_controlplane_active', values: 1x60}
      - {series: 'sentinel_alert_outbox', values: 1x24 0x30}
      - {series: 'sentinel_webhook_deliveries_total{result="failed"}', values: 0+1x24 24x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="SentinelWebhookFailing"}', value: 1}
      - expr: *firing
        eval_time: 26m
        exp_samples: []

  - name: one unseen key or one clash shows for an hour
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x90}
      - {series: 'sentinel_controlplane_active', values: 1x90}
      - {series: 'sentinel_served_without_key_total', values: 0x4 1x85}
      - {series: 'sentinel_moves_total{kind="clash"}', values: 0x4 1x85}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="SentinelServedWithoutKey"}', value: 1}
          - {labels: '{alertname="SentinelKeyClash"}', value: 1}
      - expr: *firing
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="SentinelServedWithoutKey"}', value: 1}
          - {labels: '{alertname="SentinelKeyClash"}', value: 1}
      - expr: *firing
        eval_time: 70m
        exp_samples: []

  - name: a replica runs out of file descriptors once
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x90}
      - {series: 'sentinel_controlplane_active', values: 1x90}
      - {series: 'sentinel_requests_total{outcome="overloaded"}', values: 0x4 1x85}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="SentinelOverloaded"}', value: 1}
      - expr: *firing
        eval_time: 20m
        exp_samples: []

  - name: a clock is in doubt until it is confirmed
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x90}
      - {series: 'sentinel_controlplane_active', values: 1x90}
      - {series: 'sentinel_clock_in_doubt', values: 1x19 0x70}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="SentinelClockInDoubt"}', value: 1}
      - expr: *firing
        eval_time: 21m
        exp_samples: []

  - name: either log loses lines, and the access log's metric may be absent
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x90}
      - {series: 'sentinel_controlplane_active', values: 1x90}
      - {series: 'sentinel_log_dropped_total', values: 0x4 9x85}
      - {series: 'sentinel_access_log_dropped_total', values: _x30 0x9 9x45}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="SentinelLogLinesDropped"}', value: 1}
      - expr: *firing
        eval_time: 35m
        exp_samples: []
      - expr: *firing
        eval_time: 42m
        exp_samples:
          - {labels: '{alertname="SentinelLogLinesDropped"}', value: 1}

  - name: one use around Sentinel is reported for an hour
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x90}
      - {series: 'sentinel_controlplane_active', values: 1x90}
      - {series: 'sentinel_used_around_total', values: 0x4 1x85}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="SentinelUsedAround"}', value: 1}
      - expr: *firing
        eval_time: 70m
        exp_samples: []

  - name: reads of the gateway fail from minute 11 to 40
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x90}
      - {series: 'sentinel_controlplane_active', values: 1x90}
      - {series: 'sentinel_gateway_syncs_total{result="ok"}', values: 0+1x10 10x29 11+1x49}
      - {series: 'sentinel_gateway_syncs_total{result="failed"}', values: 0x10 1+1x29 30x49}
    promql_expr_test:
      - expr: *firing
        eval_time: 25m
        exp_samples: []
      - expr: *firing
        eval_time: 28m
        exp_samples:
          - {labels: '{alertname="SentinelGatewaySyncFailing"}', value: 1}
      - expr: *firing
        eval_time: 42m
        exp_samples: []

  - name: reads that fail now and then are no alert
    interval: 1m
    input_series:
      - {series: 'sentinel_open_requests', values: 0x90}
      - {series: 'sentinel_controlplane_active', values: 1x90}
      - {series: 'sentinel_gateway_syncs_total{result="ok"}', values: 0+1x90}
      - {series: 'sentinel_gateway_syncs_total{result="failed"}', values: 0+1x90}
    promql_expr_test:
      - expr: *firing
        eval_time: 60m
        exp_samples: []
