# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What urbusd and urbus parking make of a car park, with no bus there."""

import json
import pathlib
import random
import re
import textwrap

import tap
from car_park import CarParkTest
from urbusd import Daemon, run

BASE = "[bus b]\ntty = no-such-tty\n[zone all]\n[zone p1]\nparent = all\n"
BAYS = BASE + "[bays a]\nbus = b\nzone = p1\naddresses = 0x1c00-0x1c09\n"
FILE = BASE + "[bays a]\nbus = b\nfile = bays.csv\n"
SIGN = "[sign s]\nbus = b\ndigits = 3\nzones = {}\naddress = {}\n"
ROOF = BAYS + "[zone roof]\ncapacity = 5\n[counter c]\nbus = b\naddress = 9\n"
CLEAN = "bay,address,zone\nAñ 1,0x1c00,p1\nA2,0x1e10,all\n"

FAULTS = [
    (BAYS + "[zone x]\nparent = y", ":14: unknown zone 'y'"),
    (BAYS + "[zone x]\nparent = x", "inside itself"),
    (BAYS + "[zone x]\nparent = y\n[zone y]\nparent = x", "inside itself"),
    (BAYS + "[zone z0]\n" + "".join(f"[zone z{i + 1}]\nparent = z{i}\n" for i in range(16)),
     "at most 16 deep"),
    (BAYS + "[zone x]\nmax_unknown = 101%", "max_unknown takes"),
    (BAYS + "[zone x]\ncapacity = 4", "no .counter. enters or leaves zone x"),
    (BAYS + "[zone x]\ninitial = 4", "only for a zone that has a capacity"),
    (BAYS + "colour = red", "unknown key 'colour'"),
    (BAYS + "addresses = 0x1c09", "duplicate address 0x1c09"),
    (BAYS + "addresses = 1c20", "'1c20' is no sensor's address"),
    (BAYS + "addresses = all-sensors", "no sensor's address"),
    (BAYS + "addresses = 0x2000-0x2fff", "more than 1800 bays"),
    (BAYS + "file = x", "either 'addresses' or 'file'"),
    (BAYS.replace("bus = b", "bus = c"), "unknown bus 'c'"),
    (BAYS.replace("zone = p1", "zone = p2"), "unknown zone 'p2'"),
    (BAYS.replace("zone = p1", ""), "no zone; give"),
    (BAYS + "addresses = 0x0530\n" + SIGN.format("p1", 5), "0x0530 .* is also set-relays for 5"),
    (BAYS + "addresses = 0x35db\n" + SIGN.format("p1", 53), "0x35db .* is also forget-address for"),
    (BAYS + "addresses = 0x0030\n" + SIGN.format("p1", 5), "0x0030 .* is also set-relays for 5"),
    (BAYS + "addresses = 0x0546\n" + SIGN.format("p1", 5), "also toggle-floor-test for 0x0546"),
    (BAYS + SIGN.format("p1, all", 5), "overlap"),
    (BAYS + SIGN.format("p2", 5), "unknown zone 'p2'"),
    (BAYS + SIGN.format("p1", 256), "from 1 to 255"),
    (BAYS + SIGN.format("p1", 5) + "full_symbol = star", "cross, arrow, full or het"),
    (BAYS + SIGN.format("p1", 5) + "types = electric", "have no bay of the type 'electric'"),
    (BAYS + SIGN.format("p1", 5) + "closed_text = Tancat per obres", "up to 15 ASCII"),
    (BAYS + "".join(f"[bays t{n}]\nbus = b\nzone = p1\naddresses = {0x2000 + n:#x}\ntype = t{n}\n"
                    for n in range(64)), "more than 64 types"),
    (ROOF + "enter = roof 1 forward\n" + SIGN.format("p1", 9), "duplicate address 9"),
    (ROOF, "needs 'enter', 'leave' or 'relay'"),
    (ROOF + "enter = roof 5 forward", "a group from 1 to 4"),
    (ROOF + "enter = roof 1", "forward or reverse"),
    (ROOF + "enter = p1 1 forward", "p1 needs a capacity"),
    (ROOF + "enter = roof 1 forward\nleave = roof 1 forward", "already enter zone roof"),
    (ROOF + "relay = roof 1\nrelay = p1 1", "already follows"),
    (ROOF + "enter = roof 1 forward\n[zone x]\nparent = roof", "can hold no zones"),
]

