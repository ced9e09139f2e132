# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
"""Markers, totals and filters in the daemon, and every profile against literal registers."""

import json
import time

import tap
from literal import LiteralTest, Slave, words
from plant import BUS, attach, end, seconds
from simulator import Console
from urbusd import run

VALUES = {"voltage_l1": 230.1, "current_l1": 5.25, "power": -1500, "frequency": 50,
          "energy_import": 1234.5, "energy_export": 10}
# As floats, those are 4366199a, 40a80000, c4bb8000, 42480000, 449a5000 and 41200000.
EASTRON = {0: "4366 199a", 6: "40a8 0000", 0x46: "4248 0000 449a 5000 4120 0000"}
ABB = {0x5b00: "0000 08fd", 0x5b0c: "0000 020d", 0x5b14: "fffd b610", 0x5b2c: "1388",
       0x5000: "0000 0000 0001 e23a 0000 0000 0000 03e8"}
REGISTERS = {
    "abb-b21": ABB,
    "abb-b23": ABB,
    "eastron-sdm120": {**EASTRON, 0x0c: "c4bb 8000"},
    "eastron-sdm230": {**EASTRON, 0x0c: "c4bb 8000"},
    "eastron-sdm630": {**EASTRON, 0x34: "c4bb 8000"},
    "eastron-sdm72-v2": {**EASTRON, 0x34: "c4bb 8000"},
    "gavazzi-em340": {0: "08fd 0000", 0x0c: "1482 0000", 0x28: "c568 ffff",
                      0x33: "01f4 3039 0000", 0x4e: "0064 0000"},
    "janitza-umg96rm": {19000: "4366 199a", 19012: "40a8 0000", 19026: "c4bb 8000",
                        19050: "4248 0000", 19068: "4996 b220", 19076: "461c 4000"},
    "schneider-iem3000": {3027: "4366 199a", 2999: "40a8 0000", 3059: "bfc0 0000",
                          3109: "4248 0000", 3203: "0000 0000 0012 d644 0000 0000 0000 2710"},
    "siemens-pac2200": {1: "4366 199a", 13: "40a8 0000", 65: "c4bb 8000",
                        801: "4132 d644 0000 0000", 809: "40c3 8800 0000 0000"},
}


def slave_like(profile, **options):
    return Slave({at: word for address, text in REGISTERS[profile].items()
                  for at, word in words(address, text).items()}, fill=0, **options)


def modbus(*arguments):
    return run("urbus", "modbus", "modbus0", "--timeout", 100, *arguments)


def show(*arguments):
    done = modbus("show", *arguments, "--json")
    return {row["point"]: row["value"] for row in map(json.loads, done.stdout.splitlines())}


class Readings(LiteralTest):
    def play(self, *texts):
        """Each is shown until it has been read."""
        for text in texts:
            self.slave.registers.update(words(0, text))
            self.slave.log.clear()
            while not self.slave.log:
                time.sleep(0.3)
            time.sleep(0.1)

    def total(self, first, options="scale=0.1"):
        self.poll(Slave(words(0, first)), f"point = e holding 0 total=yes {options}")
        self.event("meter.reading")

    def breaks(self):
        return [(each["type"], each["from"], each["to"], each.get("cause"))
                for each in self.told("meter.reset") + self.told("meter.wrap")]

    def test_a_marker_is_null_and_no_problem(self):
        self.poll(Slave(words(0, "03b6")), "point = pf holding 0 type=s16 scale=0.001 invalid=7fff")
        self.play("03b6", "7fff", "fc4a")
        self.assertEqual(self.stored("pf"), [0.95, None, -0.95])
        self.play("7fff")
        self.assertNotIn("problem", self.status("meters")[0])

    def test_a_waking_zero_is_not_stored(self):
        self.total("3039")
        self.play(*["0000"] * 5)
        self.assertEqual(self.values(), {"e": None})
        self.play("303a")
        self.assertEqual((self.stored("e"), self.breaks()), ([1234.5, 1234.6], []))

    def test_a_waking_zero_after_a_restart(self):
        self.total("3039")
        self.daemon.stop()
        self.slave.registers[0] = 0
        self.resume()
        self.play("0000", "303a")
        self.assertEqual(self.stored("e"), [1234.5, None, 1234.6])

    def test_a_total_that_has_always_been_zero(self):
        self.total("0000")
        self.assertEqual(self.values(), {"e": 0})

    def test_one_low_reading_is_not_a_reset(self):
        self.total("3039")
        self.play("0039", "3039", "3039", "3039", "303a")
        self.assertEqual((self.stored("e"), self.breaks()), ([1234.5, 1234.6], []))

    def test_a_reset(self):
        self.total("3039")
        self.play("0000", "0001", "0002")
        self.assertEqual(self.breaks(), [("meter.reset", 1234.5, 0.1, "fell")])
        self.assertEqual(self.stored("e"), [1234.5, 0.1, 0.2])

    def test_a_wrap(self):
        self.total("9999 9990", "type=bcd32")
        self.play("0000 0003")
        self.event("meter.reading", value=3)
        self.assertEqual(self.breaks(), [("meter.wrap", 99999990, 3, None)])

    def test_a_deadband_counts_from_the_stored_value(self):
        self.poll(Slave({0: 2301}), "point = u holding 0 scale=0.1 deadband=0.5")
        self.play(*(f"{number:x}" for number in (2301, 2303, 2306, 2307, 2304)))
        self.assertEqual((self.stored("u"), self.values()), ([230.1, 230.7], {"u": 230.4}))

    def test_a_section_s_deadband_spares_totals(self):
        self.poll(Slave({0: 1000, 1: 1000}),
                  "deadband = 1%\npoint = u holding 0\npoint = e holding 1 total=yes")
        self.play("3e8 3e8", "3f2 3f2", "3f3 3f3")
        self.assertEqual((self.stored("u"), self.stored("e")), ([1000, 1011], [1000, 1010, 1011]))

    def test_a_change_that_comes_too_soon_is_stored_in_its_time(self):
        self.poll(Slave({0: 1}), "min_interval = 10s\npoint = u holding 0")
        self.play("1", "2", "3")
        self.assertEqual((self.stored("u"), self.values()), ([1], {"u": 3}))
        time.sleep(10)
        self.assertEqual(self.stored("u"), [1, 3])

    def test_a_waiting_change_is_stored_before_a_null(self):
        self.poll(Slave({0: 1}), "point = u holding 0 min_interval=1h invalid=ffff")
        self.play("1", "2", "ffff")
        self.assertEqual(self.stored("u"), [1, 2, None])


