# SPDX-License-Identifier: GPL-2.0-only
"""A daemon on port a of a simulated wire, for the tests of meters."""

import datetime
import os
import pathlib
import subprocess
import time
import unittest

from simulator import Console
from tap import await_true
from urbusd import Daemon, all_rows

BUS = "[bus plant]\ntty = /dev/ttyRS0a\ntimeout = 200ms\n"
QUARTER, HOUR, DAY = 900, 3600, 86400


def seconds(text):
    """Of ISO 8601, in UTC unless it says otherwise."""
    return int(datetime.datetime.fromisoformat(text.removesuffix("Z") + "+00:00").timestamp())


def iso(when):
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(when))


def end(process):
    process.terminate()
    process.communicate()


def attach(port, node):
    """Returns ldattach, which --debug keeps in the foreground."""
    # Each delivery costs the emulator time.
    pathlib.Path(f"/sys/class/tty/{port}/rx_trigger").write_text("16")
    process = subprocess.Popen(["ldattach", "--debug", "--speed", "19200", "12", f"/dev/{port}"],
                               stderr=subprocess.DEVNULL)
    await_true(lambda: os.path.exists(f"/dev/{node}"), node)
    return process


def frames_sent():
    return int(pathlib.Path("/sys/class/tty/ttyRS0a/statistics/frames").read_text())


class MeterTest(unittest.TestCase):
    def start(self, config, **options):
        self.daemon = Daemon(self, config, start=False)
        self.last_event = 0
        self.resume(**options)

    def resume(self, **options):
        self.daemon.start(**options)
        self.client = self.daemon.client()
        self.watcher = self.daemon.subscribe(after=self.last_event)
        self.seen = []

    def event(self, kind, **members):
        """Waits for it. All events on the way are added to self.seen."""
        while True:
            event = self.watcher.event()
            self.last_event = event["seq"]
            self.seen.append(event)
            if event["type"] == kind and members.items() <= event.items():
                return event

    def told(self, kind):
        """All events of the kind since the daemon was last started."""
        last = self.status("daemon")[0]["last_event"]
        while self.last_event < last:
            self.seen.append(self.watcher.event())
            self.last_event = self.seen[-1]["seq"]
        return [event for event in self.seen if event["type"] == kind]

    def status(self, part):
        return self.client.call("status", only=part)[part]

    def values(self):
        return {row["point"]: row["value"] for row in self.status("readings")}

    def until(self, condition, what):
        """Idle time is free in the VM, and asking is not."""
        for _ in range(120):
            if condition():
                return
            time.sleep(0.5)
        self.fail(f"gave up waiting for {what}: {self.status('meters')}\n{self.daemon.log()}")

    def export(self, name, **params):
        return all_rows(self.client, name, **params)


class TtimTest(MeterTest):
    """Each case sets the VM's clock, and has a simulated TTIM with id 1."""

    @classmethod
    def setUpClass(cls):
        cls.ldattach = attach("ttyRS0a", "modbus0")
        cls.addClassCleanup(lambda: end(cls.ldattach))
        cls.addClassCleanup(end, attach("ttyRS0b", "modbus1"))

    def simulate(self, now, *options, face=None):
        time.clock_settime(time.CLOCK_REALTIME, seconds(now))
        self.simulator = Console(self, "ttim", "modbus1", 1, "--clock", face or now, *options)
        time.clock_settime(time.CLOCK_REALTIME, seconds(now))

    def tell(self, *commands):
        self.simulator.tell(*commands)

    def truth(self, days=0):
        meter, = self.simulator.ask(f"truth {days}")
        return meter

    def pass_time(self, span, how="advance"):
        """For both clocks. The daemon must not be reading the device."""
        self.tell(f"{how} 1 {span}")
        time.clock_settime(time.CLOCK_REALTIME, time.time() + span)
