"""The real binaries run from the rendered chart and from the kustomization."""

import signal

import pytest

from harness import proxies
from harness.chart import RELEASED, filled_in, kustomize, render, values, with_released_values
from harness.clients import (
    OWNER,
    THIEF,
    Admin,
    assert_binds_and_refuses,
    bearer,
    chat,
    client_at,
    refusal,
)
from harness.cluster import Cluster
from harness.holders import assert_holders_help_themselves
from harness.owners import assert_asks_litellm, assert_knows_owners, write_owners
from harness.paths import CHART, ROOT
from harness.places import assert_knows_places, write_places
from harness.processes import free_port, run, wait_for
from harness.sentinel import SECRETS, STORE_SECRETS
from harness.servers import start_nats, start_postgres, start_redis

PUBLIC_URL = "https://api.example.com"


@pytest.fixture(params=["current", "released"])
def chart(request, tmp_path):
    return CHART if request.param == "current" else with_released_values(tmp_path)


@pytest.fixture
def secret(chart):
    """The user's own Secret, with the keys that the chart's release knows."""
    return SECRETS | STORE_SECRETS if chart == CHART else filled_in(RELEASED / "k8s/.env.example")


def admin_of(cluster):
    return Admin(f"http://127.0.0.1:{cluster.port_of('sentinel-admin')}", SECRETS["ADMIN_PASSWORD"])


def assert_protects_keys(processes, cluster, gateway, front=None, public_url=None):
    port = cluster.port_of("sentinel-dataplane")
    url = front(processes, port) if front else f"http://127.0.0.1:{port}"
    admin = admin_of(cluster)
    assert_binds_and_refuses(url, admin, gateway)
    assert_holders_help_themselves(url, admin, gateway, public_url)
    cluster.assert_checks_pass()


def smallest_fleet(gateway, dsn, overrides=None, chart=CHART):
    local = {
        "gateway.url": gateway.url,
        "clientAddress.trustedProxies": [proxies.PROXY],
        "secrets.hmacSecret": SECRETS["SENTINEL_HMAC_SECRET"],
        "secrets.adminPassword": SECRETS["ADMIN_PASSWORD"],
        "secrets.adminJwtSecret": SECRETS["ADMIN_JWT_SECRET"],
        "secrets.postgresDsn": dsn,
    }
    return render(values("ingress", local | (overrides or {}), chart), chart=chart)


def test_the_trial_runs_on_its_bundled_stores(processes, gateway, chart, secret):
    manifests = render(values("trial", {"gateway.url": gateway.url}, chart), chart=chart)
    assert_protects_keys(processes, Cluster(processes, manifests, secret), gateway)


@pytest.mark.parametrize(
    ("value_set", "front"),
    [("proxy-protocol", proxies.haproxy_proxy_v2), ("gateway-api", proxies.haproxy_forwarded_for)],
    ids=["proxy-protocol", "gateway-api"],
)
def test_production_runs_on_external_stores(processes, gateway, chart, secret, value_set, front):
    local = {
        "gateway.url": gateway.url,
        "clientAddress.trustedProxies": [proxies.PROXY],
        "redis.address": start_redis(processes),
    }
    stores = {"PG_DSN": start_postgres(processes, free_port()), "NATS_URL": start_nats(processes)}
    given = values(value_set, local, chart)
    cluster = Cluster(
        processes,
        render(given, chart=chart),
        {name: secret[name] for name in secret.keys() - STORE_SECRETS} | stores,
        claims={"geoip": write_places(processes.folder())},
    )
    assert_protects_keys(processes, cluster, gateway, front, given.get("publicUrl"))
    if "geoip" in given:
        assert_knows_places(admin_of(cluster))


def test_the_smallest_fleet_runs_on_secrets_given_as_values(processes, gateway, chart):
    manifests = smallest_fleet(gateway, start_postgres(processes, free_port()), chart=chart)
    cluster = Cluster(processes, manifests, existing_secret={})
    assert_protects_keys(processes, cluster, gateway, proxies.nginx_real_ip, PUBLIC_URL)


