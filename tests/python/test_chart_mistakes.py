"""Missing, unknown and contradictory values stop the render, with the reason."""

import re

import pytest
from helm_python.errors import HelmRenderError, HelmValuesError

from harness.chart import render, values


def test_a_bare_install_lists_all_that_is_missing():
    with pytest.raises(HelmRenderError) as error:
        render({})
    for name in ["clientAddress.source", "gateway.url", "hmacSecret", "postgresDsn"]:
        assert name in str(error.value)


@pytest.mark.parametrize(
    ("value_set", "change", "reason"),
    [
        ("trial", {"clientAddress.trustedProxies": ["10.0.0.0/8"]}, "the TCP peer is the client"),
        ("trial", {"clientAddress.header": "X-Real-IP"}, "reads no header"),
        ("trial", {"service.type": "ClusterIP"}, "service.type=ClusterIP contradicts"),
        ("trial", {"ingress.enabled": True}, "need clientAddress.source=header"),
        ("proxy-protocol", {"httpRoute.enabled": True}, "need clientAddress.source=header"),
        ("proxy-protocol", {"clientAddress.trustedProxies": []}, "bind to the proxy's address"),
        ("proxy-protocol", {"service.type": "NodePort"}, "need service.type=LoadBalancer"),
        ("ingress", {"clientAddress.trustedProxies": ["0.0.0.0/0"]}, "anyone claim any address"),
        ("ingress", {"clientAddress.header": ""}, "clientAddress.header is required"),
        ("ingress", {"ingress.hosts": []}, "ingress.hosts is required"),
        ("gateway-api", {"admin.httpRoute.parentRefs": []}, "admin.httpRoute.parentRefs"),
        ("gateway-api", {"admin.trustedProxies": []}, "lock out every admin"),
        ("gateway-api", {"networkPolicy.adminFrom": []}, "cannot reach the admin port"),
        ("trial", {"secrets.adminPassword": "x"}, "contradicts secrets.existingSecret"),
        ("trial", {"secrets.fleetTokens": ["a" * 16]}, "fleetTokens contradicts"),
        ("trial", {"secrets.gatewayDbUrl": "sqlite:/a.db"}, "gatewayDbUrl contradicts"),
        ("ingress", {"secrets.gatewayDbUrl": "sqlite:/a.db"}, "only with gateway.kind=new-api"),
        (
            "ingress",
            {"gateway.kind": "generic", "secrets.gatewayAdminKey": "sk-viewer"},
            "gatewayAdminKey goes only with gateway.kind=litellm",
        ),
        ("trial", {"gateway.adminUrl": "http://litellm"}, "adminUrl goes only with"),
        ("ingress", {"gateway.adminUrl": "http://litellm"}, "adminUrl would be ignored"),
        ("ingress", {"nats.mode": "bundled"}, "natsToken or secrets.existingSecret is required"),
        ("ingress", {"postgresql.mode": "bundled"}, "secrets.postgresDsn would be ignored"),
        ("trial", {"redis.address": "redis:6379"}, "redis.mode=external go together"),
        ("trial", {"redis.mode": "external"}, "redis.mode=external go together"),
        ("trial", {"nats.streamReplicas": 3}, "the bundled NATS is one node"),
        ("trial", {"gateway.openPaths": ["/api/", "/"]}, "holds /, under which no key"),
        ("trial", {"gateway.openPaths": ["/v1"]}, "holds /v1, under which no key"),
        ("trial", {"gateway.openPaths": ["/api/", "none"]}, "none beside other entries"),
        ("trial", {"geoip.files": ["asn.mmdb"]}, "geoip.volume go together"),
        ("gateway-api", {"geoip.files": []}, "geoip.volume go together"),
        ("gateway-api", {"controlplane.extraVolumes": [{"name": "geoip"}]}, "takes the name geoip"),
        (
            "gateway-api",
            {"controlplane.extraVolumeMounts": [{"name": "maps", "mountPath": "/geoip"}]},
            "and the path /geoip",
        ),
        ("trial", {"dataplane.autoscaling.minReplicas": 11}, "above maxReplicas"),
        ("trial", {"dataplane.autoscaling.targetCpuUtilization": 0}, "or targetOpenRequests"),
        ("trial", {"dataplane.resources.requests": None}, "requests.cpu, which is not set"),
        ("trial", {"dataplane.extraEnv": [{"name": "PROXY_PROTOCOL"}]}, "sets PROXY_PROTOCOL"),
        ("gateway-api", {"controlplane.extraEnv": [{"name": "PG_DSN"}]}, "chart sets already"),
        ("trial", {"dataplane.extraEnv": [{"name": "NATS_URL"}]}, "chart sets already"),
        (
            "trial",
            {"dataplane.extraEnvFrom": [{"secretRef": {"name": "sentinel"}}]},
            "admin secrets to the replicas",
        ),
    ],
)
def test_contradictions_are_explained(value_set, change, reason):
    with pytest.raises(HelmRenderError, match=re.escape(reason)):
        render(values(value_set, change))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("dataplane.autoscaling.minReplica", 3),
        ("clientAddress.source", "auto"),
        ("clientAddress.trustedProxies", ["ingress.example.com"]),
        ("service.loadBalancerSourceRanges", ["192.0.2.10"]),
        ("gateway.url", "new-api:3000"),
        ("gateway.openPaths", ["api/"]),
        ("gateway.openPaths", ["/api/*"]),
        ("gateway.openPaths", ["/api/,/v1/"]),
        ("gateway.extraKeyHeaders", ["X-Token: value"]),
        ("gateway.extraKeyParameters", ["?token="]),
        ("gateway.adminUrl", "litellm:4000"),
        ("gateway.syncSeconds", -1),
        ("gateway.settleSeconds", "15m"),
        ("publicUrl", "api.example.com"),
        ("publicUrl", "https://user:password@api.example.com"),
        ("admin.consoleUrl", "https://example.com/admin/ui/#/bindings"),
        ("nats.streamReplicas", 6),
        ("geoip.files", ["/var/lib/geoip/asn.mmdb"]),
        ("geoip.volume", {"claimName": "geoip"}),
        ("secrets.hmacSecret", "short"),
        ("secrets.fleetTokens", ["short"]),
        ("secrets.fleetTokens", ["two-tokens-in-one,list-entry"]),
        ("secrets.adminPassword", 7),
        ("secrets.postgresPassword", "breaks@the/url"),
        ("redis.address", "redis://:password@redis:6379"),
    ],
)
def test_the_schema_names_a_bad_value(path, value):
    with pytest.raises(HelmValuesError, match=path.split(".")[-1]):
        render(values("ingress", {path: value}))
