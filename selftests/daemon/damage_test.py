# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""A damaged store is noticed, costs only what was lost, and can be salvaged."""

import json
import os
import signal
import unittest

import tap
from disks import add_history, problem, query, zero_leaf
from urbusd import Daemon, RpcError, all_rows, free_port, run

ROWS = 3000


class Damaged(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self)
        self.identity = self.daemon.status("daemon")[0]["store"]
        self.daemon.stop()
        self.store, self.copy = self.daemon.store, self.daemon.folder / "copy.db"
        add_history(self.store, ROWS, age_days=5)

    def urbusd(self, *options):
        return run("urbusd", "-c", self.daemon.path, *options)

    def replay(self):
        """The numbers of the events up to the latest start, and the gaps."""
        watcher, numbers, gaps = self.daemon.subscribe(after=0), [], []
        while ROWS + 3 not in numbers:
            message = watcher.receive()
            if message["method"] == "gap":
                gaps.append(message["params"])
            else:
                numbers.append(message["params"]["seq"])
        missed = [seq for gap in gaps for seq in range(gap["first"], gap["last"] + 1)]
        self.assertEqual(sorted(numbers + missed), list(range(1, ROWS + 4)))
        return numbers, gaps


class Running(Damaged):
    def test_damage_that_nobody_reads_becomes_a_problem(self):
        zero_leaf(self.store, "meter_readings_time")
        self.daemon.start()
        self.daemon.subscribe(after=0, types=["daemon.store-damaged"]).event()
        self.assertIn("damaged; stop the daemon, and run urbusd --salvage", problem(self.daemon))

    def test_a_subscriber_misses_only_the_lost_pages(self):
        lost = [zero_leaf(self.store, "events", fraction) for fraction in (0.3, 0.6)]
        self.daemon.start()
        self.assertEqual([(gap["last"] - gap["first"] + 1, gap["reason"]) for gap in self.replay()[1]],
                         [(rows, "damaged") for rows in lost])

    def test_the_first_page(self):
        lost = zero_leaf(self.store, "events", 0)
        self.daemon.start()
        self.assertEqual(self.replay()[1], [{"first": 1, "last": lost, "reason": "damaged"}])

    def test_garbage_within_an_event(self):
        for seq, change in (10, "fields = '{\"a\":'"), (20, "fields = x'7b22ff223a317d'"), (30, "type = 'a\"'"):
            query(self.store, f"UPDATE events SET {change} WHERE seq = {seq}")
        self.daemon.start()
        self.assertEqual([(gap["first"], gap["last"]) for gap in self.replay()[1]], [(10, 10), (20, 20), (30, 30)])
        self.assertIn("damaged", problem(self.daemon))

    def test_the_command_names_the_cause_of_a_gap(self):
        zero_leaf(self.store, "events")
        self.daemon.start()
        self.assertRegex(self.daemon.urbus("journal").stderr, r"events \d+ to \d+ are damaged")

    def test_an_export_fails_rather_than_leave_rows_out(self):
        zero_leaf(self.store, "meter_readings")
        self.daemon.start()
        with self.assertRaisesRegex(RpcError, "damaged"):
            all_rows(self.daemon, "readings")

    def test_reading_damage_costs_no_write_that_waits(self):
        zero_leaf(self.store, "events")
        self.daemon.configure("commit_interval = 10min")
        self.daemon.start()
        self.daemon.configure("nonsense")
        self.daemon.process.send_signal(signal.SIGHUP)
        tap.await_true(lambda: "was refused" in self.daemon.log())
        self.daemon.subscribe(after=0).event("daemon.reload-failed")

    def test_the_purge_goes_on_past_it(self):
        add_history(self.store, 2 * ROWS, age_days=4)
        zero_leaf(self.store, "meter_readings", 0.1)
        self.daemon.configure("retention = 2d")
        self.daemon.start()
        tap.await_true(lambda: query(self.store, "SELECT max(rowid) FROM meter_readings")[0][0] <= ROWS)


