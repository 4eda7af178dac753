from collections.abc import Iterator

import pytest

from harness.model_server import ModelServer
from harness.processes import Processes
from harness.real_gateway import RealGateway
from harness.sentinel import Standalone, start_standalone


@pytest.fixture(scope="session")
def model_server() -> Iterator[ModelServer]:
    with ModelServer() as server:
        yield server


@pytest.fixture(scope="session")
def gateway(model_server: ModelServer) -> Iterator[RealGateway]:
    """In this folder it is the real one. The tests share it, and each makes its own keys."""
    with Processes() as processes:
        yield RealGateway(processes, model_server.url)


@pytest.fixture
def sentinel(processes: Processes, gateway: RealGateway) -> Standalone:
    """It has no bindings yet."""
    return start_standalone(processes, gateway.url)
