"""A real LiteLLM proxy as the gateway: no way of carrying a key gets around its binding."""

import random
import secrets
from itertools import product
from pathlib import Path
from urllib.parse import quote, quote_plus

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from harness.clients import OWNER, PROMPT, THIEF, bearer, chat, client_at, refusal
from harness.processes import answers, free_port, wait_for
from harness.sentinel import start_standalone
from harness.verbatim import post_http1, post_http2

KEY = "sk-Test-Key_0123456789abcdef"
ADMIN_KEY = "sk-Admin-Key_0123456789abcdef"
CHAT_ONLY_KEY = "sk-Chat-Key_0123456789abcdef"
CHAT = "/v1/chat/completions"
GENERATE = "/v1beta/models/test:generateContent"
NOT_ALLOWED = (403, "ip_not_allowed")
BANNED = (403, "key_banned")
KEY_REQUIRED = (401, "key_required")
SCOPE = "20260101/us-east-1/bedrock/aws4_request"
SCHEMES = {
    "bearer": f"Bearer {KEY}",
    "lower-case-bearer": f"bearer {KEY}",
    "basic": f"Basic {KEY}",
    "aws4": f"AWS4-HMAC-SHA256 Credential={KEY}/{SCOPE}, SignedHeaders=host, Signature=0",
    "aws4-bearer": f"AWS4-HMAC-SHA256 Credential=Bearer {KEY}/{SCOPE}, Signature=0",
    "aws4-decoy": f"AWS4-HMAC-SHA256 Credential=decoy/{SCOPE}, Credential=Bearer {KEY}/{SCOPE}",
    "aws4-unspaced": f"AWS4-HMAC-SHA256Credential={KEY},Signature=0",
}
PLAIN_HEADERS = [
    "x-litellm-api-key",
    "api-key",
    "x-api-key",
    "x-goog-api-key",
    "Ocp-Apim-Subscription-Key",
]
JSON = {"Content-Type": "application/json"}
DECOY = {"Authorization": "Bearer sk-decoy"}
CARRIERS = {
    **{
        f"{header}-{scheme}": (CHAT, {header: value})
        for header in ["Authorization", "x-litellm-api-key"]
        for scheme, value in SCHEMES.items()
    },
    **{header: (CHAT, {header: KEY}) for header in PLAIN_HEADERS},
    "beside-a-decoy": (CHAT, DECOY | {"x-litellm-api-key": KEY}),
    "query": (f"{GENERATE}?key={KEY}", {}),
    "encoded-query": (f"{GENERATE}?k%65y={KEY.replace('-', '%2D')}", {}),
    "gemini-query": (f"/gemini{GENERATE}?key={KEY}", {}),
    "gemini-query-with-a-last-scheme": (f"/gemini{GENERATE}?key={KEY}Bearer+", {}),
    "pass-through": ("/anthropic/v1/messages", DECOY | {"litellm_user_api_key": KEY}),
}
# The proxy's `litellm_key_header_name`.
CUSTOM_HEADER = "x-team-key"
SCHEME_HEADERS = ["Authorization", "x-litellm-api-key", CUSTOM_HEADER]
ANY_CASE_SCHEMES = ["DPoP ", "dpop ", "DPOP ", "dPoP   ", "BEARER "]
KEYLESS_ROUTES = [
    "/login",
    "/v2/login",
    "/v3/login",
    "/v3/login/exchange",
    "/onboarding/claim_token",
    "/sso/cli/start",
    "/sso/cli/complete/some-login",
    "/sso/saml/callback",
    "/api/event_logging/batch",
    "/register",
    "/some-server/register",
    "/token",
    "/some-server/token",
    "/revoke",
    "/authorize/complete",
    "/claude_code_gateway/oauth/device_authorization",
    "/claude_code_gateway/oauth/token",
    "/claude_code_gateway/oauth/revoke",
    "/v1/mcp/oauth/authorize",
    "/v1/mcp/oauth/token",
    "/moyai/connect/exchange",
]


