"""Whatever the gateway, asked directly, takes for a key is that key to Sentinel."""

import random
from urllib.parse import quote, quote_plus

import pytest

from harness.clients import OWNER, PROMPT, THIEF, chat, client_at, refusal
from harness.gateway_accounts import Release
from harness.verbatim import post_http1, post_http2

CHAT = "/v1/chat/completions"
MESSAGES = "/v1/messages"
GENERATE = "/v1beta/models/test:generateContent"
TASKS = "/mj/task/list-by-condition"
PROTOCOL = "Sec-WebSocket-Protocol"
ITEM = "openai-insecure-api-key."
DECOY = {"Authorization": "Bearer sk-decoy"}
REFUSALS = [(403, "ip_not_allowed"), (400, "malformed_key")]

ALL = set(Release)
NEW_API = ALL - {Release.ONE_API}
# The path and the headers, with KEY for the key, and the releases that serve them.
CARRIERS = {
    "bearer": (CHAT, {"Authorization": "Bearer KEY"}, ALL),
    "bare": (CHAT, {"Authorization": "KEY"}, ALL),
    "first-of-two": (CHAT, {"Authorization": "KEY", "authorization": "sk-decoy"}, ALL),
    "second-of-two": (CHAT, {"Authorization": "sk-decoy", "authorization": "KEY"}, set()),
    "lower-case-bearer": (CHAT, {"Authorization": "bearer KEY"}, NEW_API),
    "upper-case-bearer": (CHAT, {"Authorization": "BEARER KEY"}, set()),
    "basic": (CHAT, {"Authorization": "Basic KEY"}, set()),
    "unknown-scheme": (CHAT, {"Authorization": "Token KEY"}, set()),
    "anthropic": (MESSAGES, DECOY | {"x-api-key": "KEY"}, NEW_API),
    "anthropic-on-chat": (CHAT, {"x-api-key": "KEY"}, set()),
    "google": (f"{GENERATE}?key=decoy", DECOY | {"x-goog-api-key": "KEY"}, NEW_API),
    "google-on-chat": (CHAT, {"x-goog-api-key": "KEY"}, set()),
    "query": (f"{GENERATE}?key=KEY", DECOY, NEW_API),
    "query-under-v1": ("/v1/models/test:generateContent?key=KEY", {"x-api-key": "decoy"}, NEW_API),
    "query-on-chat": (f"{CHAT}?key=KEY", {}, set()),
    "subprotocol": (CHAT, DECOY | {PROTOCOL: f"realtime, {ITEM}KEY"}, NEW_API),
    "whole-subprotocol": (CHAT, DECOY | {PROTOCOL: "KEY"}, NEW_API),
    "midjourney": (TASKS, {"mj-api-secret": "KEY"}, NEW_API),
    "midjourney-on-chat": (CHAT, {"mj-api-secret": "Bearer KEY"}, NEW_API),
    "midjourney-proxy": (
        CHAT,
        {"Authorization": "Bearer midjourney-proxy", "mj-api-secret": "KEY"},
        NEW_API,
    ),
    "midjourney-under-the-playground": (f"/pg{TASKS}", {"mj-api-secret": "KEY"}, NEW_API),
    "midjourney-under-the-console": (f"/api{TASKS}", {"mj-api-secret": "KEY"}, NEW_API),
}
# Go trims all of these but the last two, which only a database may ignore.
BLANKS = [" ", " ", "\t", "\u00a0", "\u0085", "\u3000", "\u200b", "\ufeff"]


@pytest.fixture(autouse=True)
def _allow_guessing(sentinel):
    sentinel.admin.call("PUT", "/settings", {"rejected_keys_per_minute": 0})


def send(url, path, headers, address, post=post_http1):
    gemini_prompt = {"contents": [{"role": "user", "parts": [{"text": "Hi"}]}]}
    body = gemini_prompt if "generateContent" in path else PROMPT | {"max_tokens": 8}
    fields = {name: value.encode() for name, value in headers.items()}
    return post(url + path, fields | {"Content-Type": b"application/json"}, body, address)


def is_served(response):
    """The console's page, which answers unknown paths, does not count."""
    return response.is_success and not response.text.lstrip().startswith("<")


def is_taken_for_a_key(response):
    """It got past the gateway's key check, though it may then have named no channel."""
    return is_served(response) or response.status_code in [400, 403, 503]


def admin_key(gateway):
    """Only an admin's key may name a channel after a dash."""
    return gateway.root.make_token().key


def respell(rng, secret):
    """What a database's collation may take for the same text."""
    letters = [n for n, letter in enumerate(secret) if letter.isalpha()]
    # This draws the same from the generator, whatever the key is.
    at = letters[int(rng.random() * len(letters))]
    before, letter, after = secret[:at], secret[at], secret[at + 1 :]
    return rng.choice(
        [
            secret.swapcase(),
            before + letter.swapcase() + after,
            before + chr(ord(letter) + 0xFEE0) + after,
            before + letter + rng.choice(["\u0301", "\u200b", "\u00ad"]) + after,
            secret.translate(str.maketrans("aeAE", "áéÁÉ")),
            secret + rng.choice(BLANKS),
        ]
    )


def generate_spelling(rng, key):
    def rarely(*pieces):
        return rng.choice(pieces) if rng.random() < 0.15 else ""

    secret = key.removeprefix("sk-")
    return (
        rarely(*BLANKS)
        + (rarely("SK-", "sk-sk-", "sk- ", "-") or rng.choice(["sk-", "sk-", ""]))
        + (rarely(respell(rng, secret)) or rarely(respell(rng, secret)) or secret)
        + (rarely("-1", "-1-x", " -1", "-1-é") or rarely("-", "-99", "-1, x", "#1", ",", "-1 x"))
        + rarely(*BLANKS)
    )


