"""Owners from a real gateway's database, and use that goes straight to its port."""

import time

import pytest

from harness.clients import OWNER, THIEF, chat
from harness.processes import wait_for
from harness.sentinel import start_standalone


@pytest.fixture
def sentinel(processes, gateway):
    return start_standalone(
        processes,
        gateway.url,
        GATEWAY_DB_URL=gateway.database.url,
        GATEWAY_SYNC_SECONDS="1",
        GATEWAY_SETTLE_SECONDS="2",
    )


def test_a_new_key_has_its_facts_at_its_first_use_and_they_follow_the_gateway(sentinel, gateway):
    user = gateway.root.make_user("李四")
    tokens = [user.make_token(name='笔记本 <b>"1"') for _ in range(3)]
    tokens.append(user.make_token(expired_time=int(time.time()) + 5))
    for token in tokens:
        assert chat(sentinel.url, token.key, OWNER).status_code == 200

    def states():
        sentinel.admin.call("POST", "/sync/run")
        return [sentinel.admin.binding(token.key)["gateway"]["state"] for token in tokens]

    binding = sentinel.admin.binding(tokens[0].key)
    assert (binding["owner"], binding["gateway"]["group"]) == ("李四", "default")
    assert binding["gateway"]["key_name"] == '笔记本 <b>"1"'

    user.switch_token(tokens[1], on=False)
    user.delete_token(tokens[2])
    wait_for("the states", lambda: states() == ["active", "disabled", "deleted", "expired"], 20)
    gateway.root.manage_user(user, "disable")
    assert states()[0] == "disabled"


def test_a_request_straight_to_the_gateway_is_noticed_and_no_other(sentinel, gateway):
    # one-api counts nothing for a token with no quota.
    quota = {"unlimited_quota": False, "remain_quota": 100_000}
    through, around = (gateway.user.make_token(**quota).key for _ in range(2))
    for key in [through, around]:
        assert chat(sentinel.url, key, OWNER).status_code == 200
    time.sleep(6)

    assert chat(sentinel.url, through, OWNER).status_code == 200
    assert chat(gateway.url, around, THIEF).status_code == 200

    def warned():
        warnings = sentinel.admin.call("GET", "/dashboard")["warnings"]
        return [each["subject"] for each in warnings if each["code"] == "used_around_sentinel"]

    assert wait_for("the warning", warned, 30) == [sentinel.admin.binding(around)["token_display"]]