class Profiles(LiteralTest):
    def test_each_profile_against_literal_registers(self):
        listed = run("urbus", "modbus", "profiles", "--json").stdout.splitlines()
        self.assertEqual([json.loads(line)["profile"] for line in listed], list(REGISTERS))
        for profile in REGISTERS:
            with self.subTest(profile):
                self.slaves[1] = slave_like(profile)
                shown = show(1, profile)
                self.assertEqual({name: shown.get(name, "absent") for name in VALUES},
                                 {**VALUES, "frequency": "absent"} if "siemens" in profile
                                 else VALUES)

    def test_the_daemon_reads_an_sdm630_in_four_requests(self):
        self.poll(slave_like("eastron-sdm630"), "profile = eastron-sdm630")
        self.until(lambda: None not in self.values().values(), "all values")
        self.assertLessEqual(VALUES.items(), self.values().items())
        self.assertEqual(self.settled_requests(),
                         [(0, 80, 0), (0x50, 28, 0), (0xc8, 70, 0), (0x14e, 48, 0)])

    def test_a_section_picks_replaces_and_adds(self):
        slave = slave_like("abb-b23")
        slave.registers.update({0x5b3b: 0x7fff, 9: 42})
        self.poll(slave, "profile = abb-b23\npick = power, frequency power_factor_l1\n"
                  "pick = voltage_l1 scale=0.2\npoint = frequency holding 0x5b2c\n"
                  "point = extra holding 9")
        self.await_values({"voltage_l1": 460.2, "power": -1500, "frequency": 5000,
                           "power_factor_l1": None, "extra": 42})

    def test_a_reload_reads_the_profile_again(self):
        self.poll(Slave({0: 5, 1: 6}), "point = a holding 0")
        profile = self.daemon.folder / "own.conf"
        for address, value in (0, 5), (1, 6):
            profile.write_text(f"point = b holding {address}\n")
            self.assertTrue(self.daemon.reload(self.config + "profile = own.conf"))
            self.await_values({"a": 5, "b": value})


class ManualTtim(Slave):
    """By its manual alone, on 10 March 2026. It counts only the 9th, and refuses other days."""

    def __init__(self, refusal):
        super().__init__({})
        self.refusal = refusal

    def answer(self, function, address, count):
        text = {0x10f4: "0100", 0x12da: "31" * 10, 0x1063: "00ff", 0x1011: "00020001" * 8,
                0x1600: time.strftime("%H%M%S00%d%m07ea", time.gmtime()), 0x1604: "0001",
                0x4000: "090307ea00000000" + "07" * 96}.get(address)
        if text:
            return bytes([function, 2 * count]) + bytes.fromhex(text)
        return None if self.refusal == self.SILENT else bytes([function | 0x80, self.refusal])


class Ttim(LiteralTest):
    def waits_for_today(self, refusal):
        time.clock_settime(time.CLOCK_REALTIME, seconds("2026-03-10T10:01:00"))
        self.slaves[1] = ManualTtim(refusal)
        self.start(BUS + "[ttim hall]\nbus = plant\nid = 1\ninput0 = count\n")
        self.event("meter.backfill")
        time.sleep(3)
        meter, = self.status("meters")
        self.assertEqual((meter["curve_to"], meter.get("problem"), self.values()),
                         ("2026-03-10T00:00:00Z", None, {"count": 0x00010002}))
        self.assertEqual([row["count"] for row in self.export("curve")], [7] * 96)

    def test_an_uncounted_day_that_is_refused(self):
        self.waits_for_today(2)

    def test_an_uncounted_day_that_is_ignored(self):
        self.waits_for_today(Slave.SILENT)