def generate_request(rng, key):
    value = generate_spelling(rng, key)
    scheme = rng.choice(["Bearer "] * 5 + ["", "", "bearer ", "Bearer  ", "Bearer\t", "BEARER "])
    # No header can hold these.
    control = rng.choice(["", "", "", "\n", "\r\n", "\v", "\0", "\x01"])
    query = rng.choice([quote, quote_plus])(rng.choice([value + control, control + value]))
    others = rng.choice(["", "realtime,", "chat-v1,", f"{ITEM[:-2]},"]) + rng.choice(["", *BLANKS])
    placeholder = rng.choice([{}, {"Authorization": "midjourney-proxy"}])
    return rng.choice(
        [
            *[(CHAT, {"Authorization": scheme + value})] * 5,
            (MESSAGES, DECOY | {"x-api-key": value}),
            (GENERATE, {"x-goog-api-key": value}),
            (f"{GENERATE}?key={query}", {}),
            (f"{GENERATE}?key=a;b&k%65y={query}&key=decoy", DECOY),
            (CHAT, {PROTOCOL: value}),
            (CHAT, DECOY | {PROTOCOL: f"{others}{ITEM}{value}"}),
            (CHAT, {PROTOCOL: f"{others}{ITEM}{value},{ITEM}decoy"}),
            (rng.choice([CHAT, f"/pg{TASKS}"]), placeholder | {"mj-api-secret": scheme + value}),
        ]
    )


@pytest.mark.parametrize(("path", "headers", "releases"), CARRIERS.values(), ids=CARRIERS)
def test_each_carrier_binds_if_it_is_served_and_is_refused_elsewhere(
    sentinel, gateway, path, headers, releases
):
    key = gateway.issue_key()
    request = path.replace("KEY", key), {n: v.replace("KEY", key) for n, v in headers.items()}
    served = gateway.release in releases
    assert is_served(send(gateway.url, *request, OWNER)) == served
    assert is_served(send(sentinel.url, *request, OWNER)) == served
    if not served:
        assert chat(sentinel.url, key, OWNER).status_code == 200

    assert sentinel.admin.binding(key)["allowed_ips"] == [OWNER]
    assert refusal(send(sentinel.url, *request, THIEF)) == (403, "ip_not_allowed")
    assert sentinel.admin.count_bindings() == 1


@pytest.mark.parametrize("path", ["/v1/models", "/dashboard/billing/subscription"])
def test_a_get_that_needs_a_key_binds_it(sentinel, gateway, path):
    headers = {"Authorization": gateway.issue_key()}
    with client_at(OWNER) as owner, client_at(THIEF) as thief:
        assert is_served(owner.get(sentinel.url + path, headers=headers))
        assert refusal(thief.get(sentinel.url + path, headers=headers)) == (403, "ip_not_allowed")


def test_each_database_s_own_spellings_are_refused_elsewhere(sentinel, gateway):
    key = admin_key(gateway)
    assert chat(sentinel.url, key, OWNER).status_code == 200
    engine = gateway.database.engine
    # PostgreSQL pads a char(48), and August's column is a varchar.
    pads = engine == "mariadb" or (engine == "postgres" and gateway.release is not Release.AUGUST)
    for spelling, served, answer in [
        (f"sk-{key[3:].swapcase()}", engine == "mariadb", (403, "ip_not_allowed")),
        (f"{key} -1", pads, (403, "ip_not_allowed")),
        (f"{key[:9]}\u200b{key[9:]}", engine == "mariadb", (400, "malformed_key")),
        (key[:-1] + chr(ord(key[-1]) + 0xFEE0), engine == "mariadb", (400, "malformed_key")),
    ]:
        headers = {"Authorization": f"Bearer {spelling}"}
        assert is_served(send(gateway.url, CHAT, headers, THIEF)) == served, spelling
        assert refusal(send(sentinel.url, CHAT, headers, THIEF)) == answer, spelling


@pytest.mark.parametrize(("post", "seed"), [(post_http1, 1), (post_http2, 2)])
def test_a_generated_spelling_of_a_bound_key_is_refused_elsewhere(sentinel, gateway, post, seed):
    key, rng, taken = admin_key(gateway), random.Random(seed), 0
    assert chat(sentinel.url, key, OWNER).status_code == 200

    for request in (generate_request(rng, key) for _ in range(600)):
        from_elsewhere = send(sentinel.url, *request, THIEF, post)
        assert not is_served(from_elsewhere), request
        direct = send(gateway.url, *request, THIEF)
        if is_taken_for_a_key(direct):
            taken += 1
            assert refusal(from_elsewhere) in REFUSALS, request
        if "ip_not_allowed" in from_elsewhere.text:
            assert send(sentinel.url, *request, OWNER, post).status_code == direct.status_code, (
                request
            )

    print(f"the gateway took {taken} of 600 for the key")
    assert taken >= 40, "too few spellings were the key to show anything"
    assert sentinel.admin.count_bindings() == 1


def test_a_first_use_in_a_generated_spelling_binds_the_key_itself(sentinel, gateway):
    rng, keys = random.Random(3), [admin_key(gateway)]
    for _ in range(300):
        request = generate_request(rng, keys[-1])
        if is_served(send(sentinel.url, *request, OWNER)):
            assert refusal(chat(sentinel.url, keys[-1], THIEF)) == (403, "ip_not_allowed"), request
            keys.append(admin_key(gateway))

    assert len(keys) > 10, "too few spellings were the key to show anything"
    assert chat(sentinel.url, keys[-1], OWNER).status_code == 200
    assert sentinel.admin.count_bindings() == len(keys)
