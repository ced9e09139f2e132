# SPDX-License-Identifier: GPL-2.0-only
"""A unit played by hand, with Python's own CRC, and the simulator."""

import binascii
import datetime
import json
import select
import socket
import signal
import struct
import subprocess
import time
import unittest

from simulator import Console
from tap import await_true
from urbusd import PATIENCE, Daemon, all_rows, free_port

CENTRE, MAINTENANCE, UNIT, UNIT2 = 0xFC, 0xF9, 0x80, 0xC0
REPORT_ACK = "80 0f 09"
HELLO = "80 2e 00"
WAKE = "80 2e 01"
GET_INTERVAL = "80 0b 00 00"
# Nothing but what a test asks for.
QUIET = "clock_period = off\nhealth_period = off\nkeepalive = 1h\ncopy_window = 1min\n"
# Tests have reports of fixed dates, which are to be neither too old nor overdue.
QUIET += "max_report_age = off\nreport_timeout = off\n"


def frame(source, destination, unit, payload, seed=0):
    """The payload is the code and the body."""
    payload = bytes.fromhex(payload) if isinstance(payload, str) else payload
    covered = struct.pack("<BBBH", 4 + len(payload), source, destination, unit) + payload
    return b"\x3c" + covered + struct.pack(">H", binascii.crc_hqx(covered, seed))


def day(date):
    return (datetime.date.fromisoformat(date) - datetime.date(2000, 1, 1)).days


def report(date, interval, length, *entries):
    return (struct.pack("<BHHH", 9, day(date), interval, length) +
            b"".join(struct.pack("<BHH", *entry) for entry in entries))


def dated(start, length, *entries):
    """The arguments of a report for the interval that begins at this time since 1970."""
    return time.strftime("%F", time.gmtime(start)), int(start) % 86400 // length, length, *entries


def iso(seconds):
    return time.strftime("%FT%TZ", time.gmtime(seconds))


def export(daemon, name="traffic", **params):
    return all_rows(daemon, name, **params)


def pick(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


class Unit:
    def __init__(self, test, where, number=1, seed=0, greet=True):
        self.test, self.number, self.seed = test, number, seed
        self.socket = (socket.create_connection(("127.0.0.1", where)) if isinstance(where, int)
                       else where.accept()[0])
        self.socket.settimeout(PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        test.addCleanup(self.socket.close)
        self.ignored = {frame(CENTRE, UNIT, 0, "2e 00", each) for each in (0, 0xFFFF)}
        if greet:
            while self.read() != frame(CENTRE, UNIT, 0, "2e 00", seed):
                pass
            self.say(UNIT, "0f 2e")

    def exactly(self, count):
        data = b""
        while len(data) < count:
            if not (more := self.socket.recv(count - len(data))):
                raise EOFError
            data += more
        return data

    def read(self):
        head = self.exactly(2)
        return head + self.exactly(head[1] + 2)

    def hear(self):
        """The next frame's destination, code and body, in hex."""
        while (data := self.read()) in self.ignored:
            pass
        self.test.assertEqual(data, frame(CENTRE, data[3], self.number, data[6:-2], self.seed))
        return (data[3:4] + data[6:-2]).hex(" ")

    def expect(self, text):
        self.test.assertEqual(self.hear(), text)

    def frame(self, source, payload):
        return frame(source, CENTRE, self.number, payload, self.seed)

    def say(self, source, *payloads):
        self.socket.sendall(b"".join(self.frame(source, payload) for payload in payloads))

    def deliver(self, *arguments):
        self.say(UNIT, report(*arguments))
        self.expect(REPORT_ACK)

    def wake(self, has="07 00", awake="07 00"):
        self.expect(WAKE)
        self.say(UNIT, "0f 2e", "2e " + has, "77 " + awake)

    def is_silent_for(self, seconds):
        return not select.select([self.socket], [], [], seconds)[0]

    def await_end(self):
        try:
            while self.socket.recv(65536):
                pass
        except ConnectionResetError:
            pass


class Simulator(Console):
    def __init__(self, test, *arguments):
        super().__init__(test, "eco", *arguments)

    def units(self):
        return [json.loads(line) for line in self.tell("show all")]

    def summary(self):
        return self.ask("summary")


class EcoCase(unittest.TestCase):
    def start(self, keys="", before="", **options):
        """A daemon that listens; `keys` replace those of QUIET."""
        self.port = free_port()
        self.daemon = Daemon(self, self.config(keys, before), **options)

    def config(self, keys="", before=""):
        lines = f"listen = {self.port}\n{QUIET}{keys}".splitlines()
        unique = {line if line.startswith(("dial ", "poll ")) else line.split()[0]: line
                  for line in lines if line}
        return f"{before}\n[eco road]\n" + "\n".join(unique.values()) + "\n"

    def connect(self, number=1, **options):
        events = self.daemon.subscribe(types=["eco.online"])
        unit = Unit(self, self.port, number, **options)
        self.assertEqual(events.event()["unit"], number)
        events.close()
        return unit

    def restart(self):
        """A kill, once all that was written is on the disk."""
        export(self.daemon, "detector-health")
        self.daemon.stop(signal.SIGKILL)
        self.daemon.start()

    def problem(self, number=1):
        return next(unit for unit in self.daemon.status("units") if unit["unit"] == number).get("problem", "")

    def await_problem(self, text, number=1):
        await_true(lambda: text in self.problem(number), text)

    def eco(self, line, status=0, **options):
        result = self.daemon.urbus("eco", *line.split(), stdin=subprocess.DEVNULL, **options)
        self.assertEqual(result.returncode, status, result.stderr)
        return result.stdout + result.stderr

    def feed(self, unit, start, length, samples, detector=1):
        """Sends an interval for each count and occupancy, all at once, and waits until they are stored."""
        before = self.daemon.status("eco")[0]["reports"]
        unit.say(UNIT, *(report(*dated(start + n * length, length, (detector, *sample)))
                         for n, sample in enumerate(samples)))
        await_true(lambda: self.daemon.status("eco")[0]["reports"] == before + len(samples))

    def assert_nothing_was_sent(self, unit):
        """A ping goes out after all that came before it has been committed and answered."""
        export(self.daemon, "detector-health")
        client = self.daemon.client()
        client.send("eco.ping", unit=unit.number)
        unit.expect(HELLO)
        unit.say(UNIT, "0f 2e")
        client.result()
