# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
"""The daemon's Modbus points, against a libmodbus server."""

import os
import pathlib
import re
import signal
import subprocess
import time

import tap
from plant import BUS, MeterTest, attach, end, frames_sent
from urbusd import run

CONFIG = BUS + """
[modbus boiler]
bus = plant
id = 1
period = 2s
gap = 20ms
point = plain holding 5
point = flue input 0 scale=0.1 offset=-273.15 unit=°C
point = swapped input 1 type=u32 order=cdab
point = volts holding 10 type=f32 unit=V
point = signed holding 12 type=s16 order=badc
point = wide holding 16 type=u64
point = door discrete 3
point = relay coil 0 period=1h
point = absent holding 200
"""
VALUES = {"plain": 0x1005, "flue": 546.05, "swapped": 0x20022001, "volts": 230.1, "signed": -2,
          "wide": 0x1010101110121013, "door": 1, "relay": 0, "absent": None}


class Modbus(MeterTest):
    def write(self, address, *registers):
        done = run("urbus", "modbus", "modbus0", "write", 1, "holding", address, *registers)
        self.assertEqual(done.returncode, 0, done.stderr)

    def wakeups(self):
        status = pathlib.Path(f"/proc/{self.daemon.process.pid}/status").read_text()
        return int(re.search(r"^voluntary_ctxt_switches:\s*(\d+)", status, re.M)[1])

    def test_points(self):
        server = subprocess.Popen([f"{os.environ['BUILD']}/selftests/peers/libmodbus_server",
                                   "/dev/ttyRS0b"], stdout=subprocess.PIPE)
        self.addCleanup(end, server)
        self.addCleanup(server.send_signal, signal.SIGCONT)
        server.stdout.readline()
        ldattach = attach("ttyRS0a", "modbus0")
        self.addCleanup(ldattach.kill)
        self.write(10, "0x4366", "0x199a", "0xfeff")
        pathlib.Path("/sys/class/tty/ttyRS0a/reset").write_text("1")
        self.start(CONFIG)

        with self.subTest("types, orders and scales; an exception is unknown"):
            self.event("meter.reading", point="absent", value=None)
            self.assertIn("absent: exception 2", self.status("meters")[0]["problem"])
            self.assertEqual(self.values(), VALUES)
            row, = self.export("readings", where={"point": "flue"})
            self.assertEqual((row["value"], row["unit"]), (546.05, "°C"))

        with self.subTest("polling keeps its period and gap, and wakes nobody"):
            # The store is checked a second after the start.
            time.sleep(3)
            wakeups, frames = self.wakeups(), frames_sent()
            time.sleep(6)
            self.assertEqual(self.wakeups(), wakeups)
            self.assertAlmostEqual(frames_sent() - frames, 3 * 6, delta=1)
            silence = pathlib.Path("/sys/class/tty/ttyRS0a/statistics/min_silence_ns")
            self.assertGreaterEqual(int(silence.read_text()), 20_000_000)

        with self.subTest("a change that the disk refused is stored later"):
            self.daemon.limit_files(1)
            self.write(10, "0x7fc0", "0", "0x0700")
            self.until(lambda: self.values() == {**VALUES, "volts": None, "signed": 7}, "a change")
            self.daemon.limit_files()
            self.event("meter.reading", meter="boiler", point="signed", value=7)
            self.assertEqual([row["value"] for row in
                              self.export("readings", where={"point": "volts"})], [230.1, None])

        with self.subTest("a reload tells only of what it changed"):
            before = len(self.told("meter.reading"))
            self.assertTrue(self.daemon.reload(CONFIG.replace("holding 5", "holding 6")))
            self.event("meter.reading", point="plain", value=0x1006)
            time.sleep(1)
            self.assertEqual([each["value"] for each in self.told("meter.reading")[before:]],
                             [None, 0x1006])

        with self.subTest("a silent device, and a lost bus, leave no value"):
            server.send_signal(signal.SIGSTOP)
            self.event("meter.down", meter="boiler")
            self.assertEqual(set(self.values().values()), {None})
            server.send_signal(signal.SIGCONT)
            self.event("meter.up")
            self.event("meter.reading", point="relay", value=0)
            end(ldattach)
            self.event("meter.down", problem="its bus is down")
            self.assertEqual(set(self.values().values()), {None})


tap.main()
