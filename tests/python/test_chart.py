"""What the chart renders, checked without running it."""

import base64
import json
import tomllib

import helm_python
import kubernetes_validate
import pytest
import yaml

from harness.chart import (
    RELEASED,
    VALUE_SETS,
    container,
    filled_in,
    notes,
    render,
    values,
    with_released_values,
)
from harness.paths import CHART, ROOT

OLDEST_AND_NEWEST_KUBERNETES = ["1.27", "1.37"]
CUSTOM_KINDS = {"HTTPRoute", "PrometheusRule", "ServiceMonitor"}
HELM_WARNING = 2

every_value_set = pytest.mark.parametrize("value_set", VALUE_SETS)


def settings_of(plane, values):
    return render(values).named("ConfigMap", f"sentinel-{plane}")["data"]


@every_value_set
def test_helm_lints_it_without_a_warning(value_set):
    report = helm_python.lint(CHART, values(value_set), strict=True)
    assert report["errors"] == []
    assert [note for note in report["messages"] if note["severity"] >= HELM_WARNING] == []


@every_value_set
@pytest.mark.parametrize("version", OLDEST_AND_NEWEST_KUBERNETES)
def test_objects_match_the_kubernetes_schemas(value_set, version):
    for manifest in render(values(value_set)):
        if manifest["kind"] not in CUSTOM_KINDS:
            kubernetes_validate.validate(manifest, version, strict=True)


@every_value_set
def test_an_upgrade_renders_what_the_install_did(value_set):
    upgrade = render(values(value_set), is_install=False, is_upgrade=True, revision=2)
    assert upgrade == render(values(value_set))


