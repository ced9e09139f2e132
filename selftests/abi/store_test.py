# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""A store that a released daemon wrote opens whole. Add a file for each schema version."""

import json
import pathlib
import unittest

import tap
from urbusd import STORE_VERSION_1, Daemon, free_port, restore

EXAMPLE = pathlib.Path("userspace/examples/site").resolve()


def example_site():
    """Without its [daemon] section, on free ports, and with no port that could exist."""
    text = (EXAMPLE / "urbusd.conf").read_text()
    text = text[text.index("[bus "):].replace("bays.csv", str(EXAMPLE / "bays.csv"))
    text = text.replace("7001", str(free_port())).replace("7002", str(free_port()))
    return "retention = off\nevent_retention = off\n" + text.replace("/dev/ttyUSB", "absent")


class Version1(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self, example_site(), start=False)
        restore(STORE_VERSION_1, self.daemon.store)
        self.daemon.start()

    def export(self, name):
        lines = self.daemon.urbus("export", "--json", name).stdout
        return [json.loads(line) for line in lines.splitlines()]

    def test_its_histories(self):
        """The start adds rows of its own to some."""
        for name, rows in {"traffic": 12, "detector-health": 3, "climate": 1, "bays": 27,
                           "occupancy": 22, "readings": 3, "curve": 20}.items():
            with self.subTest(name):
                self.assertGreaterEqual(len(self.export(name)), rows)
        climate, = self.export("climate")
        self.assertEqual((climate["panel"], climate["temperature"], climate["humidity"]), (7, 21, 40))

    def test_its_events(self):
        watcher = self.daemon.subscribe(after=0)
        self.assertEqual([watcher.event()["seq"] for _ in range(98)], list(range(1, 99)))

    def test_what_operators_had_set(self):
        self.assertEqual(self.daemon.call("panel.show", panel=8)["standby"], "Out of service")
        states = {bay["bay"]: bay["state"] for bay in self.daemon.status("bays")}
        self.assertEqual(states["B-1"], "reserved")
        cars = {zone["zone"]: zone.get("cars") for zone in self.daemon.status("zones")}
        self.assertEqual(cars["roof"], 7)


tap.main()
