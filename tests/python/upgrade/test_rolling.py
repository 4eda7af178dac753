"""A fleet is rolled from the released binaries to this tree's, under traffic."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from harness.clients import OWNER, THIEF, bearer, client_at
from harness.processes import free_port, is_listening, wait_for
from upgrade.checks import (
    assert_every_event_is_stored_once,
    assert_owners_served_and_thieves_refused,
)
from upgrade.fleet import CURRENT, RELEASED, Fleet, wait_until_following
from upgrade.traffic import BANNED, ELSEWHERE, SERVED, Traffic

HOTEL, OFFICE, VPN = "127.0.0.20", "127.0.0.21", "127.0.0.22"


class Roll:
    """A released fleet, and the steps by which the chart replaces its processes."""

    def __init__(self, processes, gateway):
        self.gateway = gateway
        self.fleet = Fleet(processes, gateway.url)
        self.control = self.fleet.start_control_plane(RELEASED)
        self.replicas = [self.fleet.start_replica(RELEASED) for _ in range(2)]
        # This login must outlast the control plane that made it.
        self.admin = self.fleet.log_in()
        wait_until_following(self.admin, self.replicas)
        self.traffic = Traffic(self.fleet.url, gateway)

    def control_plane(self):
        standby = self.fleet.start_standby(CURRENT)
        with self.traffic.open_stream(self.fleet.url):
            began = time.monotonic()
            self.control.process.terminate()
            self.control = self.fleet.in_service(standby)
            wait_until_following(self.admin, self.replicas)
            self.handover = (began, time.monotonic())

    def replica(self):
        old = self.replicas.pop(0)
        self.replicas.append(self.fleet.start_replica(CURRENT))
        with self.traffic.open_stream(old.url):
            old.process.child.terminate()
            wait_for("the drain", lambda: not is_listening(old.port, old.address))
        assert old.process.child.wait(timeout=60) == 0
        wait_until_following(self.admin, self.replicas)

    def answers(self, key, address):
        return [self.traffic.ask(replica.url, key, address) for replica in self.replicas]

    def assert_bindings_and_bans_reach_every_replica(self):
        for replica in self.replicas:
            key = self.traffic.bound_key(replica.url)
            assert self.answers(key, THIEF) == [ELSEWHERE] * 2
            binding = {"id": self.admin.binding(key)["id"]}
            for action, outcome in [("ban", BANNED), ("unban", SERVED), ("ban", BANNED)]:
                reply = self.admin.call("POST", f"/bindings/{action}", binding)
                assert reply["replicas"] == {"confirmed": 2, "total": 2}
                assert self.answers(key, OWNER) == [outcome] * 2
        return key


@pytest.fixture
def roll(processes, gateway):
    return Roll(processes, gateway)


in_each_order = pytest.mark.parametrize(
    "steps",
    [
        pytest.param([Roll.control_plane, Roll.replica, Roll.replica], id="control plane first"),
        pytest.param([Roll.replica, Roll.replica, Roll.control_plane], id="replicas first"),
        pytest.param([Roll.replica, Roll.control_plane, Roll.replica], id="both at once"),
    ],
)


@in_each_order
def test_no_owner_fails_no_thief_is_served_and_no_event_is_lost(roll, gateway, steps, report):
    with roll.traffic as traffic:
        traffic.flow()
        banned = [roll.assert_bindings_and_bans_reach_every_replica()]
        for step in steps:
            step(roll)
            traffic.flow()
            banned.append(roll.assert_bindings_and_bans_reach_every_replica())
            for key in banned:
                assert roll.answers(key, OWNER) == [BANNED] * 2

    assert_owners_served_and_thieves_refused(traffic, gateway, roll.handover)
    assert_every_event_is_stored_once(traffic, roll.admin, roll.fleet.dsn)
    assert roll.admin.call("GET", "/audit?action=history_lost")["total"] == 0
    report(f"The handover took {roll.handover[1] - roll.handover[0]:.1f} s. {traffic.summary()}")


def test_a_released_replica_never_allows_more_than_a_current_one(roll, gateway):
    roll.control_plane()
    roll.replica()
    admin, traffic, (released, current) = roll.admin, roll.traffic, roll.replicas
    # This one finds no control plane, so it knows only what the current one wrote to Redis.
    cut_off = roll.fleet.start_replica(RELEASED, CONTROLPLANE_URL=f"http://127.0.0.1:{free_port()}")

    def key_with(method, path, body):
        key = traffic.bound_key(current.url)
        admin.call(method, f"/bindings/{admin.binding(key)['id']}{path}", body)
        return key

    def key_listing(value):
        key = gateway.issue_key()
        rule = {"binding_mode": "single", "allowed_ips": [value]}
        admin.call("POST", "/bindings", {"key": key, **rule})
        return key

    def ending_in(seconds):
        end = datetime.now(UTC) + timedelta(seconds=seconds)
        return {"value": HOTEL, "expires_at": end.isoformat()}

    admin.call("POST", "/networks", {"name": "office", "addresses": [OFFICE]})
    admin.call("POST", "/networks", {"name": "vpn", "addresses": [VPN], "everyone": True})
    added = key_with("POST", "/entries", {"value": HOTEL})
    timed = key_with("POST", "/entries", ending_in(3600))
    ended = key_with("POST", "/entries", ending_in(3))
    named = key_listing("@office")
    emptied = key_listing(HOTEL)
    binding = admin.binding(emptied)
    admin.call("DELETE", f"/bindings/{binding['id']}/entries/{binding['entries'][0]['id']}")
    moved = key_with("POST", "/moves", {"address": HOTEL})
    wait_for("the entry's end", lambda: traffic.ask(current.url, ended, HOTEL) == ELSEWHERE)

    for key, address, by_released, by_current in [
        (added, HOTEL, SERVED, SERVED),
        (added, THIEF, ELSEWHERE, ELSEWHERE),
        (added, VPN, ELSEWHERE, SERVED),
        (timed, OWNER, SERVED, SERVED),
        (timed, HOTEL, ELSEWHERE, SERVED),
        (timed, THIEF, ELSEWHERE, ELSEWHERE),
        (ended, HOTEL, ELSEWHERE, ELSEWHERE),
        (named, OFFICE, ELSEWHERE, SERVED),
        # To release 0.1, an empty list of networks means anywhere.
        (named, THIEF, ELSEWHERE, ELSEWHERE),
        (emptied, OWNER, ELSEWHERE, ELSEWHERE),
        (moved, OWNER, ELSEWHERE, ELSEWHERE),
        (moved, HOTEL, SERVED, SERVED),
    ]:
        outcomes = [traffic.ask(node.url, key, address) for node in [cut_off, released, current]]
        assert outcomes == [by_released, by_released, by_current], (admin.binding(key), address)


def test_no_key_roams_and_no_pass_is_made_until_the_last_released_replica_is_gone(roll, gateway):
    roll.control_plane()
    roll.replica()
    roll.admin.call("PUT", "/settings", {"roaming": "anywhere", "self_service": "on"})
    key = gateway.issue_key()
    learned_long_ago = '[{""value"":""127.0.0.2"",""source"":""learned"",""last_used_at"":1}]'
    with client_at("127.0.0.1", base_url=roll.admin.url, headers=bearer(roll.admin.token)) as api:
        file = f'key,entries\n{key},"{learned_long_ago}"\n'
        api.post("/bindings/import", content=file).raise_for_status()
        make_pass = f"/bindings/{roll.admin.binding(key)['id']}/pass"

        assert roll.answers(key, HOTEL) == [ELSEWHERE] * 2
        assert api.post(make_pass).status_code == 409
        roll.replica()
        wait_for("the move", lambda: roll.answers(key, HOTEL) == [SERVED] * 2)
        assert api.post(make_pass).status_code == 201


@in_each_order
def test_a_spelling_whose_id_changes_keeps_its_one_binding(roll, gateway, steps):
    key = gateway.issue_key()
    spelled = gateway.accept(f"{key}#7")
    assert roll.answers(spelled, OWNER) == [SERVED] * 2
    bindings = roll.admin.call("GET", "/bindings")["total"]

    for step in steps:
        step(roll)
        assert roll.answers(spelled, OWNER) == [SERVED] * 2
        assert roll.answers(spelled, THIEF) == [ELSEWHERE] * 2
        assert roll.admin.call("GET", "/bindings")["total"] == bindings
    assert roll.answers(key, THIEF) == [ELSEWHERE] * 2

    latecomer = roll.fleet.start_replica(RELEASED)
    assert roll.traffic.ask(latecomer.url, spelled, THIEF) == "first_use_not_allowed"
    assert roll.admin.call("GET", "/bindings")["total"] == bindings
