"""The real agents as devices: two home folders behind one address, and one that moves."""

import pytest

from harness.coding_agents import claude_code, codex, gemini_cli_with_id, run_agent
from harness.paths import program
from harness.processes import free_port, is_listening, wait_for

HOTEL = "127.0.0.4"
NAMES = {codex: "Codex", claude_code: "Claude Code", gemini_cli_with_id: "Gemini CLI"}


@pytest.fixture
def hotel(processes, sentinel):
    """A URL by which Sentinel is reached from another address."""
    port, config = free_port(), processes.folder() / "haproxy.cfg"
    timeouts = "".join(f" timeout {side} 60s\n" for side in ["connect", "client", "server"])
    config.write_text(
        f"listen hotel\n bind 127.0.0.1:{port}\n{timeouts}"
        f" server sentinel 127.0.0.1:{sentinel.port} source {HOTEL}\n"
    )
    relay = processes.start([program("haproxy"), "-db", "-f", config])
    relay.wait_until(lambda: is_listening(port))
    return f"http://127.0.0.1:{port}"


@pytest.mark.parametrize("agent", NAMES)
def test_a_colleague_is_refused_and_the_owner_travels(
    agent, processes, sentinel, gateway, hotel, dead_end
):
    settings = {"device_limit": 1, "unidentified_clients": "refuse", "device_travel_days": 7}
    sentinel.admin.call("PUT", "/settings", settings)
    key, owner, colleague = gateway.issue_key(), processes.folder(), processes.folder()

    def ask(home, url, resume=False):
        return run_agent(agent(home, url, key), home, dead_end[0], resume=resume)

    for url, resume in [(sentinel.url, False), (sentinel.url, True), (hotel, True)]:
        gateway.resume_stream()
        succeeded, shown = ask(owner, url, resume)
        assert succeeded
        assert "Hello world" in shown
    binding = sentinel.admin.binding(key)
    [device] = binding["devices"]
    assert device["client"].startswith(NAMES[agent])
    assert [entry["source"] for entry in binding["entries"]] == ["learned", "device"]

    def rows_from(address):
        return sentinel.admin.call("GET", f"/activity?ip={address}")["items"]

    wait_for("the activity", lambda: rows_from(HOTEL))
    assert sum(row["refused"] for row in rows_from("127.0.0.0/8")) == 0, "a side call was refused"

    succeeded, shown = ask(colleague, sentinel.url)
    assert not succeeded
    assert "This API key is bound to other devices" in shown
    assert sentinel.admin.binding(key)["devices"][0]["id"] == device["id"]
