# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
"""What drivers see on the sign models that differ, and what operators can put there."""
import pathlib
import time

import tap
from car_park import CarParkTest, Port, displayed
from urbusd import Daemon, RpcError

SITE = """
[bus b]
tty = /dev/ttyRS0a
timeout = 30ms
[zone deck]
debounce = off
[bays a]
bus = b
zone = deck
addresses = 0x1c00-0x1c07
"""
SENSORS = "sp3:0x1c00-0x1c07"
# The first four can be blanked: by the symbol's switch, or by a text.
MODELS = {1: "dx3:1", 2: "dx3-vms:2", 3: "gs24x8rgb:3", 4: "dx3-f:4", 5: "dx3:5,firmware=1.9",
          6: "d3:6"}
DARK = ["dark"] * 4
RESPONDER = pathlib.Path("/sys/class/rs485_sim/wire0/responder")


def sign(address, more="", digits=3):
    return (f"[sign s{address}]\nbus = b\naddress = {address}\nzones = deck\ndigits = {digits}\n"
            f"refresh = 500ms\n{more}\n")


class Case(CarParkTest):
    def signs(self):
        return [device for device in self.sim.truth()["devices"] if "shows" in device]

    def displays(self):
        return [displayed(device) for device in self.signs()]

    def run_signs(self, *addresses, more=""):
        self.config = SITE + "".join(sign(address, more) for address in addresses)
        self.run_site(self.config, SENSORS, *(MODELS[address] for address in addresses))
        self.becomes(self.displays, [8] * len(addresses))

    def assert_never_full(self):
        self.assertEqual([device["device"] for device in self.signs() if device["times_full"]], [])


class Untrusted(Case):
    def test_a_lost_segment_and_its_return(self):
        self.run_signs(*MODELS)
        self.sim.tell("kill 0x1c05-0x1c07")
        self.becomes(self.displays, DARK + [5, 5])
        self.becomes(lambda: [(item["shows"], item["number"], item["problem"])
                              for item in self.status("signs").values()],
                     [(*shown, "its count cannot be trusted")
                      for shown in [("blank", None)] * 4 + [("number", 5)] * 2])
        self.sim.tell("revive 0x1c05-0x1c07")
        self.becomes(self.displays, [8] * 6)
        self.assert_never_full()

    def test_a_stop_and_a_start(self):
        self.run_signs(*MODELS)
        self.daemon.stop()
        self.assertEqual(self.displays(), DARK + [8, 8])
        self.sim.tell("park 0x1c00")
        self.start()
        self.becomes(self.displays, [7] * 6)
        self.assert_never_full()

    def test_signs_that_restart_or_return_while_blank(self):
        self.run_signs(*MODELS)
        self.sim.tell("kill 0x1c05-0x1c07", "kill 1-6")
        self.becomes(lambda: {item.get("problem") for item in self.status("signs").values()},
                     {"it does not answer"})
        self.sim.tell("revive 1-6")
        self.becomes(self.displays, DARK + [5, 5])
        self.sim.tell("power-cut 1-6")
        self.becomes(lambda: self.signs()[1]["shows"], "")
        self.becomes(self.displays, DARK + [5, 5])
        self.assert_never_full()

    def test_a_full_zone_is_full_on_every_model(self):
        self.run_signs(*MODELS)
        self.sim.tell("park 0x1c00-0x1c07")
        self.becomes(self.displays, ["full"] * 6)

    def test_one_dead_sensor_in_eight_is_borne(self):
        self.run_signs(1)
        self.sim.tell("kill 0x1c03")
        self.becomes(self.displays, [7])
        self.assertTrue(self.member("zones", "deck", "trusted"))

    def test_known_in_place_of_blank(self):
        self.run_signs(1, 2, more="untrusted = known")
        self.sim.tell("kill 0x1c05-0x1c07")
        self.becomes(self.displays, [5, 5])

    def test_the_manual_s_bytes_blank_a_text_sign(self):
        """A DX3-VMS at 7 that answers nothing else. No sensor answers."""
        self.addCleanup((RESPONDER / "clear").write_text, "1")
        for row in ("07050c 073c0daf", "07565d 0700f8", "07545b 0713e5",
                    f"075702{'00' * 15}60 07", "0755ff5b 07"):
            (RESPONDER / "add").write_text(f"{row} 3000")
        Port(self, "ttyRS0a")
        self.daemon = Daemon(self, SITE + sign(7), start=False)
        self.start()
        self.becomes(lambda: self.member("signs", "s7", "model"), "DX3-VMS")
        (RESPONDER / "add").write_text("07565d 07fff9 3000")
        self.becomes(lambda: self.member("signs", "s7", "shows"), "blank")


