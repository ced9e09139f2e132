# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
"""Lights, types of bay, stays, statistics and cable breaks."""
import json
import subprocess
import time

import tap
from car_park import CarParkTest, displayed

SITE = """
[bus b]
tty = /dev/ttyRS0a
timeout = 30ms
[zone site]
debounce = off
{zone}
[zone east]
parent = site
[zone west]
parent = site
[bays a]
bus = b
file = bays.csv
{more}
"""
# In the cable's order, which is not that of the addresses.
BAYS = """bay,address,zone,type
E1,0x1c05,east,
E2,0x1c01,east,Electric
E3,0x1c04,east,accessible
W1,0x1c00,west,electric
W2,0x1c03,west,
W3,0x1c02,west,
"""


class Case(CarParkTest):
    def run_bays(self, zone="", more="", devices=()):
        self.run_site(SITE.format(zone=zone, more=more), "sp3:0x1c00-0x1c05", *devices, bays=BAYS)
        self.becomes(lambda: self.member("zones", "site", "free"), 6)

    def move(self, command, sensor):
        """The car of bay E1."""
        self.sim.tell(f"{command} 0x1c05")
        self.becomes(lambda: self.member("bays", "E1", "sensor"), sensor)


class Lights(Case):
    def light(self):
        return [self.sim.devices()["0x1c05"][key] for key in ("light", "light_forced")]

    def close_and_open(self, more=""):
        self.run_bays(more=more)
        self.client.call("parking.close", zone="east")
        self.becomes(self.light, ["red", True])
        self.assertEqual(self.client.call("parking.open", zone="site"), {"places": 6, "driven": 3})
        self.becomes(self.light, ["green", True])

    def assert_has_its_own_light(self):
        self.move("park", "occupied")
        self.move("leave", "free")
        self.daemon.stop()
        self.sim.tell("park 0x1c05")
        self.assertEqual(self.light(), ["red", False])

    def test_a_released_bay_has_its_own_light_even_after_a_restart(self):
        self.close_and_open()
        self.sim.tell("power-cut 0x1c00-0x1c05")
        self.assertEqual(self.client.call("parking.release", zone="site"), {"places": 3})
        self.daemon.stop()
        self.start()
        self.assertEqual(self.member("bays", "E1", "light"), "own")
        self.assert_has_its_own_light()

    def test_a_held_bay_is_not_released(self):
        self.run_bays()
        self.client.call("parking.reserve", bays=["E1"])
        self.assertEqual(self.client.call("parking.release", bays=["E1"]), {"places": 0})
        self.becomes(self.light, ["orange", True])

    def test_silence_alone_does_not_release_a_light(self):
        self.close_and_open()
        self.move("kill", "unknown")
        time.sleep(6)
        self.sim.tell("park 0x1c05", "revive 0x1c05")
        self.becomes(self.light, ["red", True])

    def test_after_outage(self):
        self.close_and_open("own_light = after-outage")
        self.move("kill", "unknown")
        time.sleep(6)
        self.sim.tell("power-cut 0x1c05")
        self.move("revive", "free")
        self.assert_has_its_own_light()

    def test_on_open(self):
        self.close_and_open("own_light = on-open")
        self.becomes(lambda: self.member("bays", "E1", "light"), "own")


class Types(Case):
    def test_a_sign_counts_its_types_across_zones(self):
        self.run_bays(more="[sign s]\nbus = b\naddress = 5\ndigits = 3\nzones = east, west\n"
                           "types = electric, accessible", devices=["dx3:5"])
        for command, shown in [("park 0x1c05", 3), ("park 0x1c00", 2), ("kill 0x1c02-0x1c03", 2),
                               ("kill 0x1c00", "dark")]:
            self.sim.tell(command)
            time.sleep(1)
            self.becomes(lambda: displayed(self.sim.devices()["5"]), shown)

    def test_counts_of_each_type(self):
        self.run_bays()
        self.sim.tell("park 0x1c00")
        self.becomes(lambda: {item["bay_type"]: (item["capacity"], item["free"], item["trusted"])
                              for item in self.daemon.status("bay_types") if item["zone"] == "site"},
                     {"standard": (3, 3, True), "electric": (2, 1, True),
                      "accessible": (1, 1, True)})


