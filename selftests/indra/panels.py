# SPDX-License-Identifier: GPL-2.0-only
"""A panel played byte by byte, and the simulator. Neither shares the product's tables."""

import socket
import time
import unittest

from simulator import Console
from tap import await_true
from urbusd import PATIENCE, Daemon, RpcError, free_port


def time_of_day(minutes):
    """HH:MM by the panels' clock, so many minutes from now."""
    return time.strftime("%H:%M", time.localtime(time.time() + 60 * minutes))


def time_bytes(text):
    return bytes(map(int, text.split(":"))).hex()


# A time of day that has passed is not shown, so tests use one that is yet to come.
LATER = time_of_day(120)


class Wire:
    """Frames are written in hex, whole."""

    def __init__(self, test, port, receive_buffer=None):
        self.test = test
        self.socket = socket.socket()
        test.addCleanup(self.socket.close)
        if receive_buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(("127.0.0.1", port))

    def send(self, frames):
        self.socket.sendall(bytes.fromhex(frames))

    def read(self, count):
        data = b""
        while len(data) < count:
            more = self.socket.recv(count - len(data))
            self.test.assertTrue(more, "the link was closed")
            data += more
        return data

    def frame(self):
        head = self.read(2)
        return head + self.read(head[1] - 2)

    def acknowledge(self, frame):
        if frame[2] not in (0x13, 0x18):
            self.send(f"02 05 13 {frame[2]:02x} 03")

    def expect(self, *frames, acknowledge=True):
        for wanted in frames:
            frame = self.frame()
            self.test.assertEqual(frame.hex(" "), bytes.fromhex(wanted).hex(" "))
            if acknowledge:
                self.acknowledge(frame)

    def clock(self, acknowledge=True):
        frame = self.frame()
        self.test.assertEqual((frame[:3].hex(" "), frame[-1]), ("02 0a 12", 3), frame.hex(" "))
        if acknowledge:
            self.acknowledge(frame)
        return tuple(frame[3:9])

    def rest(self):
        """All that comes before the link is closed."""
        data = b""
        try:
            while more := self.socket.recv(65536):
                data += more
        except ConnectionResetError:
            pass
        return data


class Simulator(Console):
    def __init__(self, test, *arguments):
        super().__init__(test, "panel", "--redial", "50", *arguments)

    def stop(self):
        super().stop()
        self.test.assertEqual(self.process.returncode, 0)

    def truth(self, codes=""):
        return self.ask(f"truth {codes}")

    def panel(self, code=7):
        return self.truth(code)["panels"][0]

    def await_panel(self, code=7, **wanted):
        await_true(lambda: wanted.items() <= self.panel(code).items(), wanted)


class PanelTest(unittest.TestCase):
    """Unless a test says otherwise, it is about panel 7 of the group city."""

    def start(self, settings="", **options):
        self.port = free_port()
        # No retry may come merely because the host is busy.
        patience = "" if "ack_timeout" in settings else "ack_timeout = 5min\n"
        self.config = f"[indra city]\nlisten = {self.port}\n{patience}{settings}\n"
        self.daemon = Daemon(self, self.config, **options)
        self.attach()

    def attach(self):
        self.client = self.daemon.client()
        self.events = self.daemon.subscribe(types=["panel."])

    def connect(self, identification="02 06 10 07 00 03"):
        wire = Wire(self, self.port)
        wire.send(identification)
        wire.clock()
        return wire

    def call(self, method, panel=7, **params):
        return self.daemon.call(f"panel.{method}", panel=panel, **params)

    def send(self, method, **params):
        self.client.send(f"panel.{method}", panel=7, **params)

    def exchange(self, wire, frames, method, **params):
        self.send(method, **params)
        wire.expect(*frames)
        self.assertIn(self.client.result()["state"], ("done", "queued"))

    def assert_nothing_more(self, wire):
        """Makes sure that no other frame is on its way, without waiting for silence."""
        for _ in range(2):
            self.send("clock")
            wire.clock()
            self.client.result()

    def assert_refused(self, message, method, **params):
        with self.assertRaisesRegex(RpcError, message):
            self.call(method, **params)

    def assert_event(self, kind, **wanted):
        event = self.events.event(f"panel.{kind}")
        wanted = {"group": "city", "panel": 7, **wanted}
        self.assertEqual({name: event.get(name) for name in wanted}, wanted)