@every_value_set
def test_every_pod_is_unprivileged_and_bounded(value_set):
    for workload in render(values(value_set)).workloads():
        pod = workload["spec"]["template"]["spec"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["enableServiceLinks"] is False
        assert pod["automountServiceAccountToken"] is False
        assert container(workload)["resources"]["limits"]["memory"]
        assert container(workload)["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }


@every_value_set
def test_replicas_get_no_database_or_admin_secret(value_set):
    replica = container(render(values(value_set)).named("Deployment", "sentinel-dataplane"))
    allowed = {"SENTINEL_HMAC_SECRET", "FLEET_TOKENS", "REDIS_PASSWORD", "NATS_URL", "NATS_TOKEN"}
    assert {variable["name"] for variable in replica["env"]} <= allowed
    assert replica["envFrom"] == [{"configMapRef": {"name": "sentinel-dataplane"}}]


@every_value_set
def test_only_the_proxy_port_is_public_and_it_keeps_the_peer_address(value_set):
    for service in render(values(value_set)).of_kind("Service"):
        if service["spec"].get("type", "ClusterIP") != "ClusterIP":
            assert [port["targetPort"] for port in service["spec"]["ports"]] == ["proxy"]
            assert service["spec"]["externalTrafficPolicy"] == "Local"


def test_network_policies_admit_only_each_port_s_clients():
    manifests = render(values("trial", {"networkPolicy.metricsFrom": []}))

    def pod(selector):
        return container(manifests.selected_by(selector["matchLabels"]))["name"]

    admitted = {
        (pod(policy["spec"]["podSelector"]), rule["ports"][0]["port"]): [
            pod(peer["podSelector"]) for peer in rule.get("from", [])
        ]
        or "anyone"
        for policy in manifests.of_kind("NetworkPolicy")
        for rule in policy["spec"]["ingress"]
    }
    assert admitted == {
        ("dataplane", 7000): "anyone",
        ("controlplane", 7002): ["dataplane"],
        ("postgresql", 5432): ["controlplane"],
        ("redis", 6379): ["dataplane", "controlplane"],
        ("nats", 4222): ["dataplane", "controlplane"],
    }


def test_the_autoscaler_alone_sets_the_number_of_replicas():
    scaled, fixed = render(values("trial")), render(values("ingress"))
    assert "replicas" not in scaled.named("Deployment", "sentinel-dataplane")["spec"]
    assert fixed.named("Deployment", "sentinel-dataplane")["spec"]["replicas"] == 1
    guards = ["HorizontalPodAutoscaler", "PodDisruptionBudget"]
    assert (len(scaled.of_kind(*guards)), len(fixed.of_kind(*guards))) == (2, 0)


def test_kubernetes_waits_longer_than_a_replica_drains():
    manifests = render(values("trial", {"dataplane.shutdownGraceSeconds": 3600}))
    settings = manifests.named("ConfigMap", "sentinel-dataplane")["data"]
    drain = int(settings["SHUTDOWN_DELAY_SECONDS"]) + int(settings["SHUTDOWN_GRACE_SECONDS"])
    pod = manifests.named("Deployment", "sentinel-dataplane")["spec"]["template"]["spec"]
    assert 3600 < drain < pod["terminationGracePeriodSeconds"]


def test_the_old_control_plane_may_stop_before_the_new_one_is_ready():
    spec = render(values("trial")).named("Deployment", "sentinel-controlplane")["spec"]
    assert spec["strategy"]["rollingUpdate"]["maxUnavailable"] == spec["replicas"] == 1


@pytest.mark.parametrize(
    ("change", "restarted"),
    [
        ({"gateway.url": "http://other.gateway.svc"}, ["dataplane"]),
        ({"secrets.adminPassword": "another"}, ["controlplane"]),
        ({"gateway.kind": "generic"}, ["controlplane", "dataplane"]),
        ({"secrets.fleetTokens": ["a" * 16]}, ["controlplane", "dataplane"]),
        ({"gateway.openPaths": ["/login"]}, ["dataplane"]),
        ({"secrets.gatewayAdminKey": "sk-viewer"}, ["controlplane"]),
        ({"gateway.syncSeconds": 30}, ["controlplane"]),
        ({"admin.consoleUrl": "https://example.com"}, ["controlplane"]),
        ({"geoip": {"files": ["a.mmdb"], "volume": {"emptyDir": {}}}}, ["controlplane"]),
        ({"publicUrl": "https://example.com"}, ["controlplane", "dataplane"]),
    ],
)
def test_a_change_restarts_only_the_planes_that_read_it(change, restarted):
    before, after = render(values("ingress")), render(values("ingress", change))
    assert [container(new)["name"] for new in after.workloads() if new not in before] == restarted


def test_both_planes_get_the_fleet_s_tokens_in_order_and_start_without_them():
    tokens = ["new" * 6, "old" * 6]
    manifests = render(values("ingress", {"secrets.fleetTokens": tokens}))
    stored = manifests.named("Secret", "sentinel")["data"]["FLEET_TOKENS"]
    assert base64.b64decode(stored).decode() == ",".join(tokens)
    reference = {"secretKeyRef": {"name": "sentinel", "key": "FLEET_TOKENS", "optional": True}}
    for plane in ["sentinel-dataplane", "sentinel-controlplane"]:
        env = container(manifests.named("Deployment", plane))["env"]
        assert {"name": "FLEET_TOKENS", "valueFrom": reference} in env


@pytest.mark.parametrize(
    ("kind", "value", "name"),
    [
        ("new-api", "secrets.gatewayDbUrl", "GATEWAY_DB_URL"),
        ("litellm", "secrets.gatewayAdminKey", "GATEWAY_ADMIN_KEY"),
    ],
)
def test_the_gateway_s_secret_is_optional_and_only_in_the_secret(kind, value, name):
    secret = 'reader:p"$(a) #ss@tcp(mysql:3306)/new-api'
    manifests = render(values("ingress", {"gateway.kind": kind, value: secret}))
    assert base64.b64decode(manifests.named("Secret", "sentinel")["data"][name]).decode() == secret
    assert "reader" not in json.dumps(manifests)
    reference = {"secretKeyRef": {"name": "sentinel", "key": name, "optional": True}}
    env = container(manifests.named("Deployment", "sentinel-controlplane"))["env"]
    assert {"name": name, "valueFrom": reference} in env


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {}),
        ({"gateway.kind": "litellm"}, {"DOWNSTREAM_URL": "http://new-api.gateway.svc:3000"}),
        (
            {"gateway.kind": "litellm", "gateway.adminUrl": "http://admin.gateway.svc"},
            {"GATEWAY_ADMIN_URL": "http://admin.gateway.svc"},
        ),
        (
            {"gateway.syncSeconds": 5, "gateway.settleSeconds": 3600},
            {"GATEWAY_SYNC_SECONDS": "5", "GATEWAY_SETTLE_SECONDS": "3600"},
        ),
    ],
)
def test_the_control_plane_learns_where_and_when_to_read_the_gateway(change, expected):
    settings = settings_of("controlplane", values("trial", change))
    names = [name for name in settings if name.startswith(("GATEWAY_", "DOWNSTREAM_"))]
    assert {name: settings[name] for name in names} == expected


