# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Configurations as people type them: other spellings, old names, and slips that must not pass."""

import json
import os
import sqlite3
import time
import unittest

import tap
from urbusd import Daemon, run

BUS = "[bus b]\ntty = /dev/ttyS1\n"
TTIM = BUS + "[ttim t]\nbus = b\nid = 1\n"
METER = BUS + "[modbus m]\nbus = b\nid = 1\n"
BAYS = BUS + "[zone z]\n[bays a]\nbus = b\nzone = z\n"
COUNTER = BUS + "[zone z]\ncapacity = 9\n[counter c]\nbus = b\naddress = 9\n"
SIGN = BAYS + ("addresses = 0x1c00\n[zone y]\n[bays c]\nbus = b\nzone = y\naddresses = 0x1c01\n"
               "[sign s]\nbus = b\naddress = 5\ndigits = 3\n")


class Checked(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self, start=False)

    def verdict(self, text):
        self.daemon.path.write_text(text, "utf-8")
        result = run("urbusd", "--check", "--json", "-c", self.daemon.path)
        verdict = json.loads(result.stdout)
        self.assertEqual(result.returncode, 0 if verdict["good"] else 1)
        return verdict

    def assert_said(self, kind, cases):
        """Each text's last line brings one message of that kind."""
        for text, wanted in cases:
            with self.subTest(text.splitlines()[-1]):
                said = self.verdict(text)[kind]
                self.assertEqual([each["line"] for each in said], [len(text.splitlines())], said)
                self.assertIn(wanted, said[0]["message"])

    def assert_quiet(self, texts):
        for text in texts:
            with self.subTest(text.splitlines()[-1]):
                verdict = self.verdict(text)
                self.assertEqual(verdict["errors"] + verdict["warnings"], [])


class Syntax(Checked):
    def test_what_a_port_file_takes(self):
        for lines in ("tty: /dev/ttyS1\nbaud = '9600'", "TTY : \"/dev/ttyS1\" # it's\nbaud:9600 ; x"):
            with self.subTest(lines):
                verdict = self.verdict(f"[bus b]\n{lines}")
                self.assertEqual((verdict["buses"][0]["baud"], verdict["warnings"]), (9600, []))

    def test_a_forgotten_equals_sign(self):
        self.assert_said("errors", [("[eco a]\ndial = 7\nlisten 127.0.0.1:7001", "expected 'key = value'")])

    def test_json_tells_what_the_text_does(self):
        verdict = self.verdict(BAYS + "addresses = 0x1c00-0x1c09")
        text = run("urbusd", "--check", "-c", self.daemon.path).stdout
        self.assertEqual(verdict["zones"], [{"zone": "z", "capacity": 10, "parent": None}])
        self.assertEqual((verdict["buses"][0]["devices"], verdict["buses"][0]["protocol"]), (10, "cpxb"))
        self.assertIn(f"expected sweep {verdict['buses'][0]['sweep_ms']} ms", text)

    def test_json_of_a_missing_file(self):
        result = run("urbusd", "--check", "--json", "-c", "/nowhere.conf")
        self.assertIn("cannot open", json.loads(result.stdout)["errors"][0]["message"])


class Retention(Checked):
    def test_a_bare_m_is_refused(self):
        self.assert_said("errors", [("[daemon]\nretention = 12m", "'12mo' for months or '12min'"),
                                    ("[daemon]\nretention = 12 M", "for months"),
                                    ("[daemon]\nevent_retention = 1.5m", "for months")])

    def test_less_than_a_day(self):
        self.assert_said("warnings", [("[daemon]\nretention = 12min", "older than 12min will be erased"),
                                      ("[daemon]\nevent_retention = 23h", "less than a day")])

    def test_long_units(self):
        self.assert_quiet(f"[daemon]\nretention = {time}"
                          for time in ("1d", "6w", "2 weeks", "12mo", "18 months", "1y", "100 years", "off"))

    def test_what_long_units_keep(self):
        for retention, days in [("2w", 14), ("12mo", 372), ("1y", 366)]:
            with self.subTest(retention):
                daemon = Daemon(self)
                daemon.stop()
                with sqlite3.connect(daemon.store) as store:
                    for age in (days + 1, days - 1):
                        store.execute("INSERT INTO panel_climate VALUES (?, 'city', ?, 20, 50)",
                                      (int((time.time() - age * 86400) * 1000), age))
                store.close()
                daemon.configure(f"retention = {retention}")
                daemon.start()
                tap.await_true(lambda d=daemon: len(d.call("export", name="climate")["rows"]) < 2)
                self.assertEqual([row[2] for row in daemon.call("export", name="climate")["rows"]], [days - 1])


