# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What commit_interval holds back and what it does not, and the estimate of --check."""

import json
import signal
import unittest

import tap
from disks import query
from units import REPORT_ACK, UNIT, EcoCase, Unit, report
from urbusd import Daemon, free_port, run


class Deferred(EcoCase):
    def setUp(self):
        self.start(before=f"commit_interval = 10min\n[indra city]\nlisten = {free_port()}")
        # The purge at the start ends transactions.
        tap.await_true(lambda: self.stored("store_growth"))
        self.daemon.call("export", name="traffic")

    def stored(self, table):
        return query(self.daemon.store, f"SELECT count(*) FROM {table}")[0][0]

    def reports_seen(self):
        return self.daemon.status("eco")[0]["reports"]

    def test_reports_share_a_commit_and_are_acknowledged_after_it(self):
        units = [Unit(self, self.port, number) for number in (1, 2, 3)]
        for count, unit in enumerate(units, 1):
            unit.say(UNIT, report("2026-03-01", 1, 60, (1, 1, 1)))
            tap.await_true(lambda: self.reports_seen() == count)
        self.assertEqual(self.stored("eco_intervals"), 0)
        units[0].expect(REPORT_ACK)
        self.daemon.stop(signal.SIGKILL)
        self.assertEqual(self.stored("eco_intervals"), 3)

    def test_a_backlog_is_not_held_back(self):
        """At one report for each wait, these would outlast the test."""
        unit = Unit(self, self.port)
        for interval in range(200):
            unit.deliver("2026-03-01", interval, 60, (1, 1, 1))
        self.assertEqual(self.stored("eco_intervals"), 200)

    def test_the_status_and_changes_do_not_wait(self):
        watcher, before = self.daemon.client(), self.stored("events")
        self.assertEqual(watcher.call("changes.subscribe"), {"commit_interval_ms": 600000})
        Unit(self, self.port, 5)
        change = watcher.receive()
        self.assertEqual((change["method"], change["params"]["type"], change["params"]["unit"]),
                         ("change", "eco.online", 5))
        self.assertTrue(self.daemon.status("units")[0]["online"])
        self.assertEqual(self.stored("events"), before)

    def test_a_command_is_durable_when_it_is_answered(self):
        self.daemon.call("panel.standby", panel=7, text="Kept")
        self.daemon.stop(signal.SIGKILL)
        self.daemon.start()
        self.assertEqual(self.daemon.call("panel.show", panel=7)["standby"], "Kept")

    def test_events_are_stored_short_and_come_back_whole(self):
        watcher = self.daemon.client()
        watcher.call("changes.subscribe")
        Unit(self, self.port, 5).say(UNIT, report("2026-03-01", 1, 60, (1, 7, 1)))
        while (change := watcher.receive()["params"])["type"] != "eco.interval":
            pass
        self.daemon.stop()
        self.assertEqual(self.stored("events WHERE type = 'eco.interval' AND fields NOT LIKE '%detector%'"), 1)

        self.daemon.configure("")
        self.daemon.start()
        event = self.daemon.subscribe(after=0).event("eco.interval")
        self.assertEqual(list(event.items())[2:], list(change.items()))

    def test_an_event_whose_names_are_lost_is_a_gap(self):
        self.daemon.stop()
        query(self.daemon.store, "DELETE FROM event_shapes")
        self.daemon.configure("")
        self.daemon.start()
        self.assertEqual(self.daemon.subscribe(after=0).receive()["params"], {"first": 1, "last": 1, "reason": "damaged"})

    def test_a_stop_commits(self):
        Unit(self, self.port, 5)
        tap.await_true(lambda: self.daemon.status("units"))
        self.daemon.stop()
        self.assertEqual(self.stored("events WHERE type = 'eco.online'"), 1)

    def test_an_event_comes_when_the_interval_is_over(self):
        self.assertTrue(self.daemon.reload(self.config(before="commit_interval = 1s")))
        tap.await_true(lambda: self.stored("store_growth") > 1)
        self.connect(5)
        self.assertEqual(self.stored("events WHERE type = 'eco.online'"), 1)


class Estimate(unittest.TestCase):
    POINT = "[bus b]\ntty = absent\n[modbus m]\nbus = b\nid = 1\nperiod = 2s\npoint = p holding 0\n"

    def check(self, config, *options):
        return run("urbusd", "--check", "-c", Daemon(self, config, start=False).path, *options).stdout

    def estimate(self, config):
        return json.loads(self.check(config, "--json"))["store"]

    def test_its_sources(self):
        config = (f"expected_detectors = 30\n{self.POINT}[eco e]\nlisten = 7001\n[bus c]\ntty = other\n[zone z]\n"
                  "[bays a]\nbus = c\nzone = z\naddresses = 0x1c00-0x1c09\n")
        self.assertEqual([tuple(source.values()) for source in self.estimate(config)["sources"]],
                         [("bays", 10, 100), ("meter points", 1, 43200), ("detectors", 30, 30 * 288)])

    def test_the_interval_lowers_the_writes_and_the_growth(self):
        plain, flash = self.estimate(self.POINT), self.estimate("commit_interval = 30s\n" + self.POINT)
        self.assertLess(flash["written_bytes_a_day"], plain["written_bytes_a_day"] / 5)
        self.assertLess(flash["growth_bytes_a_day"], plain["growth_bytes_a_day"])

    def test_the_size_follows_the_retention(self):
        store = self.estimate("retention = 10d\nevent_retention = 10d\n" + self.POINT)
        self.assertEqual(store["final_bytes"], 10 * store["growth_bytes_a_day"])
        self.assertIsNone(self.estimate("retention = off\n" + self.POINT)["final_bytes"])

    def test_the_text_has_the_same_figures(self):
        store = self.estimate(self.POINT)
        self.assertIn(f"writes {store['written_bytes_a_day'] / 1e6:.1f} MB a day; grows by "
                      f"{store['growth_bytes_a_day'] / 1e6:.1f} MB a day, to {store['final_bytes'] / 1e6:.0f} MB",
                      self.check(self.POINT))


tap.main()
