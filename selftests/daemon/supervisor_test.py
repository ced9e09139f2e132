# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What the daemon tells a service manager, whose part the test plays."""

import contextlib
import os
import signal
import socket
import sqlite3
import time
import unittest

import tap
from urbusd import PATIENCE, Daemon, free_port, run

PING = {"WATCHDOG": "1"}
READY = {"READY": "1", "STATUS": ""}


class Supervisor(unittest.TestCase):
    def setUp(self):
        self.port = free_port()
        self.daemon = Daemon(self, f"[eco roads]\nlisten = {self.port}\n", start=False)
        self.manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.addCleanup(self.manager.close)
        self.manager.bind(str(self.daemon.folder / "notify"))
        self.environment = {name: value for name, value in os.environ.items()
                            if not name.startswith("WATCHDOG_")}
        self.environment["NOTIFY_SOCKET"] = self.manager.getsockname()

    def start(self, **variables):
        self.daemon.start(env=self.environment | variables)

    def message(self, patience=PATIENCE):
        self.manager.settimeout(patience)
        return dict(line.split("=", 1) for line in self.manager.recv(4096).decode().splitlines())

    def next_state(self):
        while not {"READY", "RELOADING", "STOPPING"} & set(message := self.message()):
            pass
        return message

    def assert_silence(self):
        self.assertRaises(TimeoutError, self.message, 0.3)

    def test_a_life(self):
        self.start()
        self.assertEqual(self.message(), READY)
        socket.create_connection(("127.0.0.1", self.port)).close()
        self.assertEqual(self.daemon.call("ping"), {})
        self.assert_silence()

        before = time.monotonic()
        self.assertFalse(self.daemon.reload("nonsense"))
        self.assertTrue(before < int(self.next_state()["MONOTONIC_USEC"]) / 1e6 < time.monotonic())
        self.assertIn("the new configuration was refused", self.next_state()["STATUS"])
        self.assertTrue(self.daemon.reload(""))
        self.assertEqual(self.next_state()["RELOADING"], "1")
        self.assertEqual(self.next_state(), READY)

        self.daemon.stop()
        self.assertEqual(self.next_state(), {"STOPPING": "1"})

    def test_a_failed_start_is_never_ready(self):
        with socket.create_server(("127.0.0.1", self.port)):
            self.assertIn("cannot listen",
                          run("urbusd", "-c", self.daemon.path, env=self.environment).stderr)
        self.daemon.store.write_bytes(b"not a database at all\n" * 100)
        self.assertIn("not a database",
                      run("urbusd", "-c", self.daemon.path, env=self.environment).stderr)
        self.assert_silence()

    def test_a_stuck_loop_stops_the_pings(self):
        self.start(WATCHDOG_USEC="200000")
        self.assertEqual([self.message() for _ in range(4)], [READY, PING, PING, PING])

        # Reading its configuration from a pipe holds the loop until the pipe is written.
        config = self.daemon.path.read_text()
        self.daemon.path.unlink()
        os.mkfifo(self.daemon.path)
        self.daemon.process.send_signal(signal.SIGHUP)
        with open(self.daemon.path, "w", encoding="utf-8") as pipe:
            self.assertIn("RELOADING", self.next_state())
            self.assertIn("EXTEND_TIMEOUT_USEC", self.message())
            self.assert_silence()
            pipe.write(config)
        self.assertEqual([self.message(), self.message()], [READY, PING])

    def test_the_watchdog_of_another_process(self):
        self.start(WATCHDOG_USEC="200000", WATCHDOG_PID=str(os.getpid()))
        self.assertEqual(self.message(), READY)
        self.assert_silence()

    def test_long_work_at_the_start_asks_for_time(self):
        self.daemon.start()
        self.daemon.stop()
        with contextlib.closing(sqlite3.connect(self.daemon.store)) as store:
            index, = store.execute("SELECT name FROM sqlite_master WHERE type = 'index' AND "
                                   "tbl_name = 'eco_intervals' AND sql NOT NULL").fetchone()
            columns = len(store.execute("PRAGMA table_info(eco_intervals)").fetchall())
            store.executescript(
                f"DROP INDEX {index}; WITH RECURSIVE row (n) AS (SELECT 1 UNION ALL SELECT n + 1 "
                "FROM row LIMIT 30000) "
                f"INSERT INTO eco_intervals SELECT {', '.join('n' * columns)} FROM row")
        self.start()
        self.assertEqual(self.message(), {"EXTEND_TIMEOUT_USEC": "90000000"})
        self.assertEqual(self.next_state(), READY)


tap.main()
