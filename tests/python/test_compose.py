"""The Dockerfile and the Compose stack, with the shipped nginx configuration in real nginx."""

import http.client
import socket

import pytest
import yaml

from harness.chart import RELEASED, filled_in
from harness.clients import (
    OWNER,
    PROMPT,
    THIEF,
    assert_binds_and_refuses,
    bearer,
    chat,
    client_at,
)
from harness.holders import assert_holders_help_themselves
from harness.owners import assert_asks_litellm, assert_knows_owners, write_owners
from harness.paths import ROOT
from harness.places import assert_knows_places, write_places
from harness.processes import run, wait_for
from harness.stack import COMPOSE, PLANES, SYNC_OVERRIDE, Stack, load_services


@pytest.fixture(scope="module")
def stack(module_processes, gateway):
    return Stack(module_processes, gateway.url)


def test_hadolint_passes():
    run("hadolint", ROOT / "Dockerfile")


def test_the_files_match_the_compose_specification():
    files = [COMPOSE / "compose.yaml", SYNC_OVERRIDE]
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", *files)


def test_every_mounted_file_exists():
    for service in load_services().values():
        for volume in service.get("volumes", []):
            assert not volume.startswith(".") or (COMPOSE / volume.split(":")[0]).exists()


def test_grafana_looks_for_dashboards_where_they_are_mounted():
    [provider] = yaml.safe_load((COMPOSE / "grafana/dashboards.yaml").read_text())["providers"]
    mount = f"../helm/sentinel/dashboards:{provider['options']['path']}:ro"
    assert mount in load_services()["grafana"]["volumes"]


def test_replicas_get_no_database_or_admin_secret():
    names = load_services()["sentinel-dataplane-1"]["environment"]
    secret = ("ADMIN_", "PG_", "POSTGRES_", "GATEWAY_")
    assert [name for name in names if name.startswith(secret)] == []


def test_the_control_plane_joins_the_gateway_s_network_only_by_the_override():
    assert "shared_network" not in load_services()["sentinel-controlplane"]["networks"]
    override = yaml.safe_load(SYNC_OVERRIDE.read_text())
    assert "shared_network" in override["services"]["sentinel-controlplane"]["networks"]


def test_a_key_binds_to_the_client_and_not_to_nginx(stack, gateway):
    assert_binds_and_refuses(stack.url, stack.admin, gateway)


def test_an_ipv6_client_keeps_its_address(stack, gateway):
    key = gateway.issue_key()
    assert chat(f"http://[::1]:{stack.port}", key, "::1").status_code == 200
    assert gateway.seen(key)[0].headers["X-Real-IP"] == "::1"


def test_the_admin_api_is_closed_to_other_addresses(stack):
    headers = bearer(stack.admin.token) | {"X-Real-IP": "127.0.0.1"}
    with client_at(THIEF, headers=headers) as client:
        assert client.get(f"{stack.admin.url}/bindings").status_code == 403


def test_the_gateway_s_port_neither_serves_nor_forwards_the_admin_s_paths(stack, gateway):
    key = gateway.issue_key()
    with client_at("127.0.0.1", headers=bearer(key)) as client:
        for path in ["/admin/ui", "/admin/ui/", "/admin/api/me", "//admin/%61pi/me"]:
            assert client.get(stack.url + path).status_code == 410
    assert gateway.seen(key) == []


def test_the_gateway_keeps_its_own_admin_pages(stack, gateway):
    key = gateway.issue_key()
    with client_at(OWNER, headers=bearer(key)) as client:
        client.get(f"{stack.url}/admin/users")
    assert [seen.target for seen in gateway.seen(key)] == ["/admin/users"]


def test_every_plane_gets_the_fleet_s_tokens():
    services = load_services(FLEET_TOKENS="new,old")
    assert {services[name]["environment"]["FLEET_TOKENS"] for name in PLANES} == {"new,old"}


def test_an_env_file_without_the_console_s_port_or_fleet_tokens_still_works():
    services = load_services(CONSOLE_PORT="", FLEET_TOKENS="")
    assert services["nginx"]["environment"]["CONSOLE_PORT"] == "7001"
    assert {services[name]["environment"]["FLEET_TOKENS"] for name in PLANES} == {""}


def test_the_released_env_file_runs_the_stack(processes, gateway):
    stack = Stack(processes, gateway.url, filled_in(RELEASED / "compose/.env.example"))
    assert_binds_and_refuses(stack.url, stack.admin, gateway)
    assert_holders_help_themselves(stack.url, stack.admin, gateway, replicas=2)


