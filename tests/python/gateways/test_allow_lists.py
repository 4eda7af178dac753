"""A token's own allow-list sees the client's address, and not Sentinel's."""

import pytest

from harness.clients import OWNER, THIEF, chat, refusal
from harness.gateway_accounts import Release
from harness.real_gateway import RealGateway
from harness.sentinel import start_standalone

AS_OWNER = {"X-Forwarded-For": OWNER, "X-Real-IP": OWNER}


def limited_key(gateway, address):
    return gateway.user.make_token(allowed=(f"{address}/32",)).key


def test_the_gateway_refuses_a_first_use_from_outside_the_list(sentinel, gateway):
    key = limited_key(gateway, OWNER)
    response = chat(sentinel.url, key, THIEF, AS_OWNER)
    assert response.status_code == 403
    assert response.json()["error"]["type"] in ["new_api_error", "one_api_error"]
    assert sentinel.admin.count_bindings() == 0

    assert chat(sentinel.url, key, OWNER).status_code == 200
    assert refusal(chat(sentinel.url, key, THIEF, AS_OWNER)) == (403, "ip_not_allowed")


def test_a_list_with_sentinel_s_address_lets_nobody_in(sentinel, gateway):
    assert chat(sentinel.url, limited_key(gateway, "127.0.0.1"), OWNER).status_code == 403


@pytest.mark.parametrize(
    ("trusted", "believes_sentinel", "believes_others"),
    [("", True, True), ("127.0.0.1", True, False), ("none", False, False)],
)
def test_only_newer_new_api_reads_trusted_proxies(
    processes, model_server, trusted, believes_sentinel, believes_others
):
    gateway = RealGateway(processes, model_server.url, TRUSTED_PROXIES=trusted)
    sentinel = start_standalone(processes, gateway.url)
    key, reads_it = limited_key(gateway, OWNER), gateway.release is Release.AUGUST

    assert chat(sentinel.url, key, OWNER).is_success == (believes_sentinel or not reads_it)
    assert chat(gateway.url, key, THIEF, AS_OWNER).is_success == (believes_others or not reads_it)
    assert ("TRUSTED_PROXIES" in gateway.process.log()) == (reads_it and not trusted)
