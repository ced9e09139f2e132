# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Exporting a history, and how long it is kept."""

import contextlib
import sqlite3
import time
import unittest

import tap
from urbusd import Daemon

DAY_MS = 86400000
YEARS = 3650


class History(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self, "retention = 10d")
        self.daemon.stop()
        self.now_ms = int(time.time() * 1000)

    def start(self, readings, spans=()):
        """Readings are (age, value), and spans of the clock (age, age); all ages are in days."""
        def when(age):
            return self.now_ms - int(age * DAY_MS)

        with contextlib.closing(sqlite3.connect(self.daemon.store)) as store, store:
            store.execute("DELETE FROM clock_spans")
            store.executemany("INSERT INTO clock_spans VALUES (?, ?)",
                              [(when(start), when(end)) for start, end in spans])
            store.executemany("INSERT INTO meter_readings VALUES (?, 'm', 'p', NULL, ?)",
                              [(when(age), value) for age, value in readings])
        self.daemon.start()

    def values(self, **params):
        return [row[3] for row in self.daemon.call("export", name="readings", **params)["rows"]]

    def kept(self, ages, spans):
        """The first is so old that it always goes, which shows that the purge has run."""
        self.start([(age, age) for age in [2 * YEARS, *ages]], spans)
        tap.await_true(lambda: 2 * YEARS not in self.values(), "the purge")
        return self.values()

    def test_rows_go_at_their_age(self):
        self.assertEqual(self.kept([11, 9], [(30, 0.5)]), [9])
        self.assertNotIn("last seen", self.daemon.log())

    def test_a_clock_that_leaps_ahead_erases_nothing(self):
        self.assertEqual(self.kept([YEARS + 11, YEARS + 9, YEARS], [(YEARS + 30, YEARS)]),
                         [YEARS + 9, YEARS])
        self.assertIn("the clock was last seen at", self.daemon.log())

    def test_time_counts_again_after_a_leap(self):
        self.assertEqual(self.kept([YEARS + 7, YEARS + 5, 3], [(YEARS + 30, YEARS), (4, 0)]),
                         [YEARS + 5, 3])

    def test_a_clock_that_was_wrong_for_a_while_leaves_no_trace(self):
        self.assertEqual(self.kept([11, 9, -YEARS], [(YEARS, YEARS), (30, 0), (-YEARS, -YEARS)]),
                         [9, -YEARS])

    def test_rows_stored_while_the_clock_was_behind_wait_their_turn(self):
        self.assertEqual(self.kept([11, 9, YEARS, 1], [(30, 0)]), [YEARS, 9, 1])

    def test_a_filter_compares_numbers_as_numbers(self):
        self.start([(1, value) for value in (0.1, 5, 5.0, 2**53, 2**53 + 1, None)])
        for wanted, found in [("0.1", [0.1]), (0.1, [0.1]), ("5", [5, 5.0]), (5.0, [5, 5.0]),
                              (str(2**53 + 1), [2**53 + 1]), (None, [None]), ("five", [])]:
            self.assertEqual(self.values(where={"value": wanted}), found)


tap.main()
