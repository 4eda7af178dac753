"""The database of a real gateway: SQLite, MariaDB or PostgreSQL, reached by its own client."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness.paths import program
from harness.processes import Processes, free_port, run
from harness.servers import start_postgres

NAME = "new-api"
SQLITE_FILE = "one-api.db"
PASSWORD = "test"


@dataclass
class Database:
    engine: str
    # What points the gateway at it.
    settings: dict[str, str]
    # The folder and the variables with which the engine's client needs no more than a name.
    folder: Path
    client_env: dict[str, str]

    @property
    def url(self) -> str:
        """For GATEWAY_DB_URL: the gateway's own setting, wherever it has one."""
        return self.settings.get("SQL_DSN") or f"sqlite:{self.settings['SQLITE_PATH']}"

    def query(self, sql: str) -> list[list[str]]:
        """Runs it with every right. Each engine spells NULL and booleans in its own way."""
        command = {
            "sqlite": ["sqlite3", "-tabs", "-cmd", ".timeout 10000", SQLITE_FILE],
            "mariadb": ["mariadb", "--default-character-set=utf8mb4", "-BN", NAME, "-e"],
            "postgres": ["psql", "-qAt", "--field-separator=\t", NAME, "-c"],
        }[self.engine]
        output = run(*command, sql, cwd=self.folder, env=self.client_env)
        return [line.split("\t") for line in output.splitlines()]


def start_database(processes: Processes) -> Database:
    """An empty one, of the engine that GATEWAY_DATABASE names."""
    engine = os.environ.get("GATEWAY_DATABASE") or "sqlite"
    starters = {"sqlite": _sqlite, "mariadb": _mariadb, "postgres": _postgres}
    assert engine in starters, f"GATEWAY_DATABASE must be one of {', '.join(starters)}"
    return starters[engine](processes)


def _sqlite(processes: Processes) -> Database:
    folder = processes.folder()
    return Database("sqlite", {"SQLITE_PATH": str(folder / SQLITE_FILE)}, folder, {})


def _postgres(processes: Processes) -> Database:
    port = free_port()
    dsn = start_postgres(processes, port, NAME, PASSWORD)
    env = {"PGHOST": "127.0.0.1", "PGPORT": str(port), "PGUSER": NAME, "PGPASSWORD": PASSWORD}
    return Database("postgres", {"SQL_DSN": dsn}, processes.folder(), env)


def _mariadb(processes: Processes) -> Database:
    folder, port = processes.folder(), free_port()
    own = ["--no-defaults", f"--datadir={folder}/data"]
    # It runs as root only when told to.
    own += ["--user=root"] if os.geteuid() == 0 else []
    run("mariadb-install-db", *own, "--skip-test-db", "--auth-root-authentication-method=normal")
    # This collation ignores case, accents, width, trailing spaces and invisible characters.
    (folder / "setup.sql").write_text(
        f"CREATE DATABASE `{NAME}` COLLATE utf8mb4_unicode_ci;\n"
        f"GRANT ALL ON *.* TO gateway@'127.0.0.1' IDENTIFIED BY '{PASSWORD}' WITH GRANT OPTION;\n"
    )
    where = ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={folder}/socket"]
    server = processes.start(
        ["mariadbd", *own, *where, "--skip-name-resolve", f"--init-file={folder}/setup.sql"]
    )
    (folder / ".my.cnf").write_text(
        f"[client]\nhost=127.0.0.1\nport={port}\nuser=gateway\npassword={PASSWORD}\n"
    )
    env = {"HOME": str(folder)}
    ping = [program("mariadb"), NAME, "-e", "DO 1"]
    server.wait_until(lambda: subprocess.run(ping, env=env, capture_output=True).returncode == 0)
    dsn = f"gateway:{PASSWORD}@tcp(127.0.0.1:{port})/{NAME}"
    return Database("mariadb", {"SQL_DSN": dsn}, folder, env)