@pytest.fixture(scope="module")
def litellm_url(module_processes, gateway):
    port = free_port()
    config = Path(__file__).with_name("litellm_proxy") / "config.yaml"
    # Without these, LiteLLM fetches its catalogues from the Internet.
    catalogues = [
        "MODEL_COST_MAP",
        "ANTHROPIC_BETA_HEADERS",
        "AUTOROUTER_PRESETS",
        "BLOG_POSTS",
        "POLICY_TEMPLATES",
    ]
    env = {f"LITELLM_LOCAL_{name}": "True" for name in catalogues} | {
        # In any other mode it loads the nearest .env file.
        "LITELLM_MODE": "PRODUCTION",
        "LITELLM_MASTER_KEY": f"sk-{secrets.token_hex(32)}",
        "KEYS": f"{KEY} {ADMIN_KEY} {CHAT_ONLY_KEY}",
        "CHAT_ONLY_KEY": CHAT_ONLY_KEY,
        "PROVIDER_URL": gateway.url,
        "ANTHROPIC_API_BASE": gateway.url,
        "ANTHROPIC_API_KEY": gateway.issue_key(),
        "GEMINI_API_BASE": gateway.url,
        "GEMINI_API_KEY": gateway.issue_key(),
    }
    command = ["litellm", "--config", config, "--host", "127.0.0.1", "--port", port]
    url = f"http://127.0.0.1:{port}"
    process = module_processes.start(command, env)
    process.wait_until(lambda: answers(f"{url}/health/liveliness"), seconds=180)
    return url


@pytest.fixture(scope="module")
def sentinel(module_processes, litellm_url):
    sentinel = start_standalone(module_processes, litellm_url, GATEWAY="litellm")
    assert chat(sentinel.url, KEY, OWNER).json()["choices"][0]["message"]["content"]
    return sentinel


@pytest.fixture
def empty_sentinel(processes, litellm_url):
    # The generated spellings are many guesses from one address.
    sentinel = start_standalone(
        processes, litellm_url, GATEWAY="litellm", EXTRA_KEY_HEADERS=CUSTOM_HEADER
    )
    sentinel.admin.call("PUT", "/settings", {"rejected_keys_per_minute": 0})
    return sentinel


@pytest.fixture(scope="module")
def strict_sentinel(module_processes, litellm_url):
    sentinel = start_standalone(module_processes, litellm_url, GATEWAY="litellm")
    require_keys(sentinel)
    return sentinel


def send(url, path, headers, address, post=post_http1):
    gemini_prompt = {"contents": [{"role": "user", "parts": [{"text": "Hi"}]}]}
    body = gemini_prompt if "v1beta" in path else PROMPT
    return post(url + path, headers | JSON, body, address)


def get(url, key, address):
    with client_at(address, headers=bearer(key)) as client:
        return client.get(url)


def post_form(url, form, address, headers=None):
    with client_at(address, headers=headers) as client:
        return client.post(url, data=form)


def handshake(url, address, **options):
    """Opens and closes a WebSocket, and returns the answer to its handshake."""
    url = f"ws{url.removeprefix('http')}/v1/realtime?model=test"
    try:
        with connect(url, source_address=(address, 0), proxy=None, **options) as ws:
            return httpx.Response(ws.response.status_code)
    except InvalidStatus as error:
        return httpx.Response(error.response.status_code, content=bytes(error.response.body))


def count_bindings(sentinel):
    return sentinel.admin.call("GET", "/bindings")["total"]


def require_keys(sentinel):
    sentinel.admin.call("PUT", "/settings", {"require_key": True})
    wait_for("require_key", lambda: refusal(send(sentinel.url, CHAT, {}, OWNER)) == KEY_REQUIRED)


def ban(sentinel, key):
    sentinel.admin.call("POST", "/bindings/ban", {"id": sentinel.admin.binding(key)["id"]})
    wait_for("the ban", lambda: chat(sentinel.url, key, OWNER).status_code == 403)


def generate_spelling(rng):
    """The key with schemes before, inside and after it. LiteLLM takes only some for the key."""
    scheme = rng.choice(["Bearer ", "Bearer ", "Bearer ", "bearer ", "Basic "])
    value = KEY
    for _ in range(rng.randrange(3)):
        at = rng.choice([0, len(value), len(value), rng.randrange(len(value))])
        piece = rng.choice([scheme] * 5 + ["BEARER ", "DPoP ", "Bearer", "Bearer\t", " "])
        value = value[:at] + piece + value[at:]
    other = rng.choice([*ANY_CASE_SCHEMES, "DPoP\t", "Token "])
    return rng.choice([scheme, scheme, other, other, ""]) + value


