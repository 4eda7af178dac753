"""A stand-in gateway that speaks just enough of the OpenAI, Anthropic and Gemini APIs."""

import json
import secrets
import threading
from dataclasses import dataclass
from email.message import Message
from urllib.parse import parse_qs, urlsplit

from harness.loopback import Exchange, LoopbackServer
from harness.replies import plain_reply, streamed_reply


@dataclass
class Seen:
    target: str
    headers: Message


class Gateway(LoopbackServer):
    def __init__(self) -> None:
        super().__init__(self._answer)
        self._seen: dict[str, list[Seen]] = {}
        self._resume = threading.Semaphore(0)

    def issue_key(self) -> str:
        return self.accept(f"sk-{secrets.token_hex(24)}")

    def accept(self, key: str) -> str:
        self._seen[key] = []
        return key

    def seen(self, key: str) -> list[Seen]:
        """The requests that came with this key, but for Sentinel's own check of it."""
        return [seen for seen in self._seen[key] if seen.target != "/v1/models"]

    def resume_stream(self) -> None:
        """A stream stops after its first word until this call, so a proxy that buffers hangs."""
        self._resume.release()

    def _answer(self, exchange: Exchange) -> None:
        key = _key_of(exchange)
        if key not in self._seen:
            exchange.body()
            exchange.reply(401, '{"error": {"message": "invalid key"}}')
            return
        self._seen[key].append(Seen(exchange.path, exchange.headers))
        path, body = urlsplit(exchange.path).path, exchange.body()
        if exchange.headers.get("Upgrade") == "websocket":
            _echo_one_line(exchange)
        elif path == "/v1/models":
            exchange.reply(200, '{"object": "list", "data": [{"id": "test", "object": "model"}]}')
        elif path == "/v1/files":
            exchange.reply(200, json.dumps({"bytes": len(body)}))
        elif path.endswith(":streamGenerateContent") or json.loads(body or "{}").get("stream"):
            self._stream(exchange, *streamed_reply(path))
        else:
            exchange.reply(200, json.dumps(plain_reply(path)))

    def _stream(self, exchange: Exchange, first: str, rest: str) -> None:
        exchange.begin(200, {"Content-Type": "text/event-stream", "Transfer-Encoding": "chunked"})
        exchange.wfile.write(_chunk(first))
        if self._resume.acquire(timeout=20):
            exchange.wfile.write(_chunk(rest) + _chunk(""))
        else:
            exchange.close_connection = True


def _key_of(exchange: Exchange) -> str:
    """As New API does, it reads a vendor's place only on that vendor's paths, and prefers it."""
    headers, target = exchange.headers, urlsplit(exchange.path)
    places = []
    if target.path.startswith(("/v1beta/models", "/v1/models")):
        places += [headers.get("x-goog-api-key"), parse_qs(target.query).get("key", [""])[0]]
    if "/v1/messages" in target.path or "/v1/models" in target.path:
        places.append(headers.get("x-api-key"))
    return next(filter(None, places), headers.get("Authorization", "").removeprefix("Bearer "))


def _chunk(text: str) -> bytes:
    return f"{len(text):x}\r\n{text}\r\n".encode()


def _echo_one_line(exchange: Exchange) -> None:
    exchange.begin(101, {"Connection": "Upgrade", "Upgrade": "websocket"})
    exchange.wfile.write(exchange.rfile.readline())
    exchange.close_connection = True