FILE_FAULTS = [
    ("", "no column headed 'address'"),
    ("bay,address,zone\n", "lists no bays"),
    ("address,Address\n", "csv:1: two columns"),
    (CLEAN + "\nA3,1.00E+10,p1", "csv:5: '1.00E.10' is no address"),
    (CLEAN + "A3,1000,p1", "csv:4: '1000' lacks 0x"),
    (CLEAN + "A3,0x10000,p1", "csv:4: .* not from 0x0001"),
    (CLEAN + "Total,,", "csv:4: the row has no address"),
    (CLEAN + ",0x1c03,p1", "csv:4: a bay needs a name"),
    (CLEAN + "A,3,0x1c03,p1", "csv:4: more cells than headings"),
    (CLEAN + '"A3,0x1c03,p1\nA4,0x1c04,p1\n', "csv:4: a quote"),
    (CLEAN + "A3,0x1c03,p9", "csv:4: unknown zone 'p9'"),
    (CLEAN + "a2,0x1c03,p1", "two bays are named"),
    (CLEAN + "A3,0x1c00,p1", "duplicate address 0x1c00 on bus b: bays.csv:2 and bays.csv:4"),
]

SAME_FILES = [
    ("", CLEAN.encode("utf-8-sig")),
    ("", CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16")),
    ("", CLEAN.replace(",", ";").encode("cp1252")),
    ("", ('Level "1", east;;\n\nZONE; Note;ADDRESS ;Bay\nP1;"two\nlines";0X1C00;"Añ 1"\n;;;\n'
          'ZONE;Note;ADDRESS;Bay\nall;;0x1E10;A2').encode()),
    ("radix = hex", CLEAN.replace("0x", "").encode()),
    ("radix = decimal", CLEAN.replace("0x1c00", "7168").replace("0x1e10", "7696").encode()),
]


class Check(CarParkTest):
    def prepare(self, config, bays=b""):
        self.daemon = Daemon(self, config, start=False)
        (self.daemon.folder / "bays.csv").write_bytes(bays)

    def check(self, config, bays=""):
        self.prepare(config, bays.encode())
        return run("urbusd", "--check", "-c", self.daemon.path)

    def refuses(self, message, *files):
        with self.subTest(message):
            done = self.check(*files)
            self.assertEqual(done.returncode, 1)
            self.assertRegex(done.stderr, message)

    def test_faults(self):
        for config, message in FAULTS:
            self.refuses(message, config)

    def test_faults_in_a_file(self):
        for bays, message in FILE_FAULTS:
            self.refuses(message, FILE, bays)
        self.refuses("csv:4: '100' is not four hex digits", FILE + "radix = hex",
                     CLEAN + "A3,100,p1")

    def test_files_as_they_are_saved(self):
        for key, bays in SAME_FILES:
            with self.subTest(bays):
                self.prepare(FILE + key, bays)
                self.start()
                self.assertEqual([(name, bay["address"], bay["zone"])
                                  for name, bay in self.status("bays").items()],
                                 [("Añ 1", "0x1c00", "p1"), ("A2", "0x1e10", "all")])

    def test_types_from_the_file_or_the_section(self):
        self.prepare(FILE + "zone = p1\ntype = Compact",
                     b"address;TYPE\n0x1c00;Family bay\n0x1c01;\n0x1c02;FAMILY BAY\n")
        self.start()
        self.assertEqual([(item["bay_type"], item["capacity"])
                          for item in self.daemon.status("bay_types") if item["zone"] == "all"],
                         [("family bay", 2), ("compact", 1)])

    def test_bays_are_on_the_nearest_floor_plan(self):
        self.prepare(FILE.replace("[zone p1]", "floor_plan = all.png\n[zone p1]") + "[zone p2]",
                     b"bay;address;zone;x;y\nA;0x1c00;p1;1,5;2\nB;0x1c01;p1;;\nC;0x1c02;p2;-3;4.5\n")
        self.start()
        self.assertEqual(self.client.call("parking.plans")["plans"], {
            "all": {"image": str(self.daemon.folder / "all.png"), "bays": [["A", 1.5, 2]]},
            "p2": {"image": None, "bays": [["C", -3, 4.5]]}})

    def test_columns_that_were_once_ignored_refuse_no_file(self):
        done = self.check(FILE, f"address,zone,x,type,y,y\n0x1c00,p1,yes,{'long' * 20}\n")
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stderr, "(?s)second column.*csv:2: type: too long.*x: not a number")

    def test_untrusted_full_is_warned_of(self):
        self.assertIn("will say full while bays are free",
                      self.check(BAYS + SIGN.format("p1", 5) + "untrusted = full").stderr)

    def test_sweep(self):
        # 4 + 4 bytes at 19200 baud, 625 µs of silence and 3 ms to answer are 7.79 ms.
        self.assertIn("bus b: 10 devices, cpxb at 19200 baud; expected sweep 78 ms",
                      self.check(BAYS).stdout)

    def test_an_alias_names_the_safe_addresses(self):
        self.refuses(r"give the sign or counter a safe address: 1-4, 6-27, 29-255\n",
                     BAYS + "addresses = 0x0530\n" + SIGN.format("p1", 5))

    def test_a_broadcast_alias_blames_the_sensor(self):
        self.refuses("give the sensor an address from 0x0100",
                     BAYS + "addresses = 0x0030\n" + SIGN.format("p1", 5))

    def test_safe_addresses_leave_out_those_in_use(self):
        # 0x0708 is harmless to device 7, since 0x08 is no function.
        self.assertIn("safe addresses for another sign or counter: 1-4, 6-27, 29-255\n",
                      self.check(BAYS + "addresses = 0x0708\n" + SIGN.format("p1", 5)).stdout)

    def test_every_safe_address_is_accepted_among_scattered_sensors(self):
        for seed in range(5):
            sensors = random.Random(seed).sample(range(0x100, 0x10000), 300)
            site = BAYS + "".join(f"addresses = {sensor:#06x}\n" for sensor in sensors
                                  if sensor >> 8 != 0x1c)
            self.prepare(site)
            verdict = json.loads(run("urbusd", "--check", "--json", "-c", self.daemon.path).stdout)
            safe = verdict["buses"][0]["safe_addresses"]
            self.assertGreater(len(safe), 150)
            done = self.check(site + "".join(SIGN.format("p1", n).replace("s]", f"s{n}]")
                                             for n in safe))
            self.assertEqual(done.returncode, 0, done.stderr)

    def test_the_manual_s_example(self):
        manual = pathlib.Path("Documentation/parking.rst").read_text("utf-8")
        config, bays = (textwrap.dedent(re.search(rf"code:: {kind}\n((?:\n|   .*\n)+)", manual)[1])
                        for kind in ("ini", "text"))
        done = self.check(config, bays)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertIn("zone garage: 182 places", done.stdout)

    def test_the_command(self):
        self.prepare(ROOF + "enter = roof 1 forward\n" + SIGN.format("p1", 5))
        self.start()
        self.becomes(lambda: self.status("bays")["a-1c00"].get("problem"), "its bus is down")
        for words, status, text in [
            ("reserve a-1c00 A-1C01", 0, "2 places are reserved"),
            ("close a-1c02 nowhere", 1, "no bay 'nowhere'"),
            ("close --zone roof", 0, "5 places are closed"),
            ("open a-1c01", 0, "1 place is open"),
            ("open", 2, "either bays or --zone"),
            ("correct roof -- -1", 2, "cars"),
            ("correct roof 1", 1, "counter c is not being read"),
            ("correct p1 1", 1, "not counted at its gates"),
            ("release a-1c01 a-1c00", 0, "1 place is released"),
            ("sign s offset --for 2h -- -5", 0, "-5"),
            ("sign S text OBRES", 0, "OBRES"),
            ("sign s auto", 0, "auto"),
            ("sign t full", 1, "no sign 't'"),
            ("sign s open", 2, "closed, full, text"),
            ("sign s text", 2, "text with a text"),
            ("sign s text España", 2, "ASCII"),
            ("sign s text 0123456789abcdef", 2, "1 to 15"),
            ("sign s offset many", 2, "whole number"),
            ("sign s full --for 2", 2, "such as 90s"),
            ("close a-1c00 --for 2h", 2, "only for sign"),
            ("stays --zone none", 1, "no zone 'none'"),
        ]:
            done = self.daemon.urbus("parking", *words.split())
            self.assertEqual(done.returncode, status, words)
            self.assertIn(text, done.stdout + done.stderr)

        self.assertEqual(self.status("zones")["roof"]["closed"], 5)
        self.assertEqual(self.status("zones")["all"], {
            "zone": "all", "parent": None, "capacity": 10, "free": 0, "occupied": 0, "reserved": 1,
            "closed": 0, "unknown": 9, "trusted": False,
            "problem": "9 of its 10 places are unknown"})
        self.assertIsNone(self.status("signs")["s"]["shows"])


tap.main()
