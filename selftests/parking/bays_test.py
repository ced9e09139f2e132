# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
"""Bays, lights and signs, on a bus that comes and goes behind a link."""

import os
import pathlib
import time

import tap
from car_park import CarParkTest, Port, Simulator, displayed
from urbusd import Daemon

CONFIG = """
[bus b]
tty = adapter
timeout = 30ms
[zone all]
debounce = off
max_unknown = 1
[zone east]
parent = all
[zone west]
parent = all
debounce = 1s
[bays e]
bus = b
zone = east
addresses = 0x1c00-0x1c09
refresh = 500ms
[bays w]
bus = b
zone = west
addresses = 0x1d00, 0x1d01
[sign total]
bus = b
address = 5
zones = east, west
digits = 3
refresh = 500ms
full_symbol = full
[sign old]
bus = b
address = 6
zones = east
digits = 1
"""
# Its frames, from the manual: "0002" and four spaces.
SPACES = "[sign text]\nbus = b\naddress = 7\nzones = west\ndigits = 4\nuntrusted = spaces\n"
FRAMES = ["074004303030320d", "07400420202020cb"]


class Bays(CarParkTest):
    def displays(self):
        devices = self.sim.devices()
        return [displayed(devices["5"]), displayed(devices["6"])]

    def light(self):
        return self.sim.devices()["0x1c00"]["light"]

    def shown(self, sign):
        return [self.status("signs")[sign][key] for key in ("shows", "number")]

    def setUp(self):
        self.sim = Simulator(self, "cpxb", Port(self, "ttyRS0b"), "--rate", "0", "--occupied", "0",
                             "sp3:0x1c00-0x1c0a", "sp3:0x1d00-0x1d01", "dx3:5", "d3:6")
        self.daemon = Daemon(self, CONFIG, start=False)
        self.start()

    def plug_in(self):
        self.port = Port(self, "ttyRS0a")
        os.symlink("/dev/ttyRS0a", self.daemon.folder / "adapter")
        self.becomes(self.displays, [12, 9])

    def with_five_free(self):
        """0x1c00 to 0x1c03 in the east, and 0x1d01 in the west."""
        self.plug_in()
        self.sim.tell("park 0x1c04-0x1c09", "park 0x1d00")
        self.becomes(self.displays, [5, 4])

    def with_a_driven_light(self):
        self.with_five_free()
        for command, displays in ("park", [4, 3]), ("leave", [5, 4]):
            self.sim.tell(f"{command} 0x1c00")
            self.becomes(self.displays, displays)
        self.client.call("parking.reserve", bays=["e-1c00"])
        self.becomes(self.light, "orange")
        self.client.call("parking.close", bays=["e-1c00"])
        self.becomes(self.light, "red")
        self.client.call("parking.open", bays=["e-1c00"])
        self.becomes(self.light, "green")

    def test_a_bus_that_appears(self):
        self.assertIn("is not there", self.status("buses")["b"]["problem"])
        self.plug_in()
        self.becomes(lambda: self.sim.devices()["5"]["settings"]["zero-symbol"], {"symbol": "full"})

    def test_a_bus_may_be_named_by_its_node(self):
        self.plug_in()
        os.symlink(f"/dev/{self.port.node}", self.daemon.folder / "node")
        before = self.last_event()
        for link in "node", "adapter":
            self.assertTrue(self.daemon.reload(CONFIG.replace("adapter", link)))
            bus = self.status("buses")["b"]
            self.assertEqual((os.path.basename(bus["tty"]), bus["node"]), (link, self.port.node))
        self.assertEqual(self.events(before, "bus."), [])

    def test_signs_say_full_and_count_again(self):
        self.plug_in()
        self.sim.tell("park 0x1c00-0x1c09", "park 0x1d00-0x1d01")
        self.becomes(self.displays, ["full", "full"])
        self.becomes(lambda: self.shown("total"), ["full", 0])
        self.sim.tell("leave 0x1c00-0x1c03")
        self.becomes(self.displays, [4, 4])

    def test_a_short_change_is_debounced(self):
        self.with_five_free()
        self.sim.tell("park 0x1d01")
        self.becomes(self.displays, [4, 4])
        mark = self.last_event()
        self.sim.tell("leave 0x1d00-0x1d01")
        time.sleep(0.5)
        self.sim.tell("park 0x1d00")
        self.assertEqual(self.displays(), [4, 4])
        self.becomes(self.displays, [5, 4])
        time.sleep(0.3)
        self.assertEqual([(event["bay"], event["state"])
                          for event in self.events(mark, "parking.bay")], [("w-1d01", "free")])

    def test_devices_fail_and_return(self):
        self.with_five_free()
        self.sim.tell("power-cut 5")
        self.becomes(self.displays, [5, 4])
        self.sim.tell("kill 0x1c02")
        self.becomes(self.displays, [4, 3])
        self.sim.tell("kill 0x1c03")
        # A D3 cannot go dark.
        self.becomes(self.displays, ["dark", 2])
        self.becomes(lambda: [self.shown("total"), self.shown("old")],
                     [["blank", None], ["number", 2]])
        self.sim.tell("kill 5", "revive 0x1c02-0x1c03")
        self.becomes(lambda: self.status("signs")["total"].get("problem"), "it does not answer")
        self.sim.tell("revive 5")
        self.becomes(self.displays, [5, 4])

    def test_holds_change_lights_and_signs(self):
        self.with_five_free()
        self.client.call("parking.reserve", bays=["e-1c00"])
        self.assertEqual(self.status("bays")["e-1c00"]["state"], "reserved")
        self.becomes(lambda: [self.light(), *self.displays()], ["orange", 4, 3])
        self.sim.tell("power-cut 0x1c00")
        self.becomes(self.light, "orange")
        self.client.call("parking.close", zone="east")
        self.becomes(lambda: [self.light(), *self.displays()], ["red", 1, "full"])
        self.client.call("parking.open", zone="all")
        self.client.call("parking.close", bays=["e-1c01"])
        self.becomes(lambda: [self.light(), *self.displays()], ["green", 4, 3])

    def test_a_reload_tells_only_of_what_it_changed(self):
        self.with_five_free()
        self.client.call("parking.close", bays=["e-1c01"])
        self.becomes(self.displays, [4, 3])
        time.sleep(0.3)
        mark, bays = self.last_event(), self.status("bays")
        self.assertFalse(self.daemon.reload(CONFIG + "[zone x]\nparent = x"))
        self.assertTrue(self.daemon.reload(CONFIG))
        time.sleep(0.5)
        self.assertEqual((self.events(mark, "parking"), self.status("bays")), ([], bays))

        self.assertTrue(self.daemon.reload(CONFIG.replace("0x1c09", "0x1c0a")))
        self.becomes(self.displays, [5, 4])
        self.assertEqual([event["bay"] for event in self.events(mark, "parking.bay")], ["e-1c0a"])
        self.assertTrue(self.daemon.reload(CONFIG[:CONFIG.index("[sign old]")]))
        self.becomes(self.displays, [4, 4])

        # A sign that has left the configuration is not touched again.
        self.daemon.stop()
        self.assertEqual(self.displays(), ["dark", 4])
        self.sim.tell("park 0x1c00")
        self.start()
        self.becomes(self.displays, [3, 4])

    def test_a_restart_keeps_holds_and_driven_lights(self):
        self.with_a_driven_light()
        self.client.call("parking.close", bays=["e-1c01"])
        self.becomes(self.displays, [4, 3])
        mark = self.last_event()
        self.daemon.stop()
        self.assertEqual(self.displays(), ["dark", 3])
        self.sim.tell("park 0x1c00")
        self.start()
        self.becomes(lambda: [self.light(), *self.displays()], ["red", 3, 2])
        self.assertEqual([event["bay"] for event in self.events(mark, "parking.bay")], ["e-1c00"])
        self.assertEqual([(row["free"], row["closed"], row["trusted"])
                          for row in self.export("occupancy", zone="all")[-3:]],
                         [(4, 1, 1), (4, 1, 0), (3, 1, 1)])
        self.assertEqual([row["state"] for row in self.export("bays", bay="e-1c00")],
                         "unknown free occupied free reserved closed free occupied".split())

    def test_a_bus_that_goes_and_returns(self):
        self.with_a_driven_light()
        self.port.unplug()
        self.becomes(lambda: self.status("zones")["all"]["unknown"], 12)
        self.assertEqual(self.shown("total"), [None, None])
        self.sim.tell("park 0x1c00", "leave 0x1d00")
        # It returns under another name.
        Port(self, "ttyRS1a")
        self.port.plug()
        self.becomes(lambda: [self.light(), *self.displays()], ["red", 5, 3])

    def test_a_sign_that_is_blanked_with_spaces(self):
        self.plug_in()
        for frame in FRAMES + ["074004303030300b", "074004303030310c"]:
            pathlib.Path("/sys/class/rs485_sim/wire0/responder/add").write_text(f"{frame} 07 3000")
        self.assertTrue(self.daemon.reload(CONFIG + SPACES))
        self.becomes(lambda: self.shown("text"), ["number", 2])
        self.sim.tell("kill 0x1d00-0x1d01")
        self.becomes(lambda: self.status("zones")["west"]["trusted"], False)
        self.becomes(lambda: self.shown("text"), ["blank", None])


tap.main()
