# SPDX-License-Identifier: GPL-2.0-only
# selftest: host timeout=400
"""No acknowledged report is lost or doubled, whatever becomes of the daemon or its disk."""

import collections
import os
import pathlib
import random
import signal
import sqlite3
import time

import tap
from units import UNIT, EcoCase, Simulator, export, report


class Durability(EcoCase):
    def assert_stored_is(self, truth, rows):
        self.assertEqual((truth["outstanding"], truth["overwritten"]), (0, 0))
        self.assertEqual(len({(row["unit"], row["detector"], row["start"]) for row in rows}), len(rows))
        self.assertEqual((len(rows), sum(row["count"] for row in rows)),
                         (truth["acknowledged"], truth["vehicles"]))

    def test_200_kills_under_load(self):
        """A unit never repeats what was acknowledged, so any loss lasts until the end."""
        # As long as it can be, for a busy host, before a unit gives up after 600 ms.
        self.start("copy_window = 400ms")
        simulator = Simulator(self, "--silent", "--time-scale=100", self.port, "1-8")
        chance = random.Random(1)
        for _ in range(200):
            for unit in simulator.units():
                simulator.tell(f"backlog {unit['unit']} {max(900 - unit['outstanding'], 1)}")
            before, deadline = simulator.summary()["acknowledged"], time.monotonic() + 60
            while simulator.summary()["acknowledged"] == before:
                self.assertLess(time.monotonic(), deadline)
                time.sleep(0.002)
            time.sleep(chance.uniform(0, 0.01))
            self.daemon.stop(signal.SIGKILL)
            self.daemon.start()
        tap.await_true(lambda: not simulator.summary()["outstanding"])
        rows = export(self.daemon)
        self.assert_stored_is(simulator.summary(), rows)
        self.assertEqual(collections.Counter(row["unit"] for row in rows),
                         {unit["unit"]: unit["acknowledged"] for unit in simulator.units()})

        self.daemon.stop()
        store = sqlite3.connect(self.daemon.store)
        self.addCleanup(store.close)
        self.assertEqual(store.execute("PRAGMA integrity_check").fetchall(), [("ok",)])
        self.assertEqual(store.execute("SELECT count(*) FROM events WHERE type = 'eco.interval'").fetchone(),
                         (len(rows),))

    def test_nothing_is_acknowledged_while_writes_fail(self):
        self.start()
        unit = self.connect()
        self.daemon.limit_files(1)
        for _ in range(2):
            unit.say(UNIT, report("2026-03-01", 1, 60, (1, 1, 1)))
            self.assertTrue(unit.is_silent_for(0.3))
        tap.await_true(lambda: "problem" in self.daemon.status("eco")[0])
        self.daemon.limit_files()
        unit.deliver("2026-03-01", 1, 60, (1, 1, 1))
        self.assertEqual(len(export(self.daemon)), 1)

    def test_a_full_disk_loses_none(self):
        """The disk is a small tmpfs that only the daemon has mounted."""
        self.start("keepalive = 200ms\ncopy_window = 150ms", start=False)
        state, launcher = self.daemon.folder / "state", self.daemon.folder / "launch"
        state.mkdir()
        launcher.write_text("#!/bin/sh\nexec unshare -rm sh -c 'mount -t tmpfs -o size=32m none \"$0\" "
                            f"&& exec urbusd \"$@\"' '{state}' \"$@\"\n")
        launcher.chmod(0o700)
        self.daemon.start(launcher)
        ballast = pathlib.Path(f"/proc/{self.daemon.process.pid}/root{state}/ballast")
        ballast.write_bytes(bytes(31 << 20))

        simulator = Simulator(self, "--silent", "--time-scale=200", "--backlog=3700", self.port, "1-4")
        tap.await_true(lambda: "full" in self.daemon.status("daemon")[0].get("problem", ""))
        tap.await_true(lambda: simulator.summary()["connected"] < 4, "a unit to give up")
        self.assertGreater(simulator.summary()["outstanding"], 0)
        os.unlink(ballast)
        tap.await_true(lambda: not simulator.summary()["outstanding"])
        self.assert_stored_is(simulator.summary(), export(self.daemon))
        self.assertEqual(simulator.summary()["acknowledged"], 4 * 3700)

    def test_the_store_stops_at_its_limit_and_loses_none(self):
        keys = "keepalive = 200ms\ncopy_window = 150ms"
        self.start(keys, before="max_store_mib = 1")
        simulator = Simulator(self, "--silent", "--time-scale=200", "--backlog=3700", self.port, "1-2")
        tap.await_true(lambda: "max_store_mib" in self.daemon.status("daemon")[0].get("problem", ""))
        self.assertGreater(simulator.summary()["outstanding"], 0)
        self.daemon.stop()
        self.assertLessEqual(self.daemon.store.stat().st_size, 1 << 20)

        self.daemon.start()
        self.daemon.configure(self.config(keys, before="max_store_mib = 20"))
        self.daemon.process.send_signal(signal.SIGHUP)
        tap.await_true(lambda: not simulator.summary()["outstanding"])
        self.assert_stored_is(simulator.summary(), export(self.daemon))
        self.assertEqual(simulator.summary()["acknowledged"], 2 * 3700)


tap.main()