class Slips(Checked):
    def test_a_weight_within_the_unit(self):
        self.assert_said("warnings", [(f"{TTIM}input0 = lighting, {unit}", "taken for the unit")
                                      for unit in ("kWh 0.01", "0.01 kWh", "kWh*0.01", "kWh;0.01", "kWh 0,01")])

    def test_units_that_have_digits(self):
        self.assert_quiet(f"{TTIM}input0 = gas, {unit}" for unit in ("m3", "Nm3/h, 0.1", "m^3", "kgCO2"))

    def test_a_semicolon_between_values(self):
        self.assert_said("warnings", [(text, "';' begins a comment") for text in (
            TTIM + "input0 = lighting ; kWh ; 0.01", TTIM + "input0 = lighting, kWh ; 0.01",
            BAYS + "addresses = 0x1c00 ; 0x1c01", BAYS + "addresses = 0x1c00 ;0x1c05-0x1c09 ; 0x1c20",
            METER + "point = v holding 0 ; type=f32", SIGN + "zones = z ; y",
            "[eco a]\nlisten = 7001\nallow = 10.0.0.1 ; 10.0.0.2", "[eco a]\ndial = 127.0.0.1:1 ; 127.0.0.1:2")])

    def test_true_comments(self):
        self.assert_quiet((TTIM + "input0 = lighting, kWh, 0.01 ; floor 1", TTIM + "period = 1h ; 24 a day",
                           BAYS + "addresses = 0x1c00-0x1c07 ; 8 bays by the lift",
                           BAYS + "addresses = 0x1c00 # 0x1c01", SIGN + "zones = z ; at the gate",
                           METER + "point = v holding 0 ; mains"))

    def test_decimal_sensor_addresses(self):
        self.assert_said("warnings", [(BAYS + "addresses = 1000-1002", "0x03e8 to 0x03ea"),
                                      (BAYS + "addresses = 0x1c00, 1340", "0x053c"),
                                      (BAYS + "addresses = sensor:17", "labelled in hex")])

    def test_ports(self):
        self.assert_said("warnings", [("[bus b]\ntty = ttyUSB0", "did you mean /dev/ttyUSB0?"),
                                      ("[bus b]\ntty = dev/ttyS1", "did you mean /dev/ttyS1?"),
                                      ("[bus b]\ntty = /dev/ttyS1 9600", "'tty = /dev/ttyS1'"),
                                      ("[bus b]\ntty = tcp://gate:4001", "port file"),
                                      (BUS + "baud = 960", "did you mean 9600?")])

    def test_register_numbers_from_a_manual(self):
        self.assert_said("warnings", [(f"{METER}point = v {place}", f"'{meant}'") for place, meant in (
            ("holding 40001", "holding 0"), ("input 30013", "input 12"), ("input 40101", "holding 100"),
            ("discrete 10002", "discrete 1"))])

    def test_addresses_that_are_meant(self):
        self.assert_quiet(f"{METER}point = v {place}" for place in ("holding 0x9c41", "holding 4001", "input 23296"))

    def test_a_zone_that_is_counted_one_way(self):
        for key, lacking in (("enter", "leave"), ("leave", "enter")):
            (warning,) = self.verdict(f"{COUNTER}{key} = z 1 forward")["warnings"]
            self.assertEqual(warning["line"], 4)
            self.assertIn(f"has '{lacking}' for zone z", warning["message"])

    def test_an_empty_file(self):
        for text in ("", "\n# [eco a]\n# listen = 7001\n"):
            self.assertIn("nothing to run", self.verdict(text)["warnings"][0]["message"])


class OldNames(Checked):
    PAIRS = [("[eco a]\nlisten = 7001\n", "time = local", "time_zone = local"),
             (TTIM, "clock = local", "time_zone = local"),
             ("[indra a]\nlisten = 7002\n", "utc_clock = yes", "time_zone = utc"),
             ("[indra a]\nlisten = 7002\n", "ack_timeout = 3s", "reply_timeout = 3s"),
             ("[indra a]\nlisten = 7002\n", "clock_interval = 1h", "clock_period = 1h")]

    def test_both_are_taken(self):
        self.assert_quiet(section + line for section, *lines in self.PAIRS for line in lines)

    def test_they_are_one_key(self):
        self.assert_said("errors", [(f"{section}{old}\n{new}", f"{new.split()[0]} is already set")
                                    for section, old, new in self.PAIRS])

    def test_an_old_name_takes_its_old_values(self):
        self.assert_said("errors", [("[indra a]\nlisten = 7002\nutc_clock = local", "use the key 'time_zone'")])

    def test_the_bridge_s_option(self):
        for option in ("--allow", "--allow-methods"):
            result = run("urbus-mqtt", "--site", "a", option, "Not A Method")
            self.assertIn("--allow-methods takes whole names", result.stderr)


class Modules(unittest.TestCase):
    SMALL = f"{os.environ['BUILD']}/small/urbusd-tcp"

    def test_a_small_daemon_has_only_its_parts(self):
        daemon = Daemon(self, start=False)
        daemon.start(self.SMALL)
        parts = set(daemon.call("status"))
        self.assertLessEqual({"daemon", "eco", "units", "panels"}, parts)
        self.assertFalse({"buses", "zones", "meters"} & parts)

    def test_it_names_what_was_left_out(self):
        daemon = Daemon(self, "[zone z]", start=False)
        self.assertIn("built without: parking ttim modbus", run(self.SMALL, "--check", "-c", daemon.path).stderr)

    def test_either_opens_the_other_s_store(self):
        daemon = Daemon(self, start=False)
        for program in (self.SMALL, "urbusd", self.SMALL):
            daemon.start(program)
            daemon.stop()
        daemon.start()
        self.assertEqual(daemon.urbus("journal", "daemon.started").stdout.count("\n"), 4)


if __name__ == "__main__":
    tap.main()
