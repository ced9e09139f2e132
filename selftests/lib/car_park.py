# SPDX-License-Identifier: GPL-2.0-only
"""A daemon on port a of simulated wires, and simulators on port b."""

import fcntl
import os
import pathlib
import struct
import termios
import time
import unittest

from simulator import Console
from urbusd import Daemon, all_rows

CPXB, MODBUS = 8, 12


class Port:
    """Attached for as long as it is open, as by ldattach but without a process."""

    def __init__(self, test, name, discipline=CPXB):
        self.name, self.discipline, self.fd = name, discipline, None
        # Each delivery costs the emulator time.
        self.set("rx_trigger", 16)
        test.addCleanup(self.unplug)
        self.plug()

    def set(self, setting, value):
        pathlib.Path(f"/sys/class/tty/{self.name}/{setting}").write_text(str(value))

    def plug(self):
        self.fd = os.open(f"/dev/{self.name}", os.O_RDWR | os.O_NOCTTY)
        fcntl.ioctl(self.fd, termios.TIOCSETD, struct.pack("i", self.discipline))
        self.node, = (bus.name for bus in pathlib.Path("/sys/class/urbus").iterdir()
                      if (bus / "tty").read_text().strip() == self.name)

    def unplug(self):
        if self.fd is not None:
            self.set("hangup", 1)
            os.close(self.fd)
        self.fd = None


class Simulator(Console):
    def __init__(self, test, kind, port, *arguments):
        super().__init__(test, kind, port.node, *arguments)

    def truth(self):
        return self.ask("truth")

    def devices(self):
        return {device["device"]: device for device in self.truth()["devices"]}


def displayed(sign):
    """What a driver sees on a simulated sign."""
    if sign["shows"] != 0:
        return sign["shows"] or "dark"
    return "full" if sign["settings"].get("zero-symbol-shown") != {"shown": False} else "dark"


class CarParkTest(unittest.TestCase):
    maxDiff = None

    def start(self):
        self.daemon.start()
        self.client = self.daemon.client()

    def run_site(self, config, *devices, start=True, **files):
        """On wire 0, with every bay free. A keyword names a CSV file."""
        self.port = Port(self, "ttyRS0a")
        self.sim = Simulator(self, "cpxb", Port(self, "ttyRS0b"), "--rate", "0", "--occupied", "0",
                             *devices)
        self.daemon = Daemon(self, config, start=False)
        for name, text in files.items():
            (self.daemon.folder / f"{name}.csv").write_text(text, "utf-8")
        if start:
            self.start()

    def command(self, *words):
        """Runs urbus cpxb beside the daemon."""
        done = self.daemon.urbus("cpxb", self.port.node, *words)
        self.assertEqual(done.returncode, 0, done.stderr)

    def status(self, part):
        """By name."""
        return {next(iter(item.values())): item
                for item in self.client.call("status", only=part)[part]}

    def member(self, part, name, key):
        return self.status(part)[name].get(key)

    def export(self, name, **where):
        return all_rows(self.client, name, where=where)

    def last_event(self):
        return self.client.call("status", only="daemon")["daemon"][0]["last_event"]

    def events(self, after, kind):
        last, watcher, events = self.last_event(), self.daemon.subscribe(after=after), []
        while after < last:
            events.append(watcher.event())
            after = events[-1]["seq"]
        watcher.close()
        return [event for event in events if event["type"].startswith(kind)]

    def becomes(self, look, expected, pause=0.2):
        """The VM's clock counts instructions, so this patience does not depend on the host."""
        deadline = time.monotonic() + 25
        while (seen := look()) != expected and time.monotonic() < deadline:
            time.sleep(pause)
        self.assertEqual(seen, expected, self.daemon.log())
