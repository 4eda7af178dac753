"""The real Codex, Claude Code and Gemini CLI. They take 800 MB, so only `scripts/test agents` runs
these."""

import pytest

from harness.clients import OWNER, chat
from harness.coding_agents import claude_code, codex, gemini_cli, run_agent

HERE = "127.0.0.1"


@pytest.fixture(params=[codex, claude_code, gemini_cli])
def ask(request, processes, sentinel, dead_end):
    """Runs an agent with a key. One that tries to reach another host fails its test."""
    proxy, attempts = dead_end

    def ask(key):
        home = processes.folder()
        return run_agent(request.param(home, sentinel.url, key), home, proxy)

    yield ask
    assert attempts == []


def test_a_stream_arrives_and_binds_the_key(ask, sentinel, gateway):
    key = gateway.issue_key()
    gateway.resume_stream()

    succeeded, shown = ask(key)

    assert succeeded
    assert "Hello world" in shown
    assert sentinel.admin.binding(key)["allowed_ips"] == [HERE]


def test_a_403_shows_its_reason(ask, sentinel, gateway):
    key = gateway.issue_key()
    assert chat(sentinel.url, key, OWNER).status_code == 200

    succeeded, shown = ask(key)

    assert not succeeded
    assert f"bound to another network address. The request came from {HERE}" in shown
    assert len(gateway.seen(key)) == 1


def test_a_429_with_a_long_wait_shows_its_reason(ask, sentinel, gateway):
    key = gateway.issue_key()
    limit = {"key_rate_limit": 1, "rate_limit_window_seconds": 3600}
    sentinel.admin.call("PUT", "/settings", limit)
    assert chat(sentinel.url, key, HERE).status_code == 200

    succeeded, shown = ask(key)

    assert not succeeded
    assert "The rate limit for this key or address is used up" in shown
    assert len(gateway.seen(key)) == 1
