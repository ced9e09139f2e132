# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The control socket, and the numbered events."""

import json
import signal
import socket
import sqlite3
import stat
import unittest

import tap
from urbusd import Daemon, RpcError, run

PING = b'{"jsonrpc":"2.0","id":7,"method":"ping"}'
PONG = {"jsonrpc": "2.0", "id": 7, "result": {}}


class Protocol(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self)
        self.client = self.daemon.client()

    def answer(self, line):
        self.client.socket.sendall(line + b"\n")
        return self.client.receive()

    def test_each_bad_message_gets_its_error_and_the_next_works(self):
        for line, code in [
            (b"{nonsense", -32700),
            (b"\xff\xfe\x00", -32700),
            (b"[" * 100000, -32700),
            (b"[]", -32600),
            (b"42", -32600),
            (b'{"id":1,"method":"ping"}', -32600),
            (b'{"jsonrpc":"2.0","id":{},"method":"ping"}', -32600),
            (b'"' + b"x" * 300000 + b'"', -32600),
            (b'{"jsonrpc":"2.0","id":1,"method":"fly"}', -32601),
            (b'{"jsonrpc":"2.0","id":1,"method":"x' + "ñ".encode() * 99 + b'"}', -32601),
            (b'{"jsonrpc":"2.0","id":1,"method":"status","params":[1]}', -32602),
            (b'{"jsonrpc":"2.0","id":1,"method":"status","params":{"colour":1}}', -32602),
            (b'{"jsonrpc":"2.0","id":1,"method":"status","params":{"only":1}}', -32602),
        ]:
            with self.subTest(line[:60]):
                self.assertEqual(self.answer(line)["error"]["code"], code)
                self.assertEqual(self.answer(PING), PONG)

    def test_messages_may_be_split_and_merged(self):
        for byte in PING + b"\r\n\n" + PING:
            self.client.socket.sendall(bytes([byte]))
        self.client.socket.sendall(b"\n" + PING + b"\n")
        self.assertEqual([self.client.receive() for _ in range(3)], [PONG] * 3)

    def test_a_notification_has_no_answer(self):
        self.assertEqual(self.answer(b'{"jsonrpc":"2.0","method":"fly"}\n' + PING), PONG)

    def test_a_batch(self):
        answers = self.answer(b'[' + PING + b',{"jsonrpc":"2.0","method":"ping"},1]')
        self.assertEqual([answer["id"] for answer in answers], [7, None])

    def test_a_client_that_shuts_its_side_is_answered(self):
        self.client.socket.sendall(PING)
        self.client.socket.shutdown(socket.SHUT_WR)
        self.assertEqual([self.client.receive(), self.client.receive()], [PONG, None])

    def test_a_client_that_never_reads_is_held_back_alone(self):
        self.client.socket.settimeout(1)
        with self.assertRaises(TimeoutError):
            for _ in range(1000):
                self.client.socket.sendall((PING + b"\n") * 1000)
        self.assertEqual(self.daemon.call("ping"), {})

    def test_one_client_too_many_is_told_so(self):
        clients = [self.daemon.subscribe() for _ in range(127)]
        self.assertEqual(self.daemon.client().receive()["error"]["code"], 4)
        clients[0].close()
        self.client.call("ping")
        tap.await_true(lambda: self.daemon.urbus("status").returncode == 0)

    def test_numbers_are_short_and_exact(self):
        for number in b"0.1", b"230.1", b"0.30000000000000004", b"9007199254740993", b"123456789012.34567":
            self.client.socket.sendall(PING.replace(b"7", number) + b"\n")
            self.assertIn(b'"id":' + number + b",", self.client.lines.readline())

    def test_a_long_path_is_told_whole(self):
        tty = f"{self.daemon.folder}/x{'ñ' * 100}/{'ñ' * 100}"
        watcher = self.daemon.subscribe()
        self.daemon.reload(f"[bus b]\ntty = {tty}")
        self.assertIn(f"{tty} is not there", watcher.event("bus.down")["problem"])
        self.assertIn(f"{tty} is not there", self.daemon.status("buses")[0]["problem"])

    def test_only_the_owner_and_group_may_connect(self):
        self.assertEqual(stat.S_IMODE(self.daemon.socket.stat().st_mode), 0o660)


class Events(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self)

    def test_resume_across_a_kill(self):
        watcher = self.daemon.subscribe(after=0)
        self.assertEqual(watcher.event()["seq"], 1)
        self.daemon.reload("")
        self.daemon.stop(signal.SIGKILL)
        self.daemon.start()

        watcher = self.daemon.subscribe(after=1)
        self.assertEqual([(event["seq"], event["type"]) for event in (watcher.event(), watcher.event())],
                         [(2, "daemon.reloaded"), (3, "daemon.started")])

    def test_numbers_of_another_store_are_refused(self):
        for params in {"after": 99}, {"after": 0, "store": "0123456789abcdef"}:
            with self.assertRaisesRegex(RpcError, "replaced or restored"):
                self.daemon.call("events.subscribe", **params)

    def add_events(self, count, time_ms):
        self.daemon.stop()
        with sqlite3.connect(self.daemon.store) as store:
            store.execute("UPDATE events SET time_ms = ?", [time_ms])
            store.executemany("INSERT INTO events (time_ms, type, fields) VALUES (?, 'x.y', ?)",
                              [(time_ms, json.dumps({"n": n})) for n in range(count)])
        store.close()

    def test_a_long_past_comes_whole_and_in_order(self):
        self.add_events(20000, 1)
        self.daemon.configure("event_retention = off")
        self.daemon.start()
        idle = self.daemon.subscribe(after=0, types=["x."])
        self.assertEqual(len(self.daemon.urbus("journal", "x.").stdout.splitlines()), 20000)
        self.assertEqual([idle.event()["n"] for _ in range(20000)], list(range(20000)))

    def test_purged_events_are_a_gap(self):
        self.add_events(2500, 1)
        self.daemon.start()
        tap.await_true(lambda: self.daemon.subscribe(after=0).event()["seq"] == 2503
                       if "x.y" not in self.daemon.urbus("journal").stdout else False)
        self.assertEqual(self.daemon.subscribe(after=5).receive()["params"],
                         {"first": 6, "last": 2502})
        self.assertIn("events 6 to 2502 are past", self.daemon.urbus("journal", "--after", 5).stderr)


class Command(unittest.TestCase):
    def test_status_and_journal(self):
        daemon = Daemon(self)
        self.assertRegex(daemon.urbus("status").stdout, rf"daemon:\nVERSION +PID.*\n\S+ +{daemon.process.pid} ")
        status = json.loads(run("urbus", "status", "--json", "-s", daemon.socket).stdout)
        self.assertEqual(status["daemon"][0]["last_event"], 1)
        self.assertRegex(daemon.urbus("journal").stdout, r"^1 \d{4}-\S+Z daemon.started version=\S+\n$")

    def test_wrong_usage_names_the_choices(self):
        daemon = Daemon(self)
        for arguments, message in [
            (["status", "weather"], "no part 'weather'; there are: daemon"),
            (["export", "weather"], "no export 'weather'"),
            (["export"], "name what to export"),
            (["export", "traffic", "--from", "2026-02-30"], "--from takes a time"),
            (["export", "traffic", "--to", "29/03/2026"], "--to takes a time"),
        ]:
            result = daemon.urbus(*arguments)
            self.assertEqual((result.returncode, result.stdout), (2, ""))
            self.assertIn(message, result.stderr)

    def test_no_daemon(self):
        result = Daemon(self, start=False).urbus("status")
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stderr, "cannot reach the daemon at .*control.*start urbusd")


tap.main()
