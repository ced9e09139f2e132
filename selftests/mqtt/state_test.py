# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""A file that a released bridge wrote is still understood. Add one for each schema version."""

import contextlib
import json
import sqlite3
import time

import tap
from bridges import BridgeTest, Broker, Watcher
from urbusd import STORE_VERSION_1, Daemon, restore, run


def shape(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT name, sql, application_id, user_version FROM sqlite_master, "
                                "pragma_application_id, pragma_user_version ORDER BY name").fetchall()


class Version1(BridgeTest):
    def setUp(self):
        super().setUp()
        self.broker = Broker(self)
        self.watcher = Watcher(self, self.broker)
        self.daemon = Daemon(self, "event_retention = off\n", start=False)
        restore(STORE_VERSION_1, self.daemon.store)
        restore("selftests/mqtt/state-1.sql", self.folder / "north.db")

    def test_the_bridge_goes_on_from_it(self):
        self.bridge(self.daemon, self.broker.port, "--allow", "ping", "--fiware", "0,0")
        bay, spot = "urbus/north/state/bays/B-1", "urbus/north/fiware/state/ParkingSpot/B-1"
        self.assertEqual(self.watcher.expect(bay), {"bay": "B-1", "zone": "level-2", "stale": True})
        self.watcher.expect(spot, status="unknown")
        self.watcher.expect("urbus/north/answer/answered", result={"places": 2})
        self.assertEqual(self.watcher.expect("urbus/north/answer/running")["error"]["code"], 104)

        self.daemon.start()
        self.watcher.expect("urbus/north/event/daemon.started", store="59380664fa64347a")
        self.assertEqual([event["seq"] for event in self.watcher.under("urbus/north/event/")][:4],
                         [96, 97, 98, 99])
        self.watcher.until(lambda: self.watcher.latest[bay] is None and self.watcher.latest[spot] is None)

        self.assertEqual(self.watcher.under("urbus/north/answer/delivered"), [])
        self.watcher.client.publish("urbus/north/command/delivered",
                                    json.dumps({"method": "ping", "expires": time.time() + 600}), 1)
        self.watcher.expect("urbus/north/answer/delivered", result={"places": 1}, repeated=True)

    def test_a_new_file_has_the_same_schema(self):
        bridge = self.bridge(self.daemon, self.broker.port, site="south")
        self.watcher.expect("urbus/south/status", online=True)
        bridge.stop()
        self.assertEqual(shape(self.folder / "south.db"), shape(self.folder / "north.db"))

    def test_a_newer_file_is_refused_and_left_alone(self):
        path = self.folder / "newer.db"
        restore("selftests/mqtt/state-1.sql", path, "PRAGMA user_version = 2;")
        before = path.read_bytes()
        result = run("urbus-mqtt", "--site", "north", "--state", path, "-s", self.daemon.socket,
                     "--port", self.broker.port)
        self.assertEqual(result.returncode, 1)
        self.assertIn("a newer version's", result.stderr)
        self.assertEqual(path.read_bytes(), before)


tap.main()