def generate_request(rng):
    value = generate_spelling(rng)
    query = rng.choice([quote, quote_plus])(value)
    return rng.choice(
        [
            (f"/gemini{GENERATE}?key={query}", {}),
            (f"/gemini{GENERATE}?key=decoy&k%65y={query}", DECOY),
            (f"/gemini{GENERATE}", {"x-goog-api-key": value}),
            (f"{GENERATE}?key={query}", {}),
            (CHAT, {"Authorization": value}),
            (CHAT, DECOY | {"x-litellm-api-key": value}),
            (CHAT, DECOY | {CUSTOM_HEADER: value}),
            (CHAT, {rng.choice(PLAIN_HEADERS): value}),
        ]
    )


@pytest.mark.parametrize(("path", "headers"), CARRIERS.values(), ids=CARRIERS)
def test_each_carrier_serves_the_owner_and_refuses_a_thief(sentinel, path, headers):
    assert send(sentinel.url, path, headers, OWNER).status_code == 200
    assert refusal(send(sentinel.url, path, headers, THIEF)) == NOT_ALLOWED


@pytest.mark.parametrize("value", [f"Bearer Bearer {KEY}", f"Bearer {KEY[:9]}Bearer {KEY[9:]}"])
def test_a_key_that_litellm_would_piece_together_is_refused(sentinel, litellm_url, value):
    headers = {"Authorization": value}
    assert send(litellm_url, CHAT, headers, THIEF).status_code == 200
    refusals = [(400, "malformed_key"), NOT_ALLOWED]
    assert refusal(send(sentinel.url, CHAT, headers, THIEF)) in refusals


def test_a_key_in_a_websocket_subprotocol_is_refused_elsewhere(sentinel):
    protocols = ["realtime", f"openai-insecure-api-key.{KEY}"]
    assert handshake(sentinel.url, OWNER, subprotocols=protocols).status_code == 101
    assert refusal(handshake(sentinel.url, THIEF, subprotocols=protocols)) == NOT_ALLOWED


@pytest.mark.parametrize("key", [KEY, CHAT_ONLY_KEY], ids=["full", "chat-only"])
@pytest.mark.parametrize("header", SCHEME_HEADERS)
def test_a_bound_key_is_the_same_key_after_dpop(empty_sentinel, litellm_url, header, key):
    url = empty_sentinel.url
    spellings = [{header: scheme + key} for scheme in ANY_CASE_SCHEMES]
    assert chat(url, key, OWNER).status_code == 200

    for headers in spellings:
        assert send(litellm_url, CHAT, headers, THIEF).status_code == 200, headers
        assert refusal(send(url, CHAT, headers, THIEF)) == NOT_ALLOWED, headers
        assert send(url, CHAT, headers, OWNER).status_code == 200, headers
    assert count_bindings(empty_sentinel) == 1

    ban(empty_sentinel, key)
    for headers, address in product(spellings, [OWNER, THIEF]):
        assert refusal(send(url, CHAT, headers, address)) == BANNED, headers
    assert count_bindings(empty_sentinel) == 1


@pytest.mark.parametrize("key", [KEY, CHAT_ONLY_KEY], ids=["full", "chat-only"])
@pytest.mark.parametrize("header", SCHEME_HEADERS)
def test_a_first_use_after_dpop_binds_the_key_itself(empty_sentinel, header, key):
    url = empty_sentinel.url
    assert send(url, CHAT, {header: f"DPoP {key}"}, OWNER).status_code == 200

    assert refusal(chat(url, key, THIEF)) == NOT_ALLOWED
    assert refusal(send(url, CHAT, {header: f"dpop {key}"}, THIEF)) == NOT_ALLOWED
    assert chat(url, key, OWNER).status_code == 200
    assert empty_sentinel.admin.binding(key)["allowed_ips"] == [OWNER]
    assert count_bindings(empty_sentinel) == 1


@pytest.mark.parametrize("scheme", ["DPoP", "dpop", "Token"])
def test_a_bound_key_is_known_after_any_scheme_in_any_carrier(empty_sentinel, scheme):
    # LiteLLM reads few of these, but a later release may, as 1.114 began to read DPoP.
    url, value = empty_sentinel.url, f"{scheme} {KEY}"
    requests = [
        (CHAT, {header: value}) for header in ["Authorization", CUSTOM_HEADER, *PLAIN_HEADERS]
    ] + [
        (f"{GENERATE}?key={quote(value)}", {}),
        (f"/gemini{GENERATE}?key={quote_plus(value)}", {}),
        ("/anthropic/v1/messages", DECOY | {"litellm_user_api_key": value}),
    ]
    assert chat(url, KEY, OWNER).status_code == 200

    for request in requests:
        assert refusal(send(url, *request, THIEF)) == NOT_ALLOWED, request
        assert send(url, *request, OWNER).status_code in (200, 401), request

    ban(empty_sentinel, KEY)
    for request in requests:
        assert refusal(send(url, *request, OWNER)) == BANNED, request
    assert count_bindings(empty_sentinel) == 1


