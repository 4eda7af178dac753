"""The gateway's own pages, login and API work through Sentinel, from anywhere, and bind nothing."""

import pytest

from harness.clients import OWNER, PROMPT, THIEF, bearer, chat, client_at, refusal
from harness.gateway_accounts import Account, Release


def get(url, address, headers=None):
    with client_at(address, headers=headers) as client:
        return client.get(url)


@pytest.mark.parametrize("require_key", [False, True])
@pytest.mark.parametrize("credential", ["login", "access token"])
def test_an_account_works_from_two_addresses(sentinel, gateway, credential, require_key):
    sentinel.admin.call("PUT", "/settings", {"require_key": require_key})
    user = Account(sentinel.url, gateway.root.make_user().name, address=OWNER)
    if credential == "access token":
        user.use_access_token()

    for user.address in [OWNER, THIEF]:
        assert user.call("GET", "/user/self")["username"] == user.name
        token = user.make_token()
        user.switch_token(token, on=False)
        user.delete_token(token)
    assert sentinel.admin.count_bindings() == 0


def test_a_busy_console_is_not_taken_for_key_guessing(sentinel, gateway):
    # Each distinct value counts once: the login, and the access token.
    sentinel.admin.call("PUT", "/settings", {"rejected_keys_per_minute": 3})
    user = Account(sentinel.url, gateway.root.make_user().name, address=OWNER)
    user.use_access_token()
    tokens = [user.make_token() for _ in range(10)]
    assert chat(sentinel.url, tokens[-1].key, OWNER).status_code == 200
    assert sentinel.admin.count_bindings() == 1


def test_the_playground_serves_a_login_from_two_addresses(sentinel, gateway):
    user = Account(sentinel.url, gateway.root.make_user().name)
    for address in [OWNER, THIEF]:
        with client_at(address, headers=user.headers) as client:
            response = client.post(f"{sentinel.url}/pg/chat/completions", json=PROMPT)
        # one-api has no playground, and answers with its page.
        assert response.status_code == 200
        assert ("Hello world" in response.text) == (gateway.release is not Release.ONE_API)
    assert sentinel.admin.count_bindings() == 0


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_the_page_that_answers_any_path_proves_no_key(sentinel, method):
    with client_at(OWNER, headers=bearer(f"sk-{'0' * 48}")) as client:
        response = client.request(method, f"{sentinel.url}/chat/completions")
    assert response.status_code == 200
    assert response.headers["Content-Type"].startswith("text/html")
    assert sentinel.admin.count_bindings() == 0


def test_a_wrong_access_token_binds_nothing_even_if_it_is_answered_200(sentinel, gateway):
    for address in [OWNER, THIEF]:
        with client_at(address, headers=bearer("0" * 32)) as client:
            response = client.post(f"{sentinel.url}/api/token/", json={})
        assert response.status_code == (401 if gateway.release is Release.AUGUST else 200)
        assert response.json()["success"] is False
    assert sentinel.admin.count_bindings() == 0


@pytest.mark.parametrize("path", ["/api/usage/token/", "/api/log/token"])
def test_a_balance_check_binds_nothing_but_obeys_a_binding(sentinel, gateway, path):
    key, url = gateway.issue_key(), sentinel.url + path
    status = 404 if gateway.release is Release.ONE_API else 200
    assert get(url, THIEF, bearer(key)).status_code == status
    assert sentinel.admin.count_bindings() == 0

    assert chat(sentinel.url, key, OWNER).status_code == 200
    assert get(url, OWNER, bearer(key)).status_code == status
    assert refusal(get(url, THIEF, bearer(key))) == (403, "ip_not_allowed")


def test_a_key_on_a_post_under_the_console_s_prefix_binds(sentinel, gateway):
    # Later releases run models there. These have no such route, which Sentinel cannot know.
    key, url = gateway.issue_key(), f"{sentinel.url}/api/v3/images/generations"
    with client_at(OWNER, headers=bearer(key)) as client:
        assert client.post(url, json=PROMPT).status_code == 404
    with client_at(THIEF, headers=bearer(key)) as client:
        assert refusal(client.post(url, json=PROMPT)) == (403, "ip_not_allowed")
