import threading
from collections.abc import Iterator
from socketserver import StreamRequestHandler, TCPServer

import pytest

from harness.gateway import Gateway
from harness.processes import Processes
from harness.sentinel import Standalone, start_standalone


@pytest.fixture
def gateway() -> Iterator[Gateway]:
    with Gateway() as gateway:
        yield gateway


@pytest.fixture
def sentinel(processes: Processes, gateway: Gateway) -> Standalone:
    return start_standalone(processes, gateway.url)


@pytest.fixture
def dead_end() -> Iterator[tuple[str, list[bytes]]]:
    """A proxy for every other host, which leads nowhere: its URL, and the attempts."""
    attempts = []

    class Note(StreamRequestHandler):
        def handle(self) -> None:
            attempts.append(self.rfile.readline())

    with TCPServer(("127.0.0.1", 0), Note) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}", attempts
        server.shutdown()
