"""Stands in for a Docker engine: runs the Compose file's services as local processes.

With SUBNET_PREFIX=127.0.0 the stack's fixed addresses are loopback addresses, and the host's is
127.0.0.1. Beyond that, only host names, ports and paths are swapped.
"""

import json
import re
import subprocess
from collections import defaultdict
from functools import partial
from pathlib import Path
from string import Template
from typing import Any

import yaml

from harness.chart import filled_in, uncommented
from harness.clients import Admin
from harness.paths import ROOT
from harness.processes import Process, Processes, answers, free_port
from harness.sentinel import start_plane
from harness.servers import start_nginx, start_postgres, start_store

COMPOSE = ROOT / "compose"
PLANES = ["sentinel-controlplane", "sentinel-dataplane-1", "sentinel-dataplane-2"]
SYNC_OVERRIDE = COMPOSE / "sync.override.yaml"
_CONTAINER_PORTS = r"\b(4222|5432|6379|700[012]|709[01])\b"


def load_services(env: dict[str, str] | None = None, **overrides: str) -> dict[str, Any]:
    """`env` is what .env holds; by default, the example's values."""
    env = (env or filled_in(COMPOSE / ".env.example")) | overrides
    # By way of JSON, where every string is quoted: Compose too parses first, so 007 stays text.
    text = json.dumps(yaml.safe_load((COMPOSE / "compose.yaml").read_text())["services"])
    return json.loads(re.sub(r"\$\$|\$\{(\w+):(?:\?|-(\w*))\}", partial(_interpolate, env), text))


def _add_sync_override(services: dict[str, Any]) -> None:
    """With its optional lines. As Compose does, it merges mappings and appends to lists."""
    for name, fields in yaml.safe_load(uncommented(SYNC_OVERRIDE.read_text()))["services"].items():
        for field, more in fields.items():
            own = services[name][field]
            services[name][field] = own | more if isinstance(own, dict) else own + more


def _interpolate(env: dict[str, str], found: re.Match[str]) -> str:
    name, default = found.groups()
    if not name:
        return "$"
    value = env.get(name) or default
    assert value is not None, f"Compose requires {name}"
    return value


class Stack:
    def __init__(
        self,
        processes: Processes,
        gateway_url: str,
        env: dict[str, str] | None = None,
        env_files: dict[str, dict[str, str]] | None = None,
        folders: dict[str, Path] | None = None,
        sync_override: bool = False,
    ) -> None:
        """`env_files` and `folders` stand in for those of their names beside compose.yaml."""
        self._processes = processes
        self._env_files = env_files or {}
        self._folders = folders or {}
        self._local_ports: dict[str, int] = defaultdict(free_port)
        port, console_port = free_port(), free_port()
        self._services = load_services(
            env,
            DOWNSTREAM_URL=gateway_url,
            PUBLIC_PORT=str(port),
            CONSOLE_PORT=str(console_port),
            SUBNET_PREFIX="127.0.0",
        )
        if sync_override:
            _add_sync_override(self._services)

        self._start_stores()
        self.planes = {name: self._start_plane(name) for name in PLANES}
        for name, process in self.planes.items():
            process.wait_until(partial(self.is_healthy, name))
        self.nginx = self._start_nginx(port)

        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        password = self._services["sentinel-controlplane"]["environment"]["ADMIN_PASSWORD"]
        self.admin = Admin(f"http://127.0.0.1:{console_port}", password)

    def is_healthy(self, name: str) -> bool:
        """Runs the service's own health check."""
        _, *command = self._services[name]["healthcheck"]["test"]
        local = [word.replace("127.0.0.1", self._address(name)) for word in command]
        check = subprocess.run(local, env=self._environment(name), capture_output=True, timeout=10)
        return check.returncode == 0

    def start_prometheus(self) -> str:
        """Starts the monitoring profile's Prometheus, scraping often, and returns its URL."""
        mounts = self._mounts("prometheus")
        config = yaml.safe_load(self._swap(mounts["/etc/prometheus/prometheus.yml"].read_text()))
        config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "1s"}
        config["rule_files"] = [str(mounts[file]) for file in config["rule_files"]]
        file = self._processes.folder() / "prometheus.yml"
        file.write_text(yaml.safe_dump(config))

        address = f"127.0.0.1:{free_port()}"
        flags = [
            f"--config.file={file}",
            f"--storage.tsdb.path={self._processes.folder()}",
            f"--web.listen-address={address}",
        ]
        prometheus = self._processes.start(["prometheus", *flags])
        prometheus.wait_until(lambda: answers(f"http://{address}/-/ready"))
        return f"http://{address}"

    def _start_stores(self) -> None:
        env = self._environment("sentinel-postgresql")
        port = self._local_ports["5432"]
        start_postgres(self._processes, port, env["POSTGRES_USER"], env["POSTGRES_PASSWORD"])
        for name in ["sentinel-redis", "sentinel-nats"]:
            start_store(self._processes, [self._swap(w) for w in self._services[name]["command"]])

    def _start_plane(self, name: str) -> Process:
        command = self._services[name]["command"]
        # Docker would give each container a host name of its own.
        env = {"REPLICA_NAME": name} | self._environment(name)
        for target, source in self._mounts(name).items():
            folder = self._folders.get(source.name, source)
            env = {key: text.replace(f"{target}/", f"{folder}/") for key, text in env.items()}
        return start_plane(self._processes, command, env, self._address(name))

    def _start_nginx(self, port: int) -> Process:
        template = self._mounts("nginx")["/etc/nginx/templates/nginx.conf.template"].read_text()
        config = (
            self._swap(Template(template).safe_substitute(self._services["nginx"]["environment"]))
            .replace("listen [::]:", "listen [::1]:")
            .replace("/tmp/", f"{self._processes.folder()}/")
        )
        config = re.sub(r"listen (?=\d)", "listen 127.0.0.1:", config)
        return start_nginx(self._processes, config, port)

    def _environment(self, name: str) -> dict[str, str]:
        service, env = self._services[name], {}
        for file in service.get("env_file", []):
            env |= self._env_files.get(file["path"], {})
        return env | {key: self._swap(text) for key, text in service["environment"].items()}

    def _address(self, name: str) -> str:
        networks = self._services[name].get("networks")
        return networks["default"]["ipv4_address"] if networks else "127.0.0.1"

    def _mounts(self, name: str) -> dict[str, Path]:
        volumes = (volume.split(":") for volume in self._services[name].get("volumes", []))
        return {target: COMPOSE / source for source, target, *_ in volumes}

    def _swap(self, text: str) -> str:
        text = re.sub(r"(sentinel-[\w-]+)(?=:\d)", lambda host: self._address(host[1]), text)
        return re.sub(_CONTAINER_PORTS, lambda port: str(self._local_ports[port[0]]), text)
