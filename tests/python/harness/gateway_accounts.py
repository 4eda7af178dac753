"""A user of a real gateway's console, and what they can do through its API."""

import itertools
import secrets
from dataclasses import dataclass
from enum import Enum
from ipaddress import ip_address
from typing import Any

import httpx

from harness.clients import bearer, client_at

PASSWORD = "test-password"

# one-api allows 20 logins for each address, and has no setting for that.
_addresses = (str(ip_address("127.1.0.1") + n) for n in itertools.count())


class Release(Enum):
    ONE_API = "one-api"
    FEBRUARY = "New API whose login is a cookie, as in February 2026"
    AUGUST = "New API whose login is a Bearer token, as in August 2026"


@dataclass
class Token:
    id: int
    key: str


def data_of(response: httpx.Response) -> Any:
    """Most failures of this API have the status 200."""
    assert response.status_code == 200, response.text
    assert response.json()["success"], response.text
    return response.json().get("data")


def has_setup(url: str) -> bool:
    """New API asks for its first user at the first start. one-api makes one itself."""
    with client_at("127.0.0.1") as client:
        return "setup" in data_of(client.get(f"{url}/api/status"))


class Account:
    """Logs in at `url`, which is the gateway's or that of a proxy in front of it."""

    def __init__(self, url: str, name: str, password: str = PASSWORD, address: str = "") -> None:
        self.url, self.name, self.address = url, name, address or next(_addresses)
        with client_at(self.address) as client:
            credentials = {"username": name, "password": password}
            response = client.post(f"{url}/api/user/login", json=credentials)
        login = data_of(response)
        self.id = login.get("user", login)["id"]
        self.headers = {"New-Api-User": str(self.id)}
        if "user" in login:
            self.release = Release.AUGUST
            self.headers |= bearer(login["access_token"])
        else:
            self.release = Release.FEBRUARY if has_setup(url) else Release.ONE_API
            self.headers["Cookie"] = f"session={response.cookies['session']}"

    def call(self, method: str, path: str, body: object = None) -> Any:
        with client_at(self.address, headers=self.headers) as client:
            return data_of(client.request(method, f"{self.url}/api{path}", json=body))

    def use_access_token(self) -> None:
        """Trades the login for the lasting token that scripts use."""
        token = self.call("GET", "/user/token")
        self.headers = {"New-Api-User": str(self.id)} | bearer(token)

    def make_token(self, allowed: tuple[str, ...] = (), **fields: object) -> Token:
        """`allowed` is the token's own list of networks."""
        token = {"name": "test", "expired_time": -1, "unlimited_quota": True} | fields
        if self.release is Release.ONE_API:
            made = self.call("POST", "/token/", token | {"subnet": ",".join(allowed)})
        else:
            self.call("POST", "/token/", token | {"allow_ips": "\n".join(allowed)})
            made = self.call("GET", "/token/")["items"][0]
        if self.release is Release.AUGUST:
            made |= self.call("POST", f"/token/{made['id']}/key")
        return Token(made["id"], f"sk-{made['key']}")

    def switch_token(self, token: Token, *, on: bool) -> None:
        self.call("PUT", "/token/?status_only=true", {"id": token.id, "status": 1 if on else 2})

    def delete_token(self, token: Token) -> None:
        self.call("DELETE", f"/token/{token.id}")

    def make_user(self, name: str = "") -> "Account":
        name = name or f"u{secrets.token_hex(4)}"
        self.call("POST", "/user/", {"username": name, "password": PASSWORD})
        return Account(self.url, name)

    def manage_user(self, user: "Account", action: str) -> None:
        """`action` is enable, disable or delete."""
        self.call("POST", "/user/manage", {"id": user.id, "username": user.name, "action": action})

    def set_option(self, name: str, value: str) -> None:
        self.call("PUT", "/option/", {"key": name, "value": value})

    def add_channel(self, url: str, key: str, model: str) -> None:
        """To a server that speaks OpenAI's API."""
        channel = {"type": 1, "name": "test", "group": "default"}
        channel |= {"base_url": url, "key": key, "models": model}
        wrapped = {"mode": "single", "channel": channel}
        self.call("POST", "/channel/", channel if self.release is Release.ONE_API else wrapped)
