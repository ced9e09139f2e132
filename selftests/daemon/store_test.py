# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The store: who may open it, and its backup."""

import contextlib
import os
import shutil
import sqlite3
import unittest

import tap
from urbusd import Daemon, run

NOBODY = 65534


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def query(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as store:
        return store.execute(sql).fetchall()


class Store(unittest.TestCase):
    def refused_untouched(self, daemon, message):
        before = files_of(daemon.store.parent)
        result = run("urbusd", "-c", daemon.path)
        self.assertEqual(result.returncode, 1)
        self.assertIn(message, result.stderr)
        self.assertEqual(files_of(daemon.store.parent), before)

    def test_a_newer_schema(self):
        daemon = Daemon(self)
        daemon.stop()
        self.assertEqual(query(daemon.store, "PRAGMA user_version"), [(2,)])
        query(daemon.store, "PRAGMA user_version = 3")
        self.refused_untouched(daemon, "has schema version 3")

    def test_files_that_are_not_ours(self):
        daemon = Daemon(self, start=False)
        daemon.store.parent.mkdir()
        query(daemon.store, "CREATE TABLE recipes (name)")
        self.refused_untouched(daemon, "some other program's database")
        daemon.store.write_bytes(b"not a database at all\n" * 100)
        self.refused_untouched(daemon, "file is not a database")

    def test_a_second_daemon_leaves_the_first_alone(self):
        daemon = Daemon(self)
        self.assertIn("another urbusd is using", run("urbusd", "-c", daemon.path).stderr)
        other = daemon.folder / "other.conf"
        other.write_text("[daemon]\nstate = other\nsocket = control\n")
        self.assertIn("another daemon answers", run("urbusd", "-c", other).stderr)
        self.assertEqual(daemon.call("ping"), {})

    def test_a_backup_of_a_running_daemon_restores(self):
        daemon = Daemon(self)
        daemon.reload("")
        backup = daemon.folder / "backup.db"
        self.assertEqual(run("urbusd", "-c", daemon.path, "--backup", backup).returncode, 0)
        self.assertIn("exists", run("urbusd", "-c", daemon.path, "--backup", backup).stderr)
        self.assertEqual(query(backup, "PRAGMA integrity_check"), [("ok",)])

        restored = Daemon(self, start=False)
        restored.store.parent.mkdir()
        shutil.copy(backup, restored.store)
        restored.start()
        watcher = restored.subscribe(after=0)
        self.assertEqual([watcher.event()["type"] for _ in range(3)],
                         ["daemon.started", "daemon.reloaded", "daemon.started"])
        self.assertNotEqual(restored.status("daemon")[0]["store"], daemon.status("daemon")[0]["store"])

    def test_events_that_could_not_be_stored_are_counted(self):
        daemon = Daemon(self)
        watcher = daemon.subscribe()
        daemon.limit_files(2000)
        daemon.process.send_signal(1)
        tap.await_true(lambda: "cannot be written" in daemon.status("daemon")[0].get("problem", ""))

        daemon.limit_files()
        daemon.reload("")
        event = watcher.event()
        self.assertEqual((event["seq"], event["type"], event["count"]), (2, "daemon.events-dropped", 1))
        self.assertNotIn("problem", daemon.status("daemon")[0])

    def test_it_needs_no_root(self):
        daemon = Daemon(self, start=False)
        options = {}
        if os.geteuid() == 0:
            # A copy, since the checkout may be private.
            for part in "bin/urbusd", "lib/liburbus.so.1":
                (daemon.folder / part).parent.mkdir()
                shutil.copy(f"{os.environ['BUILD']}/{part}", daemon.folder / part)
            os.chown(daemon.folder, NOBODY, NOBODY)
            options = {"program": daemon.folder / "bin/urbusd", "user": NOBODY, "group": NOBODY}
        daemon.start(**options)
        self.assertEqual(daemon.call("ping"), {})
        self.assertNotEqual(daemon.store.stat().st_uid, 0)


tap.main()
