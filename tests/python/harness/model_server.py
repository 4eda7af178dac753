"""The provider behind a real gateway. It speaks OpenAI's API, and says "Hello world"."""

import base64
import hashlib
import json
import threading

from harness.loopback import Exchange, LoopbackServer

_USAGE = {"prompt_tokens": 1, "completion_tokens": 2, "total_tokens": 3}
_WEBSOCKET_GUID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"


class ModelServer(LoopbackServer):
    def __init__(self) -> None:
        super().__init__(self._answer)
        self.requests = 0
        self._resume = threading.Event()

    def resume_stream(self) -> None:
        """The newest stream has no second word until this call, so a proxy that buffers hangs."""
        self._resume.set()

    def _answer(self, exchange: Exchange) -> None:
        self.requests += 1
        if exchange.headers.get("Upgrade") == "websocket":
            _hold_websocket(exchange)
        elif json.loads(exchange.body()).get("stream"):
            self._stream(exchange)
        else:
            message = {"role": "assistant", "content": "Hello world"}
            choice = {"message": message, "finish_reason": "stop"}
            exchange.reply(200, _completion("chat.completion", choice, usage=_USAGE))

    def _stream(self, exchange: Exchange) -> None:
        resume = self._resume = threading.Event()
        exchange.begin(200, {"Content-Type": "text/event-stream", "Connection": "close"})
        # New API passes a chunk on only when the next has come, so an empty one follows the word.
        opening = [{"role": "assistant", "content": ""}, {"content": "Hello"}, {"content": ""}]
        exchange.wfile.write(b"".join(_event({"delta": delta}) for delta in opening))
        if resume.wait(timeout=20):
            exchange.wfile.write(
                _event({"delta": {"content": " world"}})
                + _event({"delta": {}, "finish_reason": "stop"}, usage=_USAGE)
                + b"data: [DONE]\n\n"
            )


def _completion(kind: str, choice: dict[str, object], **more: object) -> str:
    head = {"id": "1", "object": kind, "created": 0, "model": "test"}
    return json.dumps(head | {"choices": [{"index": 0, **choice}], **more})


def _event(choice: dict[str, object], **more: object) -> bytes:
    return f"data: {_completion('chat.completion.chunk', choice, **more)}\n\n".encode()


def _hold_websocket(exchange: Exchange) -> None:
    """Sends one message, and then waits for the other side to close."""
    digest = hashlib.sha1((exchange.headers["Sec-WebSocket-Key"] + _WEBSOCKET_GUID).encode())
    accept = {"Sec-WebSocket-Accept": base64.b64encode(digest.digest()).decode()}
    exchange.begin(101, {"Connection": "Upgrade", "Upgrade": "websocket"} | accept)
    message = b'{"type": "session.created"}'
    exchange.wfile.write(bytes([0x81, len(message)]) + message)
    exchange.rfile.read(1)
    exchange.close_connection = True