def test_the_optional_lines_of_the_env_file_work(processes, gateway):
    env = filled_in(COMPOSE / ".env.example", optional=True)
    folders = {"geoip": write_places(processes.folder()), "data": write_owners(processes.folder())}
    stack = Stack(processes, gateway.url, env, folders=folders, sync_override=True)
    assert_holders_help_themselves(stack.url, stack.admin, gateway, env["PUBLIC_URL"], replicas=2)
    assert_knows_places(stack.admin)
    assert_knows_owners(stack.admin)
    settings = load_services(env)["sentinel-controlplane"]["environment"]
    for name in ["CONSOLE_URL", "GATEWAY_SYNC_SECONDS", "GATEWAY_SETTLE_SECONDS"]:
        assert settings[name] == env[name]


def test_litellm_s_admin_key_alone_has_the_gateway_read(processes, gateway):
    key = gateway.issue_key()
    env = filled_in(COMPOSE / ".env.example") | {"GATEWAY": "litellm", "GATEWAY_ADMIN_KEY": key}
    Stack(processes, gateway.url, env, sync_override=True)
    assert_asks_litellm(gateway, key)


def test_the_file_leaves_the_gateway_s_paths_and_places_for_keys_to_dataplane_env():
    """A line here would win over that file, and an empty OPEN_PATHS closes the default paths."""
    names = load_services()["sentinel-dataplane-1"]["environment"].keys()
    assert not names & {"OPEN_PATHS", "EXTRA_KEY_HEADERS", "EXTRA_KEY_PARAMETERS"}


def test_compose_waits_for_a_long_migration():
    period = load_services()["sentinel-controlplane"]["healthcheck"]["start_period"]
    assert int(period.removesuffix("m")) >= 30


def test_a_request_arrives_as_it_was_sent(stack, gateway):
    key, target = gateway.issue_key(), "/v1//a%2Fb?x=1&x=2"
    with client_at(OWNER, headers=bearer(key)) as client:
        client.get(stack.url + target, headers={"session_id": "7"}).raise_for_status()
    [seen] = gateway.seen(key)
    assert (seen.target, seen.headers["session_id"]) == (target, "7")


def test_a_stream_is_not_buffered(stack, gateway):
    url, body = f"{stack.url}/v1/chat/completions", PROMPT | {"stream": True}
    with (
        client_at(OWNER, headers=bearer(gateway.issue_key())) as client,
        client.stream("POST", url, json=body) as response,
    ):
        lines = response.iter_lines()
        assert "Hello" in next(lines)
        gateway.resume_stream()
        assert "data: [DONE]" in list(lines)


def test_a_large_upload_is_not_buffered(stack, gateway):
    key, half = gateway.issue_key(), b"x" * 2_000_000

    def body():
        yield half
        wait_for("the first half to reach the gateway", lambda: gateway.seen(key), seconds=10)
        yield half

    with client_at(OWNER, headers=bearer(key) | {"Content-Length": "4000000"}) as client:
        assert client.post(f"{stack.url}/v1/files", content=body()).json() == {"bytes": 4_000_000}


def test_a_websocket_is_tunnelled(stack, gateway):
    handshake = (
        "GET /v1/realtime HTTP/1.1\r\nHost: sentinel\r\n"
        "Connection: Upgrade\r\nUpgrade: websocket\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
        f"Authorization: Bearer {gateway.issue_key()}\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", stack.port), timeout=15) as connection:
        connection.sendall(handshake.encode())
        reader = connection.makefile("rb")
        assert reader.readline().startswith(b"HTTP/1.1 101")
        http.client.parse_headers(reader)
        connection.sendall(b"ping\n")
        assert reader.readline() == b"ping\n"


def test_nginx_outlives_a_replica_and_never_logs_a_key(processes, gateway):
    stack, key = Stack(processes, gateway.url), gateway.issue_key()

    stack.planes["sentinel-dataplane-1"].stop()
    assert not stack.is_healthy("sentinel-dataplane-1")
    assert [chat(stack.url, key, OWNER).status_code for _ in range(4)] == [200] * 4

    stack.planes["sentinel-dataplane-2"].stop()
    with client_at(OWNER) as client:
        assert client.get(f"{stack.url}/v1beta/models?key={key}").status_code == 502
    wait_for("the failure in nginx's log", lambda: "/v1beta/models 502" in stack.nginx.log())
    assert key not in stack.nginx.log()
