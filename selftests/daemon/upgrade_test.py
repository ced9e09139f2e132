# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The upgrade of a store of version 1 happens whole, or not at all."""

import contextlib
import shutil
import signal
import sqlite3
import subprocess
import unittest

import tap
from disks import enter_own_mounts, query, small_disk, take_disk
from urbusd import STORE_VERSION_1, Daemon, restore

LOG_HEADER, FRAME_HEADER, PAGE = 32, 24, 4096


def contents(path, tables):
    return {name: query(path, f"SELECT * FROM {name}") for name in tables}


class Upgrade(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self, "retention = off\nevent_retention = off", start=False)
        self.store = self.daemon.store
        small_disk(self.daemon, 8)
        restore(STORE_VERSION_1, self.store, "PRAGMA journal_mode = WAL;")
        self.tables = [name for name, in query(self.store, "SELECT name FROM sqlite_master WHERE type = 'table'")]
        self.before = contents(self.store, self.tables)

    def version_if_whole(self, path):
        """Each old row must still be there, but for those that a start changes."""
        self.assertEqual(query(path, "PRAGMA integrity_check"), [("ok",)])
        for name, rows in contents(path, set(self.tables) - {"sqlite_sequence", "clock_spans"}).items():
            self.assertLessEqual(set(self.before[name]), set(rows), name)
        (version,), = query(path, "PRAGMA user_version")
        has_new_tables = len(query(path, "SELECT 1 FROM sqlite_master WHERE type = 'table'")) > len(self.tables)
        self.assertEqual(has_new_tables, version == 2)
        return version

    def test_it_keeps_every_row(self):
        self.daemon.start()
        self.daemon.stop()
        self.assertEqual(self.version_if_whole(self.store), 2)

    def test_a_kill_at_any_write(self):
        """A reader keeps the main file as it was, so a part of the log is just what a kill there would leave."""
        with contextlib.closing(sqlite3.connect(self.store, isolation_level=None)) as reader:
            reader.execute("BEGIN")
            reader.execute("SELECT * FROM store").fetchall()
            self.daemon.start()
            self.daemon.stop(signal.SIGKILL)
            main, log = (subprocess.check_output(["cat", f"{self.store}{end}"]) for end in ("", "-wal"))

        versions = []
        for length in [*range(LOG_HEADER, len(log), (FRAME_HEADER + PAGE) * 3 // 2), len(log)]:
            for path in self.store.parent.iterdir():
                path.unlink()
            self.store.write_bytes(main)
            self.store.with_name("urbus.db-wal").write_bytes(log[:length])
            copy = shutil.copytree(self.store.parent, self.daemon.folder / str(length))
            versions.append(self.version_if_whole(copy / "urbus.db"))
            if versions[-1] == 2:
                break
            if len(versions) % 8 == 0:
                self.test_it_keeps_every_row()
        self.assertEqual((versions[:4], versions[-1]), ([1] * 4, 2))

    def test_a_disk_that_fills_at_any_write(self):
        refusals = 0
        for free in range(0, 1 << 20, 3 * PAGE):
            ballast = take_disk(self.daemon, leave=free)
            with subprocess.Popen(["urbusd", "-c", self.daemon.path], stderr=subprocess.PIPE, text=True) as daemon:
                said = daemon.stderr.readline()
                daemon.kill()
            ballast.unlink()
            if "it is unchanged" not in said:
                break
            refusals += 1
            self.assertEqual(self.version_if_whole(self.store), 1)
        self.assertGreater(refusals, 4)
        self.assertEqual(self.version_if_whole(self.store), 2)


enter_own_mounts()
tap.main()