def test_the_gateway_s_open_paths_and_places_for_keys_take_effect(processes, gateway):
    described = {
        "gateway.openPaths": ["/login", "/balance/"],
        "gateway.extraKeyHeaders": ["X-First", "X-Token"],
        "gateway.extraKeyParameters": ["first", "token"],
    }
    manifests = smallest_fleet(gateway, start_postgres(processes, free_port()), described)
    cluster = Cluster(processes, manifests, existing_secret={})
    url, key = f"http://127.0.0.1:{cluster.port_of('sentinel-dataplane')}", gateway.issue_key()

    with client_at(THIEF) as thief:
        assert thief.get(f"{url}/balance/", headers=bearer(key)).status_code == 200
        assert chat(url, key, OWNER).status_code == 200
        for place in [{"headers": {"X-Token": key}}, {"params": {"token": key}}]:
            response = thief.post(f"{url}/v1/chat/completions", **place)
            assert refusal(response) == (403, "ip_not_allowed")


def test_owners_are_read_from_a_database_that_an_existing_secret_names(processes, gateway):
    claim = {"name": "gateway", "persistentVolumeClaim": {"claimName": "new-api"}}
    given = {
        "gateway.url": gateway.url,
        "controlplane.extraVolumes": [claim],
        "controlplane.extraVolumeMounts": [{"name": "gateway", "mountPath": "/gateway"}],
    }
    cluster = Cluster(
        processes,
        render(values("trial", given)),
        SECRETS | STORE_SECRETS | {"GATEWAY_DB_URL": "sqlite:/gateway/one-api.db"},
        claims={"new-api": write_owners(processes.folder())},
    )
    assert_knows_owners(admin_of(cluster))
    cluster.assert_checks_pass()


def test_litellm_s_admin_key_alone_has_the_gateway_read(processes, gateway):
    key, dsn = gateway.issue_key(), start_postgres(processes, free_port())
    Cluster(processes, smallest_fleet(gateway, dsn, {"secrets.gatewayAdminKey": key}), {})
    assert_asks_litellm(gateway, key)


def test_no_probe_restarts_a_plane_during_a_migration(processes, gateway):
    dsn = start_postgres(processes, free_port())

    def has_session(condition):
        return run("psql", "-Atc", f"SELECT 1 FROM pg_stat_activity WHERE {condition}", dsn)

    # The migration waits for this transaction, which holds the name of one of its tables.
    holding = "BEGIN; CREATE TABLE sentinel_bindings (); SELECT pg_sleep(120)"
    psql = processes.start(["psql", "-c", holding, dsn], stop_signal=signal.SIGINT)
    psql.wait_until(lambda: has_session("wait_event = 'PgSleep'"))
    cluster = Cluster(processes, smallest_fleet(gateway, dsn), {}, until_ready=False)
    wait_for("the migration", lambda: has_session("wait_event = 'transactionid'"))

    for plane in ["sentinel-controlplane", "sentinel-dataplane"]:
        wait_for(plane, lambda plane=plane: cluster.passes(plane, "startupProbe"))
        assert cluster.passes(plane, "livenessProbe")
        assert not cluster.passes(plane, "readinessProbe")
    psql.stop()
    cluster.wait_until_ready()


@pytest.mark.parametrize("released", [False, True], ids=["current", "released"])
def test_the_kustomization_runs(processes, gateway, tmp_path, released):
    manifests = kustomize(tmp_path, gateway.url, released=released)
    assert_protects_keys(processes, Cluster(processes, manifests, existing_secret={}), gateway)


def test_the_kustomization_s_optional_lines_work(processes, gateway, tmp_path):
    manifests = kustomize(tmp_path, gateway.url, optional=True)
    claims = {"geoip": write_places(processes.folder())}
    cluster = Cluster(processes, manifests, existing_secret={}, claims=claims)
    assert_protects_keys(processes, cluster, gateway, public_url=PUBLIC_URL)
    assert_knows_places(admin_of(cluster))


def test_the_kustomization_is_in_step_with_the_chart(tmp_path):
    def contents(folder):
        return {file.name: file.read_text() for file in folder.iterdir()}

    run("python", ROOT / "scripts/render-k8s", tmp_path)
    assert contents(ROOT / "k8s/base") == contents(tmp_path), "run scripts/render-k8s"
