"""The least of New API's database that Sentinel can read: one user with one key."""

import sqlite3
from contextlib import closing
from pathlib import Path

from harness.clients import Admin
from harness.gateway import Gateway
from harness.processes import wait_for

_TABLES = f"""
CREATE TABLE users (id INTEGER PRIMARY KEY, username TEXT, email TEXT, "group" TEXT,
    status INTEGER, deleted_at DATETIME);
CREATE TABLE tokens (id INTEGER PRIMARY KEY, user_id INTEGER, key TEXT, name TEXT, status INTEGER,
    expired_time INTEGER, remain_quota INTEGER, unlimited_quota NUMERIC, used_quota INTEGER,
    deleted_at DATETIME);
INSERT INTO users VALUES (1, 'li', 'li@example.com', 'default', 1, NULL);
INSERT INTO tokens VALUES (1, 1, '{"k" * 48}', 'Laptop', 1, -1, 0, 1, 0, NULL);
"""


def write_owners(folder: Path) -> Path:
    """Writes the file that the examples name, and returns the folder."""
    with closing(sqlite3.connect(folder / "one-api.db")) as database:
        database.executescript(_TABLES)
    return folder


def assert_knows_owners(admin: Admin) -> None:
    def has_read_it() -> bool:
        return "li" in [each["owner"] for each in admin.call("GET", "/owners")["items"]]

    wait_for("the gateway's user", has_read_it, seconds=15)


def assert_asks_litellm(gateway: Gateway, admin_key: str) -> None:
    def has_asked() -> bool:
        return any(seen.target.startswith("/key/list") for seen in gateway.seen(admin_key))

    wait_for("a request for the list of keys", has_asked, seconds=15)
