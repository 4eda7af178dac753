import threading
from socketserver import StreamRequestHandler, TCPServer

import pytest

from harness.gateway import Gateway
from harness.sentinel import start_standalone


@pytest.fixture
def gateway():
    with Gateway() as gateway:
        yield gateway


@pytest.fixture
def sentinel(processes, gateway):
    return start_standalone(processes, gateway.url)


@pytest.fixture
def dead_end():
    """A proxy for every other host, which leads nowhere: its URL, and the attempts."""
    attempts = []

    class Note(StreamRequestHandler):
        def handle(self):
            attempts.append(self.rfile.readline())

    with TCPServer(("127.0.0.1", 0), Note) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}", attempts
        server.shutdown()
