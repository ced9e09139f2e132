# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Traffic reports: their acknowledgment, their times, and what becomes of them."""

import contextlib
import json
import os
import signal
import sqlite3

import tap
from units import GET_INTERVAL, REPORT_ACK, UNIT, EcoCase, Simulator, export, pick, report

DATE = "2026-03-01"
MADRID = {**os.environ, "TZ": "CET-1CEST,M3.5.0,M10.5.0/3"}


class Acknowledging(EcoCase):
    def test_a_report_is_exported_and_announced(self):
        self.start()
        unit, events = self.connect(0x1234), self.daemon.subscribe()
        unit.say(UNIT, "09 5525 6100 2c01 01 0201 0403 10 ffff ffff")
        unit.expect(REPORT_ACK)
        rows = export(self.daemon)
        self.assertEqual(pick(rows, "unit", "detector", "start", "seconds", "count", "occupied_ms"),
                         [(0x1234, 1, "2026-03-02T08:05:00Z", 300, 258, 7720),
                          (0x1234, 16, "2026-03-02T08:05:00Z", 300, 65535, 655350)])
        for row in rows:
            self.assertLessEqual(row.items(), events.event("eco.interval").items())
        self.assertIn("road,4660,1,2026-03-02T08:05:00Z,300,258,7720,0,0",
                      self.daemon.urbus("export", "traffic").stdout)

    def test_copies_that_arrive_together_are_answered_once(self):
        self.start()
        unit, first = self.connect(), report(DATE, 5, 60, (1, 2, 3))
        unit.say(UNIT, first, first, report(DATE, 5, 60, (1, 2, 3), (2, 4, 5)))
        unit.expect(REPORT_ACK)
        self.assert_nothing_was_sent(unit)
        self.assertEqual(pick(export(self.daemon), "detector", "count"), [(1, 2), (2, 4)])

    def test_a_copy_that_crosses_the_answer_does_not_release_the_next_report(self):
        self.start()
        unit = self.connect()
        unit.deliver(DATE, 5, 60, (1, 2, 3))
        unit.say(UNIT, report(DATE, 5, 60, (1, 2, 3)))
        self.assert_nothing_was_sent(unit)
        unit.deliver(DATE, 5, 60, (2, 2, 3))
        self.assert_nothing_was_sent(unit)

    def repeated(self, keys=""):
        """A unit that has sent its report again, and has been asked whether it hears."""
        self.start("copy_window = 10ms\n" + keys)
        unit = self.connect()
        unit.deliver(DATE, 5, 60, (1, 2, 3))
        unit.say(UNIT, report(DATE, 5, 60, (1, 2, 3)))
        unit.expect(GET_INTERVAL)
        return unit

    def test_no_copy_is_acknowledged_while_the_first_answer_may_be_on_its_way(self):
        unit = self.repeated("reply_timeout = 1h")
        unit.say(UNIT, report(DATE, 5, 60, (1, 2, 3)))
        self.assertTrue(unit.is_silent_for(0.3))

    def test_a_unit_that_has_read_the_first_answer_gets_no_spare_one(self):
        unit = self.repeated()
        unit.say(UNIT, "0b 3c00")
        self.assertTrue(unit.is_silent_for(0.3))

    def test_a_lost_acknowledgment_is_sent_again_once(self):
        unit, copy = self.repeated(), report(DATE, 5, 60, (1, 2, 3))
        unit.say(UNIT, "0b 3c00", copy)
        unit.expect(REPORT_ACK)
        unit.say(UNIT, copy)
        unit.expect(GET_INTERVAL)
        self.assertEqual(len(export(self.daemon)), 1)

    def test_a_unit_that_only_repeats_itself_gets_a_new_link(self):
        unit = self.repeated("reply_timeout = 10ms")
        with contextlib.suppress(ConnectionError):
            tap.await_true(lambda: unit.say(UNIT, report(DATE, 5, 60, (1, 2, 3))) or
                           not self.daemon.status("units")[0]["online"])
        self.assertEqual(self.daemon.subscribe(after=0, types=["eco.offline"]).event()["reason"],
                         "it repeats a report, and does not hear us")

    def test_two_reports_that_arrive_together_are_answered_once(self):
        self.start("copy_window = 10ms")
        unit = self.connect()
        unit.say(UNIT, *(report(DATE, n, 60, (1, 2, 3)) for n in (6, 7)))
        unit.expect(REPORT_ACK)
        self.assertTrue(unit.is_silent_for(0.3))

    def test_copies_out_of_order_regrouped_and_after_a_restart(self):
        self.start()
        unit = self.connect()
        unit.deliver(DATE, 6, 60, (1, 6, 0), (2, 7, 0))
        unit.deliver(DATE, 5, 60, (1, 5, 0))
        self.daemon.stop(signal.SIGKILL)
        self.daemon.start()
        self.connect().deliver(DATE, 6, 60, (2, 7, 0), (3, 8, 0))
        self.assertEqual(pick(export(self.daemon), "count"), [(5,), (6,), (7,), (8,)])
        events = self.daemon.subscribe(after=0, types=["eco.interval"])
        self.assertEqual([events.event()["count"] for _ in range(4)], [6, 7, 5, 8])

    def test_what_cannot_be_traffic_is_kept_apart(self):
        self.start()
        unit = self.connect()
        for payload in [report(DATE, 1, 60, (1, 1, 1)), report(DATE, 1440, 60, (1, 1, 1)),
                        report(DATE, 1, 0, (1, 1, 1)), report(DATE, 2, 60, (17, 1, 1)),
                        "09 01 02", report(DATE, 1, 60, (1, 9, 1))]:
            unit.say(UNIT, payload)
            unit.expect(REPORT_ACK)
        self.assertEqual(pick(export(self.daemon), "count"), [(1,)])
        aside = export(self.daemon, "traffic-set-aside")
        self.assertEqual([row["reason"] for row in aside],
                         ["no such interval", "no such interval", "no such detector", "wrong size",
                          "other values are stored for its interval"])
        self.assertEqual(aside[3]["body"], "0102")

    def test_a_vehicle_is_an_event_and_gets_no_answer(self):
        self.start()
        unit, events = self.connect(), self.daemon.subscribe()
        unit.say(3, "08 0100 5e01")
        self.assertEqual(pick([events.event("eco.vehicle")], "group", "unit", "detector", "count",
                              "occupied_ms"), [("road", 1, 3, 1, 350)])
        self.assert_nothing_was_sent(unit)


