"""The main job in front of a real gateway, and keys that the gateway itself refuses."""

import time

import pytest
from websockets.exceptions import ConnectionClosedError, InvalidStatus
from websockets.sync.client import connect

from harness.clients import OWNER, THIEF, assert_a_ban_ends_a_stream, chat, refusal
from harness.gateway_accounts import Release
from harness.processes import wait_for


def test_a_key_binds_and_is_refused_elsewhere(sentinel, gateway, model_server):
    key = gateway.issue_key()
    assert (
        chat(sentinel.url, key, OWNER).json()["choices"][0]["message"]["content"] == "Hello world"
    )
    assert sentinel.admin.binding(key)["allowed_ips"] == [OWNER]

    served = model_server.requests
    assert refusal(chat(sentinel.url, key, THIEF)) == (403, "ip_not_allowed")
    assert model_server.requests == served
    assert chat(gateway.url, key, THIEF).status_code == 200


def test_a_ban_ends_a_stream_and_holds_until_it_is_lifted(sentinel, gateway):
    key = gateway.issue_key()
    assert_a_ban_ends_a_stream(sentinel.url, sentinel.admin, key)

    sentinel.admin.call("POST", "/bindings/unban", {"id": sentinel.admin.binding(key)["id"]})
    wait_for("the ban to be lifted", lambda: chat(sentinel.url, key, OWNER).is_success, 10)


def test_a_websocket_binds_is_refused_elsewhere_and_ends_with_a_ban(sentinel, gateway):
    key = gateway.issue_key()

    def realtime(address):
        url = f"ws://127.0.0.1:{sentinel.port}/v1/realtime?model=test"
        protocols = ["realtime", f"openai-insecure-api-key.{key}"]
        return connect(url, subprotocols=protocols, source_address=(address, 0), proxy=None)

    if gateway.release is Release.ONE_API:
        with pytest.raises(InvalidStatus, match="404"):
            realtime(OWNER)
        return
    with realtime(OWNER) as socket:
        assert "session.created" in socket.recv(timeout=15)
        with pytest.raises(InvalidStatus) as error:
            realtime(THIEF)
        assert b"ip_not_allowed" in error.value.response.body
        sentinel.admin.call("POST", "/bindings/ban", {"id": sentinel.admin.binding(key)["id"]})
        with pytest.raises(ConnectionClosedError):
            socket.recv(timeout=15)


def unknown_key(gateway):
    return f"sk-{'0' * 48}"


def disabled_key(gateway):
    token = gateway.user.make_token()
    gateway.user.switch_token(token, on=False)
    return token.key


def deleted_key(gateway):
    token = gateway.user.make_token()
    gateway.user.delete_token(token)
    return token.key


def expired_key(gateway):
    return gateway.user.make_token(expired_time=int(time.time()) - 60).key


def exhausted_key(gateway):
    return gateway.user.make_token(unlimited_quota=False, remain_quota=0).key


def disabled_user_s_key(gateway):
    user = gateway.root.make_user()
    key = user.make_token().key
    gateway.root.manage_user(user, "disable")
    return key


@pytest.mark.parametrize(
    ("make_key", "status"),
    [
        (unknown_key, 401),
        (disabled_key, 401),
        (deleted_key, 401),
        (expired_key, 401),
        (exhausted_key, 401),
        (disabled_user_s_key, 403),
    ],
)
def test_a_dead_key_gets_the_gateway_s_answer_and_no_binding(sentinel, gateway, make_key, status):
    response = chat(sentinel.url, make_key(gateway), OWNER)
    assert response.status_code == status
    assert response.json()["error"]["type"] in ["new_api_error", "one_api_error"]
    assert sentinel.admin.count_bindings() == 0


def test_a_key_that_is_switched_on_binds_at_once(sentinel, gateway):
    token = gateway.user.make_token()
    gateway.user.switch_token(token, on=False)
    assert chat(sentinel.url, token.key, THIEF).status_code == 401

    gateway.user.switch_token(token, on=True)
    assert chat(sentinel.url, token.key, OWNER).status_code == 200
    assert refusal(chat(sentinel.url, token.key, THIEF)) == (403, "ip_not_allowed")


def test_a_binding_outlasts_the_time_that_its_key_is_switched_off(sentinel, gateway):
    token = gateway.user.make_token()
    assert chat(sentinel.url, token.key, OWNER).status_code == 200
    gateway.user.switch_token(token, on=False)
    assert chat(sentinel.url, token.key, OWNER).status_code == 401

    gateway.user.switch_token(token, on=True)
    assert refusal(chat(sentinel.url, token.key, THIEF)) == (403, "ip_not_allowed")
    assert chat(sentinel.url, token.key, OWNER).status_code == 200


def test_a_key_with_too_little_quota_for_its_request_is_bound(sentinel, gateway):
    key = gateway.user.make_token(unlimited_quota=False, remain_quota=1).key
    if gateway.release is Release.ONE_API:
        # It serves the key of a user with quota to spare, and charges it afterwards.
        assert chat(sentinel.url, key, OWNER).status_code == 200
        wait_for("the charge", lambda: chat(sentinel.url, key, OWNER).status_code == 401, 10)
    else:
        assert chat(sentinel.url, key, OWNER).status_code == 403
    assert sentinel.admin.binding(key)["allowed_ips"] == [OWNER]
    assert refusal(chat(sentinel.url, key, THIEF)) == (403, "ip_not_allowed")
