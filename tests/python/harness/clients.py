"""Callers of Sentinel: a key's owner, a thief, and an admin. Each has its own loopback address."""

from typing import Any

import httpx
import pytest

from harness.gateway import Gateway

OWNER = "127.0.0.2"
THIEF = "127.0.0.3"
PROMPT = {"model": "test", "messages": [{"role": "user", "content": "Hi"}]}


def client_at(address: str, **options: Any) -> httpx.Client:
    # Everything here is plain HTTP, and loading the CA bundle for each client is slow.
    transport = httpx.HTTPTransport(local_address=address, verify=False)
    return httpx.Client(transport=transport, trust_env=False, timeout=15, **options)


def bearer(token: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"}


def chat(url: str, key: str, address: str, headers: dict[str, str] | None = None) -> httpx.Response:
    with client_at(address, headers=headers) as client:
        return client.post(f"{url}/v1/chat/completions", json=PROMPT, headers=bearer(key))


def refusal(response: httpx.Response) -> tuple[int, str | None]:
    return response.status_code, response.json().get("error", {}).get("code")


class Admin:
    """The admin API, logged in."""

    def __init__(self, url: str, password: str) -> None:
        self.url = f"{url}/admin/api"
        with client_at("127.0.0.1") as client:
            login = client.post(f"{self.url}/login", json={"password": password})
        self.token = login.raise_for_status().json()["access_token"]

    def call(self, method: str, path: str, body: object = None) -> Any:
        with client_at("127.0.0.1", headers=bearer(self.token)) as client:
            response = client.request(method, self.url + path, json=body)
        assert response.is_success, response.text
        return response.json()

    def binding(self, key: str) -> Any:
        return self.call("POST", "/bindings/lookup", {"key": key})

    def count_bindings(self) -> int:
        return self.call("GET", "/bindings")["total"]


def assert_binds_and_refuses(url: str, admin: Admin, gateway: Gateway) -> None:
    """The main job. Both callers lie about their address, which must change nothing."""
    key = gateway.issue_key()

    assert chat(url, key, OWNER, _claiming("203.0.113.9")).status_code == 200
    assert admin.binding(key)["allowed_ips"] == [OWNER]
    assert refusal(chat(url, key, THIEF, _claiming(OWNER))) == (403, "ip_not_allowed")
    assert [seen.headers["X-Real-IP"] for seen in gateway.seen(key)] == [OWNER]


def assert_a_ban_ends_a_stream(url: str, admin: Admin, key: str) -> None:
    """The stream must be one that stops after its first word."""
    streamed = PROMPT | {"stream": True}
    with (
        client_at(OWNER, headers=bearer(key)) as client,
        client.stream("POST", f"{url}/v1/chat/completions", json=streamed) as response,
    ):
        lines = response.iter_lines()
        assert any("Hello" in line for line in lines)
        admin.call("POST", "/bindings/ban", {"id": admin.binding(key)["id"]})
        with pytest.raises((httpx.RemoteProtocolError, httpx.ReadError)):
            list(lines)
    assert refusal(chat(url, key, OWNER)) == (403, "key_banned")


def _claiming(address: str) -> dict[str, str]:
    return {"X-Real-IP": address, "X-Forwarded-For": address}
