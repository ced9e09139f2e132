# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What urbusd makes of meters' sections, with no bus there."""

import pathlib
import re
import textwrap
import unittest

import tap
from urbusd import Daemon, run

BUS = "[bus plant]\ntty = no-such-tty\nbaud = 9600\n"
TTIM = BUS + "[ttim hall]\nbus = plant\nid = 1\n"
MODBUS = BUS + "[modbus boiler]\nbus = plant\nid = 1\n"
SECOND = "[modbus {}]\nbus = {}\npoint = a coil 0\nid = {}\n"

FAULTS = [
    (TTIM.replace("id = 1", "id = 199"), "a TTIM's id is 1 to 254, but not 199 or 205"),
    (TTIM + "input8 = a", "unknown key 'input8'"),
    (TTIM + "input0 = main meter", "a point needs a name"),
    (TTIM + "input0 = a, 0.01", "a unit is a word"),
    (TTIM + "input0 = a, kWh, 0,01", "an input takes NAME, UNIT, WEIGHT"),
    (TTIM + "input0 = a, kWh, -1", "a weight above 0"),
    (TTIM + "input0 = a, , 2", "an input takes NAME, UNIT, WEIGHT"),
    (TTIM + "input0 = a\ninput3 = A", "input0 is already named 'A'"),
    (TTIM + "period = 0", "period takes a time from 100ms to 1d"),
    (TTIM + SECOND.format("b", "plant", 1), "duplicate address .* on bus plant"),
    (MODBUS + "point = a", "point takes NAME TABLE ADDRESS"),
    (MODBUS + "point = a/b coil 0", "a point needs a name"),
    (MODBUS + "point = a register 0", "one of: coil, discrete, holding, input, not 'register'"),
    (MODBUS + "point = a input -1", "the address takes"),
    (MODBUS + "point = a input 65535 type=u32", "ends by 65535"),
    (MODBUS + "point = a input 0 f32", "the form type=f32"),
    (MODBUS + "point = a input 0 type=string", "one of: u16, s16, u32, s32, u64, s64, f32, f64, not"),
    (MODBUS + "point = a input 0 gain=2", "one of: type, order, scale, offset, unit, period"),
    (MODBUS + "point = a input 0 scale=0", "scale takes a number other than 0"),
    (MODBUS + "point = a input 0 offset=1,5", "offset takes a number"),
    (MODBUS + "point = a input 0 unit=V unit=A", "unit is given twice"),
    (MODBUS + "point = a input 0 period=5", "period takes a time"),
    (MODBUS + "point = a coil 0 type=u32", "a coil is one bit"),
    (MODBUS + "point = a coil 0\norder = big", "order takes one of: abcd, cdab, badc, dcba"),
    (MODBUS + "point = a coil 0\npoint = A coil 1", "already named 'A'"),
    (MODBUS + "".join(f"point = p{i} coil {i}\n" for i in range(513)), "at most 512 points"),
]


class Check(unittest.TestCase):
    def check(self, config):
        return run("urbusd", "--check", "-c", Daemon(self, config, start=False).path)

    def test_faults_name_their_line(self):
        for config, message in FAULTS:
            with self.subTest(message):
                done = self.check(config)
                self.assertEqual(done.returncode, 1)
                self.assertRegex(done.stderr, f"conf:{3 + len(config.splitlines())}: .*{message}")

    def test_faults_between_sections(self):
        self.assertIn("each meter needs its own",
                      self.check(TTIM + SECOND.format("HALL", "plant", 2)).stderr)
        self.assertIn("unknown bus 'roof'", self.check(TTIM + SECOND.format("b", "roof", 2)).stderr)

    def test_load(self):
        # 8 + 9 bytes and 3.5 of silence at 9600 baud, and 5 ms to answer, are 26.4 ms.
        done = self.check(MODBUS + "point = a Input 0x10 TYPE=F32 period=1s")
        self.assertIn("1 device, modbus at 9600 baud; periodic polls take 2.6 %", done.stdout)

    def test_the_manual_s_examples(self):
        manual = pathlib.Path("Documentation/meters.rst").read_text("utf-8")
        examples = re.findall(r"code:: ini\n((?:\n|   .*\n)+)", manual)
        done = self.check(textwrap.dedent("".join(examples)))
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertIn("2 devices", done.stdout)

    def test_without_its_bus_all_is_unknown(self):
        daemon = Daemon(self, TTIM)
        self.assertEqual([(row["meter"], row["up"], row["problem"])
                          for row in daemon.status("meters")], [("hall", False, "its bus is down")])
        self.assertEqual([(row["point"], row["value"]) for row in daemon.status("readings")],
                         [(f"input{i}", None) for i in range(8)])

        self.assertTrue(daemon.reload(MODBUS + "point = flow input 0 unit=l/s"))
        event = daemon.subscribe(after=0)
        while (told := event.event("meter.reading"))["meter"] != "boiler":
            self.assertIsNone(told["value"])
        self.assertEqual((told["point"], told["value"], told["unit"]), ("flow", None, "l/s"))
        self.assertEqual(daemon.urbus("export", "curve").stdout.strip(),
                         "start,meter,point,value,unit,count,clock_error")


tap.main()