@pytest.mark.parametrize("value_set", ["trial", "ingress", "gateway-api", "proxy-protocol"])
def test_released_values_render_the_same_however_they_are_given(value_set, tmp_path):
    given = values(value_set, chart=RELEASED / "helm")
    manifests = render(given)
    assert render(given, chart=with_released_values(tmp_path)) == manifests

    def merged(under, over):
        if not isinstance(under, dict):
            return over
        return under | {key: merged(under.get(key), value) for key, value in over.items()}

    edited_copy = merged(yaml.safe_load((RELEASED / "helm/values.yaml").read_text()), given)
    assert render(edited_copy) == manifests
    assert helm_python.lint(CHART, edited_copy, strict=True)["errors"] == []


def test_a_setting_that_had_no_value_of_its_own_still_goes_through_extra_env():
    variable = {"name": "EXTRA_KEY_HEADERS", "value": "x-token"}
    manifests = render(values("trial", {"dataplane.extraEnv": [variable]}, RELEASED / "helm"))
    assert variable in container(manifests.named("Deployment", "sentinel-dataplane"))["env"]


def test_the_gateway_keeps_its_open_paths_unless_others_are_given():
    assert "OPEN_PATHS" not in settings_of("dataplane", values("trial"))
    closed = values("trial", {"gateway.openPaths": ["none"]})
    assert settings_of("dataplane", closed)["OPEN_PATHS"] == "none"


@pytest.mark.parametrize("plane", ["dataplane", "controlplane"])
def test_both_planes_get_the_number_of_stream_copies(plane):
    assert "NATS_STREAM_REPLICAS" not in settings_of(plane, values("gateway-api"))
    five = values("gateway-api", {"nats.streamReplicas": 5})
    assert settings_of(plane, five)["NATS_STREAM_REPLICAS"] == "5"


@pytest.mark.parametrize(
    ("change", "url"),
    [
        ({}, "https://api.example.com"),
        ({"publicUrl": "http://[2001:db8::1]:8080/llm"}, "http://[2001:db8::1]:8080/llm"),
        ({"ingress.enabled": False}, None),
        ({"ingress.tls": []}, None),
        ({"ingress.tls": [{"secretName": "default"}]}, None),
        ({"ingress.hosts": ["plain.example.com"]}, None),
        ({"ingress.hosts": ["api.example.com", "llm.example.com"]}, None),
        ({"ingress.hosts": ["*.example.com"], "ingress.tls": [{"hosts": ["*.example.com"]}]}, None),
        ({"httpRoute": {"enabled": True, "parentRefs": [{"name": "public"}]}}, None),
    ],
)
def test_links_follow_the_ingress_only_where_it_leaves_no_doubt(change, url):
    given = values("ingress", change)
    assert settings_of("dataplane", given).get("PUBLIC_URL") == url
    assert settings_of("controlplane", given).get("PUBLIC_URL") == url
    assert (f"lead to {url}." if url else "Set publicUrl before") in notes(given)


def test_alerts_link_to_the_console_s_host_and_never_to_the_proxy_s():
    assert "CONSOLE_URL" not in settings_of("controlplane", values("ingress"))
    hosts = ["console.example.com"]
    exposed = {
        "admin.ingress": {"enabled": True, "hosts": hosts, "tls": [{"hosts": hosts}]},
        "admin.trustedProxies": ["10.244.0.0/16"],
        "networkPolicy.enabled": False,
    }
    derived = settings_of("controlplane", values("ingress", exposed))
    assert derived["CONSOLE_URL"] == "https://console.example.com"
    given = settings_of("controlplane", values("gateway-api"))
    assert given["CONSOLE_URL"] == "https://sentinel.internal.example.com"


def test_the_geoip_volume_stands_beside_the_control_plane_s_others():
    extras = {
        "controlplane.extraVolumes": [{"name": "ca", "secret": {"secretName": "ca"}}],
        "controlplane.extraVolumeMounts": [{"name": "ca", "mountPath": "/ca"}],
    }
    deployment = render(values("gateway-api", extras)).named("Deployment", "sentinel-controlplane")
    volumes = deployment["spec"]["template"]["spec"]["volumes"]
    assert [volume["name"] for volume in volumes] == ["ca", "geoip"]
    assert container(deployment)["volumeMounts"] == [
        {"name": "ca", "mountPath": "/ca"},
        {"name": "geoip", "mountPath": "/geoip", "readOnly": True},
    ]


