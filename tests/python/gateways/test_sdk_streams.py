"""The official SDKs through Sentinel and a real gateway, which translates for the model server."""

import pytest

from harness.clients import OWNER, chat
from harness.gateway_accounts import Release
from harness.sdks import Anthropic, Gemini, OpenAI

every_sdk = pytest.mark.parametrize("sdk", [OpenAI, Anthropic, Gemini])


@every_sdk
def test_a_stream_arrives_word_by_word_and_binds_the_key(sentinel, gateway, model_server, sdk):
    key = gateway.issue_key()
    words = filter(None, sdk(sentinel.url, key).stream())
    if gateway.release is Release.ONE_API and sdk is not OpenAI:
        # It serves OpenAI's API alone.
        with pytest.raises(Exception, match="404"):
            next(words)
        return
    assert next(words) == "Hello"
    model_server.resume_stream()
    assert list(words) == [" world"]
    assert sentinel.admin.binding(key)["allowed_ips"] == ["127.0.0.1"]


@every_sdk
def test_a_stream_from_another_address_is_refused(sentinel, gateway, sdk):
    key = gateway.issue_key()
    assert chat(sentinel.url, key, OWNER).status_code == 200
    with pytest.raises(sdk.forbidden, match="bound to another network address"):
        next(sdk(sentinel.url, key).stream())