class Settings(Case):
    def test_a_sign_with_fewer_digits_than_configured(self):
        self.run_site(SITE.replace("0x1c07", "0x1c63") + sign(1), "sp3:0x1c00-0x1c63", "dx2:1")
        self.becomes(self.displays, [99])
        self.assertIn("fewer digits", self.member("signs", "s1", "problem"))
        self.assert_never_full()

    def test_a_device_that_is_no_sign(self):
        self.run_site(SITE + sign(1), SENSORS, "mr4:1")
        self.becomes(lambda: self.member("signs", "s1", "problem"),
                     "the device at its address is no sign")

    def test_a_symbol_that_the_firmware_lacks(self):
        self.run_signs(5, more="full_symbol = het")
        self.becomes(lambda: self.member("signs", "s5", "problem"),
                     "its model or firmware cannot show full_symbol")

    def assert_settles_despite_silence(self, *rows):
        """The sign takes the numbers up to 8, and answers to nothing else but the rows."""
        self.addCleanup((RESPONDER / "clear").write_text, "1")
        for row in [f"0740043030303{n}{0x0b + n:02x} 07" for n in range(9)] + list(rows):
            (RESPONDER / "add").write_text(f"{row} 3000")
        self.run_site(SITE.replace("timeout = 30ms", "") + sign(7, "full_symbol = cross"), SENSORS)
        self.becomes(lambda: self.member("signs", "s7", "number"), 8)
        time.sleep(6)
        self.assertEqual([event for event in self.events(0, "parking.sign")
                          if "not answer" in event.get("problem", "")], [])

    def test_a_sign_that_does_not_tell_its_model(self):
        self.assert_settles_despite_silence()

    def test_a_sign_of_no_known_type_that_has_no_settings(self):
        self.assert_settles_despite_silence("07050c 07000aee")

    def test_a_text_left_on_is_taken_down(self):
        self.run_signs(3)
        self.command("set-free-text-shown", "3", "yes")
        self.becomes(self.displays, [8])


class Overrides(Case):
    def override(self, address, show, **more):
        return self.client.call("parking.override", sign=f"s{address}", show=show, **more)

    def test_closed_is_a_text_where_there_can_be_one(self):
        self.run_signs(1, 2)
        for address in 1, 2:
            self.override(address, "closed")
        self.becomes(self.displays, ["full", "CLOSED"])
        self.becomes(lambda: [self.member("signs", "s2", key)
                              for key in ("shows", "text", "override", "until", "problem")],
                     ["text", "CLOSED", "closed", None, None])
        for address in 1, 2:
            self.override(address, "auto")
        self.becomes(self.displays, [8, 8])

    def test_a_text_outlasts_a_power_cut_a_restart_and_a_rename(self):
        self.run_signs(2)
        self.override(2, "text", text="a=Fair")
        self.becomes(self.displays, ["A=FAIR"])
        self.sim.tell("power-cut 2")
        self.becomes(self.displays, ["A=FAIR"])
        self.daemon.stop()
        self.assertEqual(self.displays(), ["A=FAIR"])
        self.daemon.configure(self.config.replace("s2", "gate"))
        self.start()
        self.becomes(lambda: self.member("signs", "gate", "text"), "A=FAIR")

    def test_a_text_that_a_sign_cannot_show_is_refused(self):
        self.run_signs(1, 2)
        self.assertRaisesRegex(RpcError, "a DX3, shows no text", self.override, 1, "text", text="A")
        self.assertRaisesRegex(RpcError, "at most 6", self.override, 2, "text", text="CONCERT")

    def test_full_for_a_time(self):
        self.run_signs(1)
        began = time.monotonic()
        self.override(1, "full", seconds=3)
        self.becomes(self.displays, ["full"])
        self.becomes(self.displays, [8])
        self.assertGreater(time.monotonic() - began, 3)

    def test_a_timed_override_is_not_left_behind_by_a_stop(self):
        self.run_signs(2)
        self.override(2, "closed", seconds=3600)
        self.becomes(self.displays, ["CLOSED"])
        self.daemon.stop()
        self.assertEqual(self.displays(), ["dark"])

    def test_an_offset(self):
        self.run_signs(6)
        for offset, shown in (5, 13), (-3, 5), (-20, "full"):
            self.override(6, "offset", offset=offset)
            self.becomes(self.displays, [shown])

    def test_a_reserve(self):
        self.run_signs(6, more="reserve = 3")
        self.sim.tell("park 0x1c00-0x1c04")
        self.becomes(self.displays, [3])
        self.sim.tell("park 0x1c05")
        self.becomes(self.displays, ["full"])


tap.main()