def test_a_rollout_allows_for_a_long_migration():
    for deployment in render(values("trial")).of_kind("Deployment"):
        assert deployment["spec"]["progressDeadlineSeconds"] >= 30 * 60
    assert "migrated" in notes(values("trial"), is_install=False, is_upgrade=True, revision=2)
    assert "migrated" not in notes(values("trial"))


def test_every_path_of_the_public_host_goes_to_the_replicas():
    """Holders' pages are under /_sentinel/, beside the gateway's own paths."""
    [rule] = render(values("ingress")).named("Ingress", "sentinel-dataplane")["spec"]["rules"]
    [path] = rule["http"]["paths"]
    assert (path["path"], path["pathType"]) == ("/", "Prefix")
    assert path["backend"]["service"]["name"] == "sentinel-dataplane"

    [rule] = render(values("gateway-api")).named("HTTPRoute", "sentinel-dataplane")["spec"]["rules"]
    assert "matches" not in rule
    assert [backend["name"] for backend in rule["backendRefs"]] == ["sentinel-dataplane"]


def test_routes_lead_to_a_service_and_never_time_out():
    manifests = render(values("gateway-api"))
    routes = manifests.of_kind("HTTPRoute")
    assert len(routes) == 2
    for route in routes:
        [rule] = route["spec"]["rules"]
        [backend] = rule["backendRefs"]
        [port] = manifests.named("Service", backend["name"])["spec"]["ports"]
        assert port["port"] == backend["port"]
        assert rule["timeouts"] == {"request": "0s"}


def test_the_service_monitor_finds_both_ops_ports():
    manifests = render(values("gateway-api"))
    [monitor] = manifests.of_kind("ServiceMonitor")
    wanted = monitor["spec"]["selector"]["matchLabels"].items()
    scraped = [
        (container(manifests.selected_by(service["spec"]["selector"]))["name"], port["targetPort"])
        for service in manifests.of_kind("Service")
        for port in service["spec"]["ports"]
        if wanted <= service["metadata"]["labels"].items()
        and port["name"] == monitor["spec"]["endpoints"][0]["port"]
    ]
    assert scraped == [("controlplane", "ops"), ("dataplane", "ops")]
    assert monitor["metadata"]["labels"]["release"] == "kube-prometheus-stack"


def test_dashboards_reach_the_sidecar_unchanged():
    config_map = render(values("gateway-api")).named("ConfigMap", "sentinel-dashboards")
    assert config_map["metadata"]["labels"]["grafana_dashboard"] == "1"
    assert {name: json.loads(text) for name, text in config_map["data"].items()} == {
        file.name: json.loads(file.read_text()) for file in CHART.glob("dashboards/*")
    }


def test_extra_settings_and_scheduling_reach_the_pod():
    extras = {
        "image.pullSecrets": ["registry"],
        "dataplane.extraEnv": [{"name": "DOWNSTREAM_CA_FILE", "value": "/ca/ca.crt"}],
        "dataplane.extraEnvFrom": [{"configMapRef": {"name": "more"}}],
        "dataplane.extraVolumes": [{"name": "ca", "secret": {"secretName": "ca"}}],
        "dataplane.extraVolumeMounts": [{"name": "ca", "mountPath": "/ca"}],
        "dataplane.nodeSelector": {"pool": "edge"},
        "dataplane.tolerations": [{"key": "edge", "operator": "Exists"}],
        "dataplane.priorityClassName": "high",
        "dataplane.podLabels": {"team": "platform"},
        "dataplane.podAnnotations": {"owner": "platform"},
    }
    deployment = render(values("trial", extras)).named("Deployment", "sentinel-dataplane")
    kubernetes_validate.validate(deployment, OLDEST_AND_NEWEST_KUBERNETES[0], strict=True)
    rendered = json.dumps(deployment, sort_keys=True)
    for value in extras.values():
        # Without its brackets, since the chart's own entries may stand beside it.
        assert json.dumps(value, sort_keys=True).strip("[]{}") in rendered


def test_the_longest_release_name_gives_names_that_fit():
    for manifest in render(values("trial"), name="a" * 53):
        # A StatefulSet's pods get its name and an 11-character hash as a label.
        assert len(manifest["metadata"]["name"]) <= (
            52 if manifest["kind"] == "StatefulSet" else 63
        )


def test_the_chart_and_the_compose_stack_name_the_workspace_s_version():
    version = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]
    with helm_python.Chart.load(CHART) as chart:
        assert chart.metadata["appVersion"] == version
    assert filled_in(ROOT / "compose/.env.example")["SENTINEL_IMAGE"].endswith(f":{version}")
