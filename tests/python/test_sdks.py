"""The official SDKs through Sentinel, with nothing changed but their base URL."""

import pytest

from harness.clients import OWNER, PROMPT, chat
from harness.sdks import Anthropic, Gemini, OpenAI
from harness.sentinel import start_standalone

every_sdk = pytest.mark.parametrize("sdk", [OpenAI, Anthropic, Gemini])


@pytest.fixture(scope="module")
def sentinel(module_processes, gateway):
    return start_standalone(module_processes, gateway.url)


@every_sdk
def test_a_plain_call_is_answered_and_binds_the_key(sentinel, gateway, sdk):
    key = gateway.issue_key()
    assert sdk(sentinel.url, key).ask() == "Hello world"
    assert sentinel.admin.binding(key)["allowed_ips"] == ["127.0.0.1"]


@every_sdk
def test_a_stream_arrives_word_by_word(sentinel, gateway, sdk):
    words = sdk(sentinel.url, gateway.issue_key()).stream()
    assert next(words) == "Hello"
    gateway.resume_stream()
    assert list(words) == [" world"]


@every_sdk
def test_a_refusal_shows_in_the_exception(sentinel, gateway, sdk):
    key = gateway.issue_key()
    assert chat(sentinel.url, key, OWNER).status_code == 200
    message = chat(sentinel.url, key, "127.0.0.1").json()["error"]["message"]
    assert "127.0.0.1" in message

    with pytest.raises(sdk.forbidden) as error:
        sdk(sentinel.url, key).ask()
    # The SDKs print the parsed body, in which Python may escape quotes.
    assert message in str(error.value).replace("\\", "")
    assert OWNER not in str(error.value)
    assert len(gateway.seen(key)) == 1


def test_the_openai_sdk_waits_for_retry_after(processes, gateway):
    sentinel = start_standalone(processes, gateway.url)
    sentinel.admin.call("PUT", "/settings", {"key_rate_limit": 1, "rate_limit_window_seconds": 4})
    client = OpenAI(sentinel.url, gateway.issue_key()).client.with_options(max_retries=1)
    create = client.chat.completions.with_raw_response.create

    assert create(**PROMPT).retries_taken == 0
    # The SDK's own back-off is half a second, so its only retry passes only if it obeys ours.
    assert create(**PROMPT).retries_taken == 1