def open_websocket(url, value, address):
    return handshake(url, address, additional_headers={"Authorization": value})


def open_mcp_session(url, value, address):
    client = {"name": "test", "version": "1"}
    params = {"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": client}
    headers = {
        "x-litellm-api-key": value,
        "Accept": "application/json, text/event-stream",
    }
    body = {"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": params}
    return post_http1(f"{url}/mcp", headers | JSON, body, address)


@pytest.mark.parametrize(("call", "success"), [(open_websocket, 101), (open_mcp_session, 200)])
def test_a_key_that_litellm_unwraps_twice_is_one_binding(
    empty_sentinel, litellm_url, call, success
):
    # On these routes it takes off one scheme, and then deletes every "Bearer " from the rest.
    url = empty_sentinel.url
    assert chat(url, KEY, OWNER).status_code == 200

    for value in [f"DPoP {KEY}", f"dpop Bearer {KEY}", f"DPoP {KEY[:9]}Bearer {KEY[9:]}"]:
        assert call(litellm_url, value, THIEF).status_code == success, value
        from_elsewhere = call(url, value, THIEF)
        assert from_elsewhere.status_code != success, value
        assert refusal(from_elsewhere) == NOT_ALLOWED, value
        assert call(url, value, OWNER).status_code == success, value
    assert count_bindings(empty_sentinel) == 1


@pytest.mark.parametrize("space", ["\t", "\x85", "\xa0"])
def test_an_unusual_space_after_dpop_hides_no_key(sentinel, litellm_url, space):
    headers = {"Authorization": f"DPoP {space}{KEY}"}
    assert send(litellm_url, CHAT, headers, THIEF).status_code == 200
    assert refusal(send(sentinel.url, CHAT, headers, THIEF)) == (400, "malformed_key")


@pytest.mark.parametrize("bad_key", ["sk-unknown-0123456789abcdef", KEY.lower(), f"{KEY}-1"])
def test_a_bad_key_gets_litellm_s_answer_and_no_binding(sentinel, bad_key):
    assert chat(sentinel.url, bad_key, THIEF).status_code == 401
    assert count_bindings(sentinel) == 1


@pytest.mark.parametrize(("post", "seed"), [(post_http1, 1), (post_http2, 2)])
def test_whatever_litellm_takes_for_the_key_is_one_binding(empty_sentinel, litellm_url, post, seed):
    url, rng, taken = empty_sentinel.url, random.Random(seed), []
    assert chat(url, KEY, OWNER).status_code == 200

    for request in (generate_request(rng) for _ in range(160)):
        from_elsewhere = send(url, *request, THIEF, post)
        assert not from_elsewhere.is_success, request
        if send(litellm_url, *request, THIEF).is_success:
            taken.append(request)
            assert refusal(from_elsewhere) == NOT_ALLOWED, request
            assert send(url, *request, OWNER, post).is_success, request

    assert len(taken) >= 20, "too few spellings were the key to show anything"
    assert any("dpop" in str(request).lower() for request in taken)
    assert count_bindings(empty_sentinel) == 1


@pytest.mark.parametrize("value", [f"Bearer {KEY}Bearer ", f" Bearer {KEY} ", f"Bearer {KEY}\t"])
def test_outer_spaces_in_an_http2_header_hide_no_key(sentinel, value):
    response = send(sentinel.url, CHAT, {"Authorization": value}, THIEF, post_http2)
    assert refusal(response) == NOT_ALLOWED


def test_a_value_that_only_the_key_check_would_unwrap_is_no_new_binding(empty_sentinel):
    assert chat(empty_sentinel.url, KEY, OWNER).status_code == 200
    headers = {"x-litellm-api-key": f"Bearer {SCHEMES['aws4']}"}
    assert not send(empty_sentinel.url, CHAT, headers, THIEF).is_success
    assert count_bindings(empty_sentinel) == 1


