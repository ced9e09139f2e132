# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What urbusd makes of meters' sections, with no bus there."""

import json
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
    (MODBUS + "point = a input 0 type=string", "one of: u16, s16, u32, s32, u64, s64, f32, f64, u48, s48, "
                                               "bcd16, bcd32, sm16, sm32, not"),
    (MODBUS + "point = a input 0 gain=2", "one of: type, order, scale, offset, unit, period"),
    (MODBUS + "point = a input 0 scale=0", "scale takes a number other than 0"),
    (MODBUS + "point = a input 0 offset=1,5", "offset takes a number"),
    (MODBUS + "point = a input 0 unit=V unit=A", "unit is given twice"),
    (MODBUS + "point = a input 0 period=5", "period takes a time"),
    (TTIM + "order = big", "order takes auto, abcd"),
    (MODBUS + "point = a input 0 invalid=7fffffff", "invalid has more bits than the type"),
    (MODBUS + "point = a input 0 invalid=-1", "invalid takes up to 8 hex numbers"),
    (MODBUS + "point = a input 0 bits=16", "bits reaches past"),
    (MODBUS + "point = a input 0 bits=0..7", "bits takes a bit such as 3"),
    (MODBUS + "point = a input 0 type=f32 bits=1", "bits is for integers"),
    (MODBUS + "point = a input 0 exponent=-1", "exponent takes a register's address"),
    (MODBUS + "point = a input 0 exponent=125", "too far from its value"),
    (MODBUS + "point = a input 0 type=u32 exponent=1", "a register of the value itself"),
    (MODBUS + "point = a input 0 total=maybe", "total takes yes or no"),
    (MODBUS + "point = a input 0 deadband=0,5", "deadband takes a number"),
    (MODBUS + "point = a input 0\nmin_interval = 5", "min_interval takes a time"),
    (MODBUS + "point = a coil 0 bits=0", "is one bit"),
    (MODBUS + "profile = sdm630", "unknown profile 'sdm630'; 'urbus modbus profiles'"),
    (MODBUS + "profile = ./absent", "cannot be read"),
    (MODBUS + "profile = abb-b23\npick = power volts", "no point 'volts'"),
    (MODBUS + "profile = abb-b23\npick = period=1s", "pick takes names of points"),
    (MODBUS + "profile = abb-b23\npick = frequency bits=20", "frequency: bits reaches past"),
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

    def test_load_with_slow_devices(self):
        done = self.check(MODBUS + "period = 1s\n" + "".join(
            f"point = p{at} input {at} type=f32\n" for at in range(0, 100, 4)))
        self.assertIn("take 65.9 % of the wire, or 128.4 % if devices take 30 ms", done.stdout)
        self.assertIn("are missed if its devices take 30 ms", done.stderr)

    def test_load_counts_the_gap(self):
        done = self.check(MODBUS + "gap = 100ms\npoint = a input 0 type=f32 period=1s")
        self.assertIn("periodic polls take 12.6 %", done.stdout)

    def test_a_section_needs_points(self):
        self.assertIn("needs the key 'point' or 'profile'", self.check(MODBUS).stderr)

    def own_profile(self, text):
        daemon = Daemon(self, MODBUS + "profile = abb-b23\npick = mine", start=False)
        (daemon.folder / "profiles").mkdir()
        (daemon.folder / "profiles/abb-b23.conf").write_bytes(text)
        return run("urbusd", "--check", "-c", daemon.path)

    def test_a_profile_beside_the_configuration_comes_first(self):
        done = self.own_profile("[profile]\r\nMax-Gap = 4\r\npoint = mine input 0\r\n".encode("utf-16"))
        self.assertEqual(done.returncode, 0, done.stderr)

    def test_faults_in_a_profile_name_its_line(self):
        for line, message in (("id = 1", "unknown key 'id'"), ("max_gap = 126", "from 0 to 125"),
                              ("point = MINE input 2", "already named"), ("[two]", "one device")):
            self.assertRegex(self.own_profile(f"point = mine input 0\n{line}".encode()).stderr,
                             f"abb-b23.conf:2: .*{message}")

    def test_profiles_agree_on_names_and_units(self):
        def rows(*words):
            return map(json.loads, run("urbus", "modbus", "profiles", *words, "--json").stdout.splitlines())

        units = {}
        for profile in rows():
            self.assertIn("No real meter was read", pathlib.Path(profile["file"]).read_text("utf-8"))
            for point in rows(profile["profile"]):
                self.assertEqual(units.setdefault(point["point"], point["unit"]), point["unit"])
        self.assertEqual(set(units.values()), {"V", "A", "W", "VA", "var", "Hz", "kWh", "kvarh",
                                               "kVAh", "%", "°", None})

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