class Copies(Damaged):
    def test_a_backup_of_it_is_refused(self):
        zero_leaf(self.store, "events")
        result = self.urbusd("--backup", self.copy)
        self.assertEqual(result.returncode, 1)
        self.assertIn("--salvage", result.stderr)
        self.assertEqual(list(self.daemon.folder.glob("copy*")), [])

    def test_verify(self):
        self.assertEqual(run("urbusd", "--verify", self.store).returncode, 0)
        self.assertEqual(run("urbusd", "--verify", self.copy).returncode, 1)
        zero_leaf(self.store, "events")
        self.assertEqual(run("urbusd", "--verify", self.store).returncode, 3)

    def salvage(self, *options):
        result = self.urbusd("--salvage", "--json", *options)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertEqual(query(options[-1] if options else self.store, "PRAGMA integrity_check"), [("ok",)])
        return json.loads(result.stdout)

    def test_salvage_saves_all_the_other_rows(self):
        events, readings = zero_leaf(self.store, "events"), zero_leaf(self.store, "meter_readings", 0)
        tables = self.salvage()["tables"]
        self.assertEqual({name: table["rows"] for name, table in tables.items() if table["damaged"]},
                         {"events": ROWS + 2 - events, "meter_readings": ROWS - readings})
        self.daemon.start()
        self.assertEqual([row["value"] for row in all_rows(self.daemon, "readings")], list(range(readings, ROWS)))
        self.assertEqual(len(self.replay()[0]), ROWS + 3 - events)

    def test_salvage_keeps_the_old_file(self):
        zero_leaf(self.store, "events")
        before = self.store.read_bytes()
        with open(self.salvage()["old"], "rb") as old:
            self.assertEqual(old.read(), before)

    def test_subscribers_can_resume_and_no_number_comes_twice(self):
        zero_leaf(self.store, "events", 1)
        self.salvage()
        self.daemon.start()
        self.assertEqual(self.daemon.subscribe(after=ROWS + 2, store=self.identity).event()["seq"], ROWS + 3)

    def test_without_the_counter_of_events_it_is_another_store(self):
        zero_leaf(self.store, "sqlite_sequence")
        self.salvage()
        self.daemon.start()
        self.assertNotEqual(self.daemon.status("daemon")[0]["store"], self.identity)

    def test_a_damaged_index_costs_nothing(self):
        zero_leaf(self.store, "meter_readings_time")
        self.assertEqual(self.salvage()["tables"]["meter_readings"], {"rows": ROWS, "damaged": False})

    def test_a_table_without_rowids_that_no_module_knows(self):
        query(self.store, "CREATE TABLE other (key INTEGER PRIMARY KEY, text) WITHOUT ROWID")
        query(self.store, "INSERT INTO other SELECT seq, fields FROM events")
        lost = zero_leaf(self.store, "other")
        self.assertEqual(self.salvage()["tables"]["other"], {"rows": ROWS + 2 - lost, "damaged": True})

    def test_a_file_that_was_cut_short(self):
        os.truncate(self.store, self.store.stat().st_size - 8192)
        self.assertGreater(self.salvage()["tables"]["meter_readings"]["rows"], ROWS - 400)

    def test_commits_that_are_still_in_the_log(self):
        self.daemon.configure(f"[indra city]\nlisten = {free_port()}")
        self.daemon.start()
        self.daemon.call("panel.standby", panel=7, text="Kept")
        self.daemon.stop(signal.SIGKILL)
        self.salvage()
        self.daemon.start()
        self.assertEqual(self.daemon.call("panel.show", panel=7)["standby"], "Kept")

    def test_only_a_copy_can_be_salvaged_while_the_daemon_runs(self):
        lost = zero_leaf(self.store, "meter_readings")
        self.daemon.start()
        self.assertIn("another urbusd is using", self.urbusd("--salvage").stderr)
        self.assertEqual(self.salvage("--backup", self.copy)["tables"]["meter_readings"]["rows"], ROWS - lost)
        self.assertNotEqual(query(self.copy, "SELECT identity FROM store"), [(self.identity,)])

    def test_a_file_beyond_salvage_is_left_alone(self):
        self.store.write_bytes(bytes(8192))
        result = self.urbusd("--salvage")
        self.assertEqual(result.returncode, 1)
        self.assertIn("restore a backup", result.stderr)
        self.assertEqual([path.read_bytes() for path in self.store.parent.iterdir()], [bytes(8192)])


tap.main()