class Stays(Case):
    def set_clock(self, when):
        subprocess.run(["date", "-s", when], check=True, stdout=subprocess.DEVNULL)

    def stays(self):
        return json.loads(self.daemon.urbus("parking", "stays", "--json", "-z", "site").stdout)

    def test_a_stay_outlasts_a_hold_an_outage_and_a_restart(self):
        self.run_bays()
        self.move("park", "occupied")
        arrived = self.member("bays", "E1", "arrived")
        self.client.call("parking.close", bays=["E1"])
        self.move("kill", "unknown")
        self.assertIsNone(self.member("bays", "E1", "arrived"))
        self.move("revive", "occupied")
        self.daemon.stop()
        self.start()
        self.becomes(lambda: [(stay["bay"], stay["arrived"]) for stay in self.stays()],
                     [("E1", arrived)])

    def test_after_a_long_absence_the_car_may_be_another(self):
        self.run_bays(zone="max_stay = 2h")
        self.move("park", "occupied")
        self.daemon.stop()
        self.set_clock("+3 hours")
        self.start()
        self.becomes(lambda: [stay["seconds"] < 60 and "problem" not in stay
                              for stay in self.stays()], [True])

    def test_a_step_of_the_clock_is_no_overstay(self):
        self.run_bays(zone="max_stay = 1h")
        self.move("park", "occupied")
        self.set_clock("+30 days")
        self.sim.tell("park 0x1c00")
        self.becomes(lambda: [stay["seconds"] < 60 for stay in self.stays()], [True, True])
        self.assertEqual(self.client.call("status", only="bays", problems=True)["bays"], [])

    def test_an_overstay(self):
        self.run_bays(zone="max_stay = 3s")
        self.move("park", "occupied")
        self.assertIsNone(self.member("bays", "E1", "problem"))
        self.becomes(lambda: self.member("zones", "site", "overstays"), 1)
        self.assertIn("longer than max_stay", self.member("bays", "E1", "problem"))
        self.assertEqual([event["bay"] for event in self.events(0, "parking.overstay")], ["E1"])
        self.move("leave", "free")
        self.assertEqual(self.member("zones", "site", "overstays"), 0)

    def test_a_sensor_that_never_changes(self):
        self.run_bays(zone="max_unchanged = 5s")
        self.client.call("parking.close", zone="west")
        self.becomes(lambda: [name for name, bay in self.status("bays").items()
                              if "has not changed" in bay.get("problem", "")], ["E2", "E3", "E1"])
        self.move("park", "occupied")
        self.assertIsNone(self.member("bays", "E1", "problem"))

    def test_statistics_across_midnight(self):
        """One of east's three bays is taken for the last 6 s of a day, and 4 s of the next."""
        self.set_clock("2031-03-01 23:59:45")
        self.run_bays()
        midnight = time.time() // 60 * 60 + 60
        for command, moment in ("park", -6), ("leave", 4):
            time.sleep(midnight + moment - time.time())
            self.sim.tell(f"{command} 0x1c05")
        self.becomes(lambda: [(row["bay"], row["seconds"], row["exact"])
                              for row in self.export("stays")], [("E1", 10, 1)])
        for name in "parking-hours", "parking-days":
            first, second = self.export(name, zone="east")
            self.assertEqual([(row["arrivals"], row["departures"], row["peak_occupied"],
                               row["mean_stay_seconds"]) for row in (first, second)],
                             [(1, 0, 1, None), (0, 1, 1, 10)])
            self.assertAlmostEqual(first["occupancy_percent"], 100 * 6 / 3 /
                                   first["trusted_seconds"], delta=1.5)
            self.assertEqual((second["occupancy_percent"], second["trusted_seconds"]), (33.3, 4))
        self.assertEqual([row["day"] for row in self.export("parking-days", zone="site")],
                         ["2031-03-01", "2031-03-02"])


class Cable(Case):
    def breaks(self):
        return [(item["problem"], item["silent"]) for item in self.daemon.status("cable_breaks")]

    def test_all_past_one_fall_silent(self):
        self.run_bays()
        self.sim.tell("kill 0x1c00", "kill 0x1c02-0x1c04")
        self.becomes(self.breaks, [("the cable is probably broken between bays E2 and E3", 4)])
        self.sim.tell("revive 0x1c00-0x1c05")
        self.becomes(self.breaks, [])
        self.assertEqual(len(self.events(0, "parking.cable")), 2)

    def test_silence_before_a_sensor_that_answers_is_no_break(self):
        self.run_bays()
        self.sim.tell("kill 0x1c00", "kill 0x1c03-0x1c04")
        self.becomes(lambda: self.member("zones", "site", "unknown"), 3)
        time.sleep(5)
        self.assertEqual(self.breaks(), [])


tap.main()
