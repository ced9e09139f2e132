# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Units whose clocks are wrong: their reports are held, and then re-dated or discarded."""

import contextlib
import json
import sqlite3
import time

import tap
from units import UNIT, UNIT2, EcoCase, Simulator, dated, export, iso, pick, report

DAY_0 = "2000-01-01"


def minutes_ago(count):
    return (int(time.time()) // 60 - count) * 60


class Holding(EcoCase):
    def setUp(self):
        self.start("max_report_age = 3y\ncopy_window = 0")
        self.unit = self.connect()

    def held(self, *columns):
        return pick(export(self.daemon, "traffic-held"), *columns)

    def test_day_0_is_held_in_readable_form(self):
        self.unit.deliver(DAY_0, 1, 60, (1, 7, 250), (2, 8, 0))
        self.assertEqual(export(self.daemon), [])
        self.assertEqual(self.held("detector", "start", "count", "occupied_ms", "reason"),
                         [(1, "2000-01-01T00:01:00Z", 7, 2500, "dated by a restarted clock"),
                          (2, "2000-01-01T00:01:00Z", 8, 0, "dated by a restarted clock")])

    def test_other_impossible_dates_are_held(self):
        self.unit.deliver("2179-06-06", 0, 60, (1, 1, 1))
        self.unit.deliver("2012-03-14", 0, 60, (1, 1, 1))
        self.unit.deliver(*dated(minutes_ago(-5), 60, (1, 1, 1)))
        self.assertEqual(self.held("reason"), [("dated in the future",), ("dated too far in the past",),
                                               ("dated in the future",)])

    def test_a_backlog_is_traffic_but_a_leap_back_is_not(self):
        for days in 500, 100, 0, 499:
            self.unit.deliver(*dated(minutes_ago(days * 1440 + 2), 60, (1, days, 1)))
        self.assertEqual(pick(export(self.daemon), "count"), [(500,), (100,), (0,)])
        self.assertEqual(self.held("count"), [(499,)])

    def test_the_problem_survives_a_restart(self):
        self.unit.deliver(DAY_0, 1, 60, (1, 7, 250))
        self.restart()
        self.assertIn("its clock is wrong", self.problem())

    def test_a_true_report_ends_the_units_problem_but_not_the_groups(self):
        self.unit.deliver(DAY_0, 1, 60, (1, 7, 250))
        self.unit.deliver(*dated(minutes_ago(1), 60, (1, 1, 1)))
        self.assertEqual(self.problem(), "")
        self.assertIn("urbus eco held", self.daemon.status("eco")[0]["problem"])

    def test_a_future_report_does_not_displace_the_true_one(self):
        self.assertTrue(self.daemon.reload(self.config("clock_tolerance = 1s\ncopy_window = 0")))
        start = (int(time.time()) + 5) // 10 * 10
        self.unit.deliver(*dated(start, 10, (1, 99, 1)))
        time.sleep(max(start + 9.1 - time.time(), 0))
        self.unit.deliver(*dated(start, 10, (1, 5, 1)))
        self.assertEqual((pick(export(self.daemon), "count"), self.held("count")), ([(5,)], [(99,)]))

    def test_reports_held_by_a_slow_host_clock_are_released(self):
        self.unit.deliver(*dated(minutes_ago(10), 60, (1, 5, 1)))
        self.unit.deliver(*dated(minutes_ago(-60), 60, (1, 6, 1)))
        with contextlib.closing(sqlite3.connect(self.daemon.store, timeout=60)) as store, store:
            store.execute("UPDATE eco_held SET time_ms = time_ms - 3900000, start_ms = start_ms - 3900000")
        self.assertEqual(self.eco("redate 1 1 --by 0"), "reports re-dated: 1\n")

    def test_a_backlog_that_runs_into_the_future_is_marked(self):
        self.assertTrue(self.daemon.reload(self.config("reply_timeout = 1h")))
        hour = int(time.time()) // 3600 * 3600
        for hours in -9, -2, -1, 0, 1:
            self.unit.deliver(*dated(hour + 3600 * hours, 3600, (1, 1, 1)))
        self.assertEqual(pick(export(self.daemon), "flags")[:3], [(None,), *[("doubtful-time",)] * 2])

    def test_a_clock_that_is_behind_displaces_nothing(self):
        start = minutes_ago(60)
        self.unit.deliver(*dated(start, 60, (1, 5, 1)))
        self.unit.deliver(*dated(start, 60, (1, 99, 1)))
        self.assertEqual((pick(export(self.daemon), "count"), self.held("count")), ([(5,)], [(99,)]))

    def test_each_restart_has_its_batch(self):
        for count in 1, 2:
            self.unit.deliver(DAY_0, 0, 60, (1, count, 1))
            self.unit.deliver(DAY_0, 1, 60, (1, count, 1))
            self.unit.deliver(*dated(minutes_ago(5 - count), 60, (1, 1, 1)))
        self.assertEqual(pick(json.loads(self.eco("--json held")), "batch", "reports"), [(1, 2), (2, 2)])

    def test_the_likely_start_follows_from_the_time_of_arrival(self):
        before = int(time.time())
        self.unit.deliver(DAY_0, 0, 60, (1, 1, 1))
        self.unit.deliver(DAY_0, 1, 60, (1, 1, 1))
        likely = json.loads(self.eco("--json held 1"))[0]["likely_start"]
        self.assertTrue(iso(before - 130) <= likely <= iso(time.time() - 120), likely)

    def test_redating_a_batch_of_several_pages(self):
        start = minutes_ago(300)
        for interval in range(70):
            self.unit.deliver(DAY_0, interval, 60, (1, interval, 1), (2, 1, 1), (3, 1, 1))
        self.assertEqual(self.eco(f"redate 1 1 {iso(start)}"), "reports re-dated: 210\n")
        self.assertEqual(pick(export(self.daemon, where={"detector": 1}), "start", "count", "flags"),
                         [(iso(start + 60 * n), n, "redated") for n in range(70)])
        self.assertNotIn("problem", self.daemon.status("eco")[0])

    def test_redating_never_takes_time_that_has_a_report(self):
        start = minutes_ago(10)
        self.unit.deliver(*dated(start, 60, (1, 5, 1)))
        for n in range(3):
            self.unit.deliver(*dated(start + 3600 + 60 * n, 60, (1, 90 + n, 1)))
        self.assertIn("still held: 2", self.eco("redate 1 1 --by -3630s", 1))
        self.assertEqual(pick(export(self.daemon), "start", "count"), [(iso(start), 5), (iso(start + 90), 92)])

    def test_redating_into_the_future_is_refused(self):
        self.unit.deliver(DAY_0, 0, 60, (1, 1, 1))
        self.assertIn("still held: 1", self.eco(f"redate 1 1 {iso(minutes_ago(-10))}", 1))

    def test_redating_needs_a_batch_and_a_time(self):
        self.assertIn("or else --by", self.eco("redate 1 1", 2))
        self.assertIn("no such batch", self.eco("redate 1 1 --by 1h", 1))

    def test_discarding_asks_and_takes_only_its_batch(self):
        self.unit.deliver(DAY_0, 0, 60, (1, 1, 1))
        self.unit.deliver("2100-01-01", 0, 60, (1, 2, 1))
        self.assertIn("--yes", self.eco("discard 1 1", 1))
        self.assertEqual(self.eco("-y discard 1 1"), "reports discarded: 1\n")
        self.assertEqual(self.held("count"), [(2,)])


class Setting(EcoCase):
    def test_the_clock_is_sent_at_once(self):
        self.start("clock_period = 1h")
        unit = self.connect()
        self.assertEqual(unit.hear()[:5], "c0 13")
        unit.say(UNIT2, "0f 13")
        unit.say(UNIT, report(DAY_0, 0, 60, (1, 1, 1)))
        self.assertEqual({unit.hear()[:5], unit.hear()[:5]}, {"80 0f", "c0 13"})

    def test_simulated_units_are_put_right(self):
        self.start("clock_period = 1h")
        simulator = Simulator(self, "--interval=10", self.port, "1-2")
        tap.await_true(lambda: simulator.summary()["connected"] == 2)
        self.daemon.call("eco.ping", unit="all")
        simulator.tell("restart 1", "clock 2 3600")
        tap.await_true(lambda: all(abs(unit["clock_error_s"]) < 5 for unit in simulator.units()))
        self.assertEqual(set(pick(export(self.daemon, "traffic-held"), "unit", "reason")),
                         {(1, "dated by a restarted clock"), (2, "dated in the future")})


tap.main()
