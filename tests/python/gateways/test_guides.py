"""The commands of the README and of Getting started, read from the pages and run as they stand.

They keep their default ports, which are free in the tests' own network namespace.
"""

import json
import os
import re

import pytest

from harness.clients import (
    OWNER,
    THIEF,
    Admin,
    assert_a_ban_ends_a_stream,
    bearer,
    chat,
    client_at,
    refusal,
)
from harness.paths import BIN_DIR, ROOT
from harness.processes import answers, is_listening, run, wait_for
from harness.real_gateway import RealGateway

GUIDE = "docs/getting-started.md"
OFFICE = "127.0.0.4"
ENGINES = {"postgres": "# PostgreSQL", "sqlite": "# SQLite", "mariadb": "# MySQL"}


def block(page, text):
    """The lines of the page's one shell block that holds the text."""
    blocks = re.findall(r"^```sh\n(.*?)^```$", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    [found] = [code for code in blocks if text in code]
    return found.splitlines()


def launch(processes, lines, home):
    """The binaries under test stand in for what `cargo install` would put on the PATH."""
    *setup, server = [line for line in lines if not line.startswith("cargo install")]
    script = "\n".join([*setup, f"exec env {server}"])
    env = {"HOME": home, "PATH": f"{BIN_DIR}:{os.environ['PATH']}"}
    process = processes.start(["bash", "-ec", script], env)
    process.wait_until(lambda: "Password" in process.log())
    process.wait_until(lambda: answers("http://127.0.0.1:7090/readyz"))
    return process


def log_in(process):
    return Admin("http://127.0.0.1:7001", re.search(r"Password +(\S+)", process.log())[1])


def list_models(processes, curl, key, address):
    """Runs a curl line as if on the machine with that address."""
    home = processes.folder()
    (home / ".curlrc").write_text(f"interface = {address}\n")
    env = {"HOME": str(home), "HOST": "127.0.0.1", "KEY": key}
    return [model["id"] for model in json.loads(run("bash", "-c", curl, env=env))["data"]]


def export_tokens(database):
    others = tuple(label for engine, label in ENGINES.items() if engine != database.engine)
    script = "\n".join(
        line for line in block("docs/import.md", "QUERY=") if not line.endswith(others)
    )
    run("bash", "-ec", script, cwd=database.folder, env=database.client_env)
    return (database.folder / "tokens.csv").read_bytes()


def import_tokens(admin, table):
    with client_at("127.0.0.1", headers=bearer(admin.token)) as client:
        response = client.post(f"{admin.url}/bindings/import?update=true", content=table)
    assert response.is_success, response.text
    return response.json()


def test_the_readme_s_command_binds_refuses_and_bans_in_mid_stream(processes, model_server):
    gateway = RealGateway(processes, model_server.url, port=3000)
    admin = log_in(launch(processes, block("README.md", "--downstream"), processes.folder()))
    url, key = "http://127.0.0.1:7000", gateway.issue_key()

    assert [chat(url, key, address).status_code for address in [OWNER, THIEF]] == [200, 200]
    assert admin.binding(key)["allowed_ips"] == [OWNER]
    admin.call("PUT", "/settings", {"enforcement": "enforce"})
    assert refusal(chat(url, key, THIEF)) == (403, "ip_not_allowed")
    assert_a_ban_ends_a_stream(url, admin, key)


def test_getting_started_leads_to_enforcement(processes, model_server):
    gateway = RealGateway(processes, model_server.url, port=3000)
    home, key = processes.folder(), gateway.issue_key()

    # 1. Put Sentinel in front.
    sentinel = launch(processes, block(GUIDE, "standalone check"), home)
    admin = log_in(sentinel)
    assert list_models(processes, block(GUIDE, "$HOST:7000")[0], key, OWNER) == ["test"]
    assert admin.binding(key)["allowed_ips"] == [OWNER]

    # 2 and 3. Trust its address header, and give it the gateway's port.
    sentinel.terminate()
    (home / "sentinel/.env").write_text("\n".join(block(GUIDE, "APP_PORT=3000")))
    gateway.restart(3001, TRUSTED_PROXIES="127.0.0.1")
    start = ["cd ~/sentinel", "sentinel-controlplane standalone"]
    sentinel = launch(processes, start, home)
    url, curl = "http://127.0.0.1:3000", block(GUIDE, "$HOST:3000")[0]
    limited = gateway.user.make_token(allowed=(f"{OWNER}/32",)).key
    assert list_models(processes, curl, key, OWNER) == ["test"]
    assert list_models(processes, curl, limited, OWNER) == ["test"]
    assert is_listening(3001, "127.0.0.9"), "the page says that it needs a firewall"

    # 4. Learn the owners.
    sentinel.terminate()
    name = block(GUIDE, "GATEWAY_DB_URL")[0].split("=")[0]
    with (home / "sentinel/.env").open("a") as settings:
        settings.write(f"\n{name}='{gateway.database.url}'\n")
    launch(processes, start, home)
    wait_for("the owner", lambda: admin.binding(key)["owner"] == gateway.user.name)
    assert admin.binding(key)["allowed_ips"] == [OWNER]

    # 5. Review.
    assert chat(url, key, OFFICE).status_code == 200
    [row] = wait_for("the review", lambda: admin.call("GET", "/review")["items"])
    assert row["owner"] == gateway.user.name
    admin.call("POST", "/review/decisions", {"action": "slot", "rows": [{"key_id": row["key_id"]}]})

    # 6. Enforce.
    admin.call("PUT", "/settings", {"enforcement": "enforce"})
    assert refusal(chat(url, key, THIEF)) == (403, "ip_not_allowed")
    assert [chat(url, key, address).status_code for address in [OWNER, OFFICE]] == [200, 200]


def test_the_export_brings_owners_notes_and_allow_lists(sentinel, gateway):
    user = gateway.root.make_user("张三")
    plain = user.make_token(name='笔记本, "new"')
    limited = user.make_token(allowed=(f"{OWNER}/32", "192.0.2.0/24"))
    disabled, deleted = user.make_token(), user.make_token()
    user.switch_token(disabled, on=False)
    user.delete_token(deleted)

    table = export_tokens(gateway.database)
    report = import_tokens(sentinel.admin, table)
    assert [text.split(":")[0] for text in report["warnings"]] == ["These columns were not read"]

    binding = sentinel.admin.binding(plain.key)
    assert (binding["owner"], binding["note"]) == ("张三", '笔记本, "new"')
    assert set(sentinel.admin.binding(limited.key)["allowed_ips"]) == {OWNER, "192.0.2.0/24"}
    assert sentinel.admin.binding(disabled.key)["status"] == binding["status"]
    with pytest.raises(AssertionError, match="no such binding"):
        sentinel.admin.binding(deleted.key)

    assert refusal(chat(sentinel.url, limited.key, THIEF)) == (403, "ip_not_allowed")
    assert chat(sentinel.url, plain.key, OWNER).status_code == 200
    assert refusal(chat(sentinel.url, plain.key, THIEF)) == (403, "ip_not_allowed")