class Command(LiteralTest):
    def test_value_options(self):
        self.slaves[1] = Slave(words(0, "7fff 61a8 fffd 0586 8000 0000 0001 1234 12a4"))
        for arguments, text in (("0 --type s16 --invalid 7fff", "0 -"),
                                ("0 --type s16 --invalid 8000", "0 32767"),
                                ("0 2 --exponent 2", "0 32.767\n1 25"),
                                ("1 --exponent 4", "1 -"),
                                ("3 --type sm16 --bits 0-7", "3 -6"),
                                ("3 --bits 10", "3 1"),
                                ("4 --type s48", "4 -140737488355327"),
                                ("4 --type sm32", "4 0"),
                                ("6 --type bcd32 --scale 0.1", "6 1123.4")):
            with self.subTest(arguments):
                done = modbus("read", 1, "holding", *arguments.split())
                self.assertEqual((done.returncode, done.stdout), (0, text + "\n"))

    def test_a_marker_is_null_in_json(self):
        self.slaves[1] = Slave({0: 0x7fff})
        self.assertEqual(json.loads(modbus("read", 1, "input", 0, "--invalid=7fff", "--json").stdout),
                         {"address": 0, "value": None, "registers": [0x7fff]})

    def test_impossible_bcd_fails(self):
        self.slaves[1] = Slave({0: 0x12a4})
        done = modbus("read", 1, "holding", 0, "--type", "bcd16")
        self.assertEqual((done.returncode, done.stdout), (1, "0 -\n"))
        self.assertIn("a digit above 9", done.stderr)

    def test_a_manual_s_number_is_recognised(self):
        self.slaves[1] = Slave({})
        self.assertIn("try 'input 70'", modbus("read", 1, "input", 30071).stderr)
        self.assertIn("try 'holding 0'", modbus("write", 1, "holding", 40001, 1).stderr)
        self.assertNotIn("try '", modbus("read", 1, "holding", 20001).stderr)

    def test_show_narrows_what_is_refused(self):
        for refusal in 3, Slave.SILENT:
            with self.subTest(refusal):
                self.slaves[1] = slave_like(
                    "eastron-sdm120", rule=lambda _, count, code=refusal: code * (count > 10))
                self.assertLessEqual(VALUES.items(), show(1, "eastron-sdm120").items())

    def test_show_names_a_bad_point_and_prints_the_rest(self):
        self.slaves[1] = slave_like("eastron-sdm120", rule=lambda at, count: 2 * (at <= 6 < at + count))
        done = modbus("show", 1, "eastron-sdm120", "*_l1")
        self.assertEqual((done.returncode, done.stdout.split()),
                         (1, "POINT VALUE UNIT voltage_l1 230.1 V current_l1 - A".split()))
        self.assertIn("current_l1: illegal data address", done.stderr)

    def test_show_gives_an_absent_device_up(self):
        done = modbus("show", 1, "eastron-sdm630")
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertIn("slave 1: no reply", done.stderr)


class Simulator(LiteralTest):
    @classmethod
    def setUpClass(cls):
        cls.slaves = {}
        cls.addClassCleanup(end, attach("ttyRS1a", "modbus0"))
        cls.addClassCleanup(end, attach("ttyRS1b", "modbus1"))

    def test_it_plays_every_profile(self):
        simulator = Console(self, "modbus", "modbus1", "--still",
                            *(f"{name}:{number}" for number, name in enumerate(REGISTERS, 1)))
        for truth, profile in zip(simulator.ask("truth"), REGISTERS, strict=True):
            self.assertEqual(show(truth["id"], profile), truth["points"])
            self.assertAlmostEqual(truth["points"]["voltage_l1"], 230, delta=3)
        self.assertEqual({each["refusals"] for each in simulator.ask("truth")}, {0})

    def test_commands_set_literal_registers(self):
        Console(self, "modbus", "modbus1", "abb-b23:1").tell(
            "set 1 power -1500", "set 1 power_l1 none", "poke 1 holding 0x5b18 1 0xf")
        time.sleep(2)
        self.assertEqual(modbus("read", 1, "holding", "0x5b14", 3, "-xT", "u32").stdout.split()[1::2],
                         ["0xfffdb610", "0x7fffffff", "0x0001000f"])

    def test_its_quirks(self):
        simulator = Console(self, "modbus", "modbus1", "--no-gaps", "--no-single",
                            "--max-registers=4", "abb-b23:1")
        simulator.tell("refuse 1 holding 0x5b0c")
        for address, count, answer in (("0x5b00", 6, "illegal data value"), ("0x5b00", 1, "no reply"),
                                       ("0x5b04", 4, "illegal data address"),
                                       ("0x5b0c", 2, "illegal data address")):
            self.assertIn(answer, modbus("read", 1, "holding", address, count).stderr)


tap.main()
