"""Starts the New API or one-api that GATEWAY_BINARY names, with a channel to a model server."""

import base64
import hashlib
import json
import os
from pathlib import Path

from harness.clients import PROMPT, client_at
from harness.gateway_accounts import PASSWORD, Account, data_of, has_setup
from harness.gateway_database import start_database
from harness.processes import Processes, answers, free_port, run

_SETTINGS = {
    "SESSION_SECRET": "test-session-secret-0123456789",
    "CRITICAL_RATE_LIMIT_ENABLE": "false",
    "GLOBAL_API_RATE_LIMIT": "1000000",
    "GLOBAL_WEB_RATE_LIMIT": "1000000",
}
_VOCABULARY_URL = "https://openaipublic.blob.core.windows.net/encodings/{}.tiktoken"


class RealGateway:
    """`root` is its admin, and `user` an ordinary user. Both talk to it directly."""

    def __init__(
        self, processes: Processes, model_url: str, port: int = 0, **settings: str
    ) -> None:
        assert os.environ.get("GATEWAY_BINARY"), "set GATEWAY_BINARY to a New API or one-api binary"
        _assert_only_loopback()
        self._processes = processes
        self.database = start_database(processes)
        self._start(port or free_port(), **settings)
        self.root = _first_user(self.url)
        self.release = self.root.release
        self.root.set_option("QuotaForNewUser", "1000000000")
        # New API answers 503 while the machine is busy.
        self.root.set_option("performance_setting.monitor_enabled", "false")
        self.root.add_channel(model_url, "sk-upstream", PROMPT["model"])
        self.user = self.root.make_user()

    def issue_key(self) -> str:
        return self.user.make_token().key

    def restart(self, port: int, **settings: str) -> None:
        self.process.stop()
        self._start(port, **settings)
        self.root.url = self.user.url = self.url

    def _start(self, port: int, **settings: str) -> None:
        self.url = f"http://127.0.0.1:{port}"
        env = _SETTINGS | self.database.settings | settings
        env |= {"PORT": port, "TIKTOKEN_CACHE_DIR": _vocabularies(self._processes.folder())}
        self.process = self._processes.start([Path(os.environ["GATEWAY_BINARY"]).resolve()], env)
        self.process.wait_until(lambda: answers(f"{self.url}/api/status"), seconds=180)


def _assert_only_loopback() -> None:
    links = {link.get("ifname") for link in json.loads(run("ip", "-json", "link", "show", "up"))}
    assert links - {None} == {"lo"}, (
        "the gateway listens on all addresses, so it needs a network namespace with only loopback; "
        "scripts/test gateways makes one"
    )


def _vocabularies(folder: Path) -> Path:
    """one-api downloads its tokenizers unless they are cached. To these, each byte is a token."""
    ranks = "".join(f"{base64.b64encode(bytes([n])).decode()} {n}\n" for n in range(256))
    for name in ["cl100k_base", "o200k_base"]:
        (folder / hashlib.sha1(_VOCABULARY_URL.format(name).encode()).hexdigest()).write_text(ranks)
    return folder


def _first_user(url: str) -> Account:
    if not has_setup(url):
        return Account(url, "root", "123456")
    # In self-use mode a model needs no price.
    setup = {"username": "root", "password": PASSWORD, "confirmPassword": PASSWORD}
    with client_at("127.0.0.1") as client:
        data_of(client.post(f"{url}/api/setup", json=setup | {"SelfUseModeEnabled": True}))
    return Account(url, "root")