class Times(EcoCase):
    def times(self, keys, reports, *columns):
        self.start(keys + "\ncopy_window = 0", env=MADRID)
        unit = self.connect()
        for date, interval, length, count in reports:
            unit.deliver(date, interval, length, (1, count, 0))
        return pick(export(self.daemon), "start", *columns)

    def test_midnight_and_a_short_last_interval(self):
        self.assertEqual(self.times("", [("2024-02-29", 122, 700, 1), ("2024-02-29", 123, 700, 1),
                                         ("2024-03-01", 0, 700, 1)], "seconds", "may_overflow"),
                         [("2024-02-29T23:43:20Z", 700, 1), ("2024-02-29T23:55:00Z", 300, 0),
                          ("2024-03-01T00:00:00Z", 700, 1)])
        self.assertEqual(self.daemon.call("eco.missing", to="2024-03-01T00:11:40Z")["gaps"], [])

    def test_overflow_begins_above_655_seconds(self):
        self.assertEqual([row[1] for row in self.times("", [(DATE, 1, 655, 1), (DATE, 2, 656, 1)],
                                                       "may_overflow")], [0, 1])

    def test_the_epoch(self):
        self.assertEqual(self.times("epoch = 1999-12-31", [(DATE, 0, 60, 1)]),
                         [("2026-02-28T00:00:00Z",)])

    def test_utc_knows_no_daylight_saving(self):
        self.assertEqual(self.times("", [("2025-10-26", 2, 3600, 1), ("2026-03-29", 2, 3600, 1)]),
                         [("2025-10-26T02:00:00Z",), ("2026-03-29T02:00:00Z",)])

    def test_local_time_in_spring(self):
        self.assertEqual(self.times("time = local", [("2026-03-29", n, 1800, n) for n in (0, 3, 6, 47)]),
                         [("2026-03-28T23:00:00Z",), ("2026-03-29T00:30:00Z",),
                          ("2026-03-29T01:00:00Z",), ("2026-03-29T21:30:00Z",)])

    def test_local_time_in_autumn_with_copies_and_equal_counts(self):
        sent = [(3, 1), (4, 2), (4, 2), (5, 0), (5, 0), (4, 3), (4, 3), (5, 0), (5, 0), (6, 4),
                (4, 2), (4, 3), (5, 0)]
        self.assertEqual(self.times("time = local", [("2025-10-26", n, 1800, count) for n, count in sent],
                                    "count", "clock_changed"),
                         [("2025-10-25T23:30:00Z", 1, 0), ("2025-10-26T00:00:00Z", 2, 1),
                          ("2025-10-26T00:30:00Z", 0, 1), ("2025-10-26T01:00:00Z", 3, 1),
                          ("2025-10-26T01:30:00Z", 0, 1), ("2025-10-26T02:00:00Z", 4, 0)])
        self.assertEqual(export(self.daemon, "traffic-set-aside"), [])