@pytest.mark.parametrize("path", [f"/key/info?key={KEY}", "/v1/memory?key=user+profile"])
def test_a_key_parameter_that_is_an_argument_is_no_use_of_a_key(empty_sentinel, litellm_url, path):
    # Without a database LiteLLM answers both with an error, which shows as well that it was asked.
    direct = get(litellm_url + path, ADMIN_KEY, THIEF)
    relayed = get(empty_sentinel.url + path, ADMIN_KEY, THIEF)
    assert (relayed.status_code, relayed.text) == (direct.status_code, direct.text)
    assert count_bindings(empty_sentinel) == 1

    assert chat(empty_sentinel.url, KEY, OWNER).status_code == 200
    assert get(empty_sentinel.url + path, ADMIN_KEY, THIEF).text == direct.text


def test_a_key_that_may_only_chat_is_bound_once_by_its_first_chat(empty_sentinel):
    url = empty_sentinel.url
    assert get(f"{url}/v1/models", CHAT_ONLY_KEY, THIEF).status_code == 403
    assert count_bindings(empty_sentinel) == 0

    assert [chat(url, CHAT_ONLY_KEY, OWNER).status_code for _ in range(2)] == [200, 200]
    assert refusal(chat(url, CHAT_ONLY_KEY, THIEF)) == NOT_ALLOWED
    assert empty_sentinel.admin.binding(CHAT_ONLY_KEY)["allowed_ips"] == [OWNER]
    assert count_bindings(empty_sentinel) == 1


@pytest.mark.parametrize("path", KEYLESS_ROUTES)
def test_require_key_lets_a_keyless_login_route_reach_litellm(strict_sentinel, litellm_url, path):
    # An empty form is mostly answered with an error, which shows as well that LiteLLM was asked.
    direct = post_form(litellm_url + path, {}, OWNER)
    relayed = post_form(strict_sentinel.url + path, {}, OWNER)
    assert direct.json().get("detail") not in ("Not Found", "Method Not Allowed")
    assert "key_required" not in relayed.text
    assert relayed.status_code == direct.status_code


@pytest.mark.parametrize(
    "path",
    [
        "/claude_code_gateway/v1/messages",
        "/revoke/mcp",
        "/authorize/v1/batches",
        "/anthropic/revoke",
        "/openai/v1/mcp/oauth/token",
        "/v1/mcp/server",
        "/moyai/connect/start",
    ],
)
def test_require_key_still_guards_the_routes_beside_the_keyless_ones(strict_sentinel, path):
    assert refusal(send(strict_sentinel.url, path, {}, OWNER)) == KEY_REQUIRED


# No key check rules the second one out, since LiteLLM answers it with 403.
@pytest.mark.parametrize("value", ["sk-unknown-0123456789abcdef", CHAT_ONLY_KEY])
@pytest.mark.parametrize("require_key", [False, True])
def test_a_keyless_route_s_success_binds_no_value_sent_along(empty_sentinel, require_key, value):
    url, headers = empty_sentinel.url, bearer(value)
    if require_key:
        require_keys(empty_sentinel)

    app = {"redirect_uris": ["http://127.0.0.1/callback"]}
    client_id = post_http1(f"{url}/register", headers | JSON, app, THIEF).json()["client_id"]
    for path, form in {
        "/revoke": {"token": "spent", "client_id": client_id},
        "/claude_code_gateway/oauth/device_authorization": {},
        "/claude_code_gateway/oauth/revoke": {"token": "spent"},
    }.items():
        assert post_form(url + path, form, THIEF, headers).status_code == 200, path
        assert count_bindings(empty_sentinel) == 0, path


def test_a_post_to_an_open_path_binds_only_a_key_that_litellm_knows(empty_sentinel):
    url = f"{empty_sentinel.url}/sso/cli/start"
    for value in ["sk-unknown-0123456789abcdef", CHAT_ONLY_KEY]:
        assert post_form(url, {}, OWNER, bearer(value)).status_code == 200
    assert count_bindings(empty_sentinel) == 0

    assert post_form(url, {}, OWNER, bearer(KEY)).status_code == 200
    assert refusal(chat(empty_sentinel.url, KEY, THIEF)) == NOT_ALLOWED


def test_health_with_a_key_is_litellm_s_own(sentinel):
    url = f"{sentinel.url}/health"
    assert "healthy_endpoints" in get(url, KEY, OWNER).json()
    assert refusal(get(url, KEY, THIEF)) == NOT_ALLOWED
    with client_at(THIEF) as client:
        assert client.get(url).json() == {"status": "ok"}
