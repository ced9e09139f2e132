# SPDX-License-Identifier: GPL-2.0-only
# selftest: host timeout=400
"""A store that runs out of space can always purge, says so ahead, and can make room by itself."""

import signal
import time

import tap
from disks import DAY_MS, MIB, add_history, enter_own_mounts, free_bytes, problem, query, small_disk, take_disk
from units import EcoCase, Simulator, export

KEYS = "keepalive = 200ms\ncopy_window = 150ms"


class Space(EcoCase):
    def start_on(self, mib, before="", old_rows=0):
        self.start(KEYS, before, start=False)
        small_disk(self.daemon, mib)
        self.daemon.start()
        if old_rows:
            self.daemon.stop()
            query(self.daemon.store, "DELETE FROM events")
            add_history(self.daemon.store, old_rows, age_days=20)
            self.daemon.start()

    def send(self, units):
        self.simulator = Simulator(self, "--silent", "--time-scale=200", "--backlog=3700", self.port, f"1-{units}")

    def fill(self):
        """Old rows take 4 MB of the 6 that the store may have, and the reports need over 3."""
        self.start_on(8, old_rows=36000)
        self.send(3)
        tap.await_true(lambda: "is full" in problem(self.daemon))
        self.assertGreater(self.simulator.summary()["outstanding"], 0)

    def shorten_retention(self):
        self.daemon.configure(self.config(KEYS, "retention = 2d\nevent_retention = 2d"))

    def assert_all_arrive(self):
        tap.await_true(lambda: not self.simulator.summary()["outstanding"], "the backlog")
        self.assertEqual(len(export(self.daemon)), 3 * 3700)

    def test_it_stops_with_its_reserve_free(self):
        self.fill()
        self.daemon.stop()
        # The transaction that did not fit may leave some more.
        self.assertTrue(2 * MIB <= free_bytes(self.daemon) < 3 * MIB, free_bytes(self.daemon))

    def test_a_reload_purges_a_full_store(self):
        self.fill()
        self.shorten_retention()
        self.daemon.process.send_signal(signal.SIGHUP)
        self.assert_all_arrive()

    def test_a_restart_purges_a_full_store(self):
        self.fill()
        take_disk(self.daemon)
        self.daemon.stop(signal.SIGKILL)
        self.shorten_retention()
        self.daemon.start()
        self.assert_all_arrive()

    def test_it_purges_when_another_program_has_taken_the_last_byte(self):
        self.fill()
        take_disk(self.daemon)
        self.shorten_retention()
        self.daemon.process.send_signal(signal.SIGHUP)
        tap.await_true(lambda: not self.daemon.call("export", name="readings")["rows"], "the purge")
        self.assert_all_arrive()

    def test_a_full_store_does_not_wait_an_hour_for_its_next_purge(self):
        self.start_on(4, "retention = 1s\nevent_retention = 1s")
        self.send(3)
        tap.await_true(lambda: "is full" in problem(self.daemon))
        tap.await_true(lambda: not self.simulator.summary()["outstanding"], "the backlog")

    def test_the_reserve_can_be_set(self):
        self.start_on(24, "disk_reserve_mib = 20")
        self.assertAlmostEqual(self.daemon.status("daemon")[0]["store_room"], 4 * MIB, delta=MIB // 4)

    def test_dropping_the_oldest_keeps_reports_coming(self):
        self.start_on(4, "when_full = drop-oldest", old_rows=15000)
        watcher = self.daemon.subscribe(types=["daemon.history-dropped"])
        self.send(4)
        tap.await_true(lambda: not self.simulator.summary()["outstanding"], "the backlog")
        self.assertGreater(watcher.event()["rows"], 0)
        self.assertEqual(export(self.daemon, "readings"), [])
        self.assertGreater(len(export(self.daemon)), 5000)

    def test_dropping_takes_the_oldest_first_and_no_more_than_it_must(self):
        self.start_on(24, old_rows=20000)
        take_disk(self.daemon, leave=5 * MIB)
        watcher = self.daemon.subscribe(types=["daemon.history-dropped"])
        self.daemon.configure(self.config(KEYS, "when_full = drop-oldest"))
        self.daemon.process.send_signal(signal.SIGHUP)
        watcher.event()
        values = [row["value"] for row in export(self.daemon, "readings")]
        self.assertEqual(values, list(range(values[0], 20000)))
        self.assertTrue(0 < values[0] < 5000, values[0])

    def grow_for_two_days(self, mib, before=""):
        """By about 1.1 MB a day."""
        self.start_on(mib, before)
        self.daemon.stop()
        query(self.daemon.store, "INSERT INTO store_growth VALUES (?, ?)",
              int(time.time() * 1000) - 2 * DAY_MS, self.daemon.store.stat().st_size)
        add_history(self.daemon.store, 20000)
        self.daemon.start()
        tap.await_true(lambda: query(self.daemon.store, "SELECT 1 FROM store_growth WHERE used_bytes > ?", MIB))

    def test_it_warns_days_ahead(self):
        self.grow_for_two_days(12)
        event = self.daemon.subscribe(after=0, types=["daemon.store-filling"]).event()
        self.assertRegex(event["problem"], "run out of space within [5-8] days")
        self.assertEqual(problem(self.daemon), event["problem"])

    def test_a_distant_end_is_no_problem(self):
        self.grow_for_two_days(100)
        self.assertIn(tap.await_true(lambda: self.daemon.status("daemon")[0]["days_left"]), range(60, 110))
        self.assertEqual(problem(self.daemon), "")

    def test_nor_is_growth_that_the_retention_will_end(self):
        self.grow_for_two_days(12, "retention = 3d\nevent_retention = 3d")
        self.assertEqual(problem(self.daemon), "")


enter_own_mounts()
tap.main()