class History(EcoCase):
    def missing(self, *arguments):
        result = self.daemon.urbus("--json", "eco", "missing", *arguments)
        self.assertEqual(result.returncode, 0, result.stderr)
        return pick(json.loads(result.stdout), "unit", "detector", "from", "to", "intervals")

    def test_missing_intervals(self):
        self.start()
        one, two = self.connect(1), self.connect(2)
        for interval in (0, 1, 4, 5):
            one.deliver(DATE, interval, 3600, (1, 1, 1))
        two.deliver(DATE, 3, 3600, (7, 1, 1))
        at = [f"{DATE}T{hour:02}:00:00Z" for hour in range(9)]
        self.assertEqual(self.missing("--to", at[6]), [(1, 1, at[2], at[4], 2), (2, 7, at[4], at[6], 2)])
        self.assertEqual(self.missing(1, "--from", at[3], "--to", at[8]),
                         [(1, 1, at[3], at[4], 1), (1, 1, at[6], at[8], 2)])
        self.assertEqual(self.missing(2, 1), [])

    def test_paging_and_filters(self):
        self.start()
        simulator = Simulator(self, "--silent", "--detectors=1", "--backlog=2500", self.port, "1-2")
        tap.await_true(lambda: not simulator.summary()["outstanding"])
        self.assertEqual(len(set(pick(export(self.daemon), "unit", "start"))), 5000)
        starts = [row["start"] for row in export(self.daemon, where={"unit": 2})]
        self.assertEqual((len(starts), starts), (2500, sorted(starts)))
        self.assertEqual(len(export(self.daemon, **{"from": starts[10], "to": starts[1210]})), 2400)
        self.assertEqual(self.missing("--to", starts[-1]), [])
        self.assertEqual(len(export(self.daemon, "traffic-coverage")), 2 * 9)

    def test_missing_intervals_in_pages_and_filled_late(self):
        self.start()
        unit = self.connect()
        unit.say(UNIT, *(report(DATE, n, 10, (1, 1, 1)) for n in [*range(0, 4401, 2), 1]))
        tap.await_true(lambda: self.daemon.status("eco")[0]["reports"] == 2202)
        self.assertTrue(self.daemon.call("eco.missing")["cursor"])
        at = [f"{DATE}T{n // 360:02}:{n // 6 % 60:02}:{n % 6}0Z" for n in range(4401)]
        self.assertEqual(self.missing("--to", at[4400]),
                         [(1, 1, at[n], at[n + 1], 1) for n in range(3, 4400, 2)])

    def test_retention_goes_by_the_time_of_storing(self):
        self.start()
        unit = self.connect()
        unit.deliver("2001-01-01", 0, 60, (1, 1, 1), (2, 1, 1))
        with sqlite3.connect(self.daemon.store, timeout=60) as store:
            store.execute("UPDATE eco_intervals SET stored_ms = stored_ms - 2 * 86400000 "
                          "WHERE detector = 1")
        store.close()
        self.assertTrue(self.daemon.reload(self.config(before="retention = 1d")))
        tap.await_true(lambda: pick(export(self.daemon), "detector") == [(2,)])


tap.main()
