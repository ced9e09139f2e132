# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What becomes of reservations and closures when the configuration renames their bays."""
import tap
from car_park import CarParkTest
from urbusd import Daemon

BUS = "[bus b]\ntty = absent\n[zone z]\n"
EAST = BUS + "[bays east]\nbus = b\nzone = z\naddresses = 0x1c00-0x1c03\n"
REPLACED = EAST.replace("0x1c00-0x1c03", "0x1c00, 0x2a10, 0x1c02-0x1c03")
FILE = BUS + "[bays east]\nbus = b\nzone = z\nfile = bays.csv\n"
ROOF = (BUS + "[zone roof]\ncapacity = 5\ninitial = 2\n[counter c]\nbus = b\naddress = 9\n"
        "enter = roof 1 forward\nleave = roof 1 reverse\n")


class Rename(CarParkTest):
    def reserve(self, config=EAST, bays="", name="east-1c01"):
        self.daemon = Daemon(self, config, start=False)
        self.write(bays)
        self.start()
        self.client.call("parking.reserve", bays=[name])

    def write(self, bays):
        (self.daemon.folder / "bays.csv").write_text("bay,address\n" + bays)

    def reload(self, config, bays=""):
        self.write(bays)
        self.assertTrue(self.daemon.reload(config))

    def assert_outcome(self, reserved, lost, *outcomes):
        self.assertEqual(([name for name, bay in self.status("bays").items()
                           if bay["state"] == "reserved"],
                          [item["name"] for item in self.daemon.status("lost_holds")],
                          [event["outcome"] for event in self.events(0, "parking.hold")
                           if "outcome" in event]), (reserved, lost, list(outcomes)))

    def test_another_section(self):
        self.reserve()
        self.reload(EAST.replace("east", "west"))
        self.assert_outcome(["west-1c01"], [], "moved")

    def test_another_section_and_back(self):
        self.reserve()
        self.reload(EAST.replace("east", "west"))
        self.reload(EAST)
        self.assert_outcome(["east-1c01"], [], "moved", "moved")

    def test_another_section_and_bus(self):
        self.reserve()
        self.reload(EAST.replace("east", "west").replace("bus b", "bus c").replace("= b", "= c"))
        self.assert_outcome(["west-1c01"], [], "moved")

    def test_a_name_from_a_file(self):
        self.reserve()
        self.reload(FILE, "A1,0x1c00\nA2,0x1c01\n")
        self.assert_outcome(["A2"], [], "moved")

    def test_a_replaced_sensor(self):
        self.reserve()
        self.reload(REPLACED)
        self.assert_outcome(["east-2a10"], [], "moved")

    def test_a_replaced_sensor_while_stopped(self):
        self.reserve()
        self.daemon.stop()
        self.daemon.configure(REPLACED)
        self.start()
        self.assert_outcome(["east-2a10"], [], "moved")

    def test_a_replaced_sensor_in_a_file(self):
        self.reserve(FILE, "A1,0x1c00\nA2,0x1c01\n", "A2")
        self.reload(FILE, "A1,0x1c00\nA2,0x2a10\n")
        self.assert_outcome(["A2"], [])

    def test_a_new_sensor_listed_elsewhere_is_not_plainly_the_same(self):
        self.reserve()
        self.reload(EAST.replace("0x1c00-0x1c03", "0x1c00, 0x1c02-0x1c03, 0x2a10"))
        self.assert_outcome([], ["east-1c01"], "lost")
        self.assertIn("closure of east-1c01 has no effect", self.daemon.log())
        self.assertIn("east-1c01", self.daemon.urbus("status", "--problems").stdout)

    def test_a_sensor_moved_to_another_bay_does_not_take_the_hold_along(self):
        self.reserve(FILE, "A1,0x1c00\nA2,0x1c01\n", "A2")
        self.reload(FILE, "A1,0x1c01\n")
        self.assert_outcome([], ["A2"], "lost")

    def test_renumbering_is_told(self):
        self.reserve(FILE, "A1,0x1c00\nA2,0x1c01\n", "A2")
        self.reload(FILE, "A2,0x1c00\nA3,0x1c01\n")
        self.assert_outcome(["A2"], [], "kept")

    def test_a_lost_hold_returns_with_its_bay(self):
        self.reserve()
        self.reload(BUS)
        self.reload(EAST)
        self.assert_outcome(["east-1c01"], [], "lost")

    def test_open_clears_a_lost_hold(self):
        self.reserve()
        self.reload(BUS)
        self.client.call("parking.open", bays=["east-1c01"])
        self.assert_outcome([], [], "lost")

    def test_forget_clears_them_all(self):
        self.reserve()
        self.client.call("parking.close", zone="z")
        self.reload(BUS)
        self.assertEqual(self.daemon.urbus("parking", "forget").stdout, "4 places are forgotten\n")
        self.reload(EAST)
        self.assertEqual(self.member("zones", "z", "closed"), 0)

    def test_an_override_stays_with_its_sign_when_addresses_are_swapped(self):
        signs = "".join(f"[sign {name}]\nbus = b\nzones = z\ndigits = 3\naddress = {{}}\n"
                        for name in "st")
        self.reserve(EAST + signs.format(5, 6))
        self.client.call("parking.override", sign="s", show="closed")
        self.reload(EAST + signs.format(6, 5))
        self.assertEqual([self.member("signs", name, "override") for name in "st"], ["closed", None])

    def test_a_counted_zone_keeps_its_count_and_closure(self):
        self.daemon = Daemon(self, ROOF, start=False)
        self.start()
        self.client.call("parking.close", zone="roof")
        self.reload(ROOF.replace("roof", "top").replace("initial = 2", "initial = 0"))
        self.assertEqual([self.member("zones", "top", key) for key in ("cars", "closed")], [2, 5])


tap.main()
