# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
"""Zones that an MR4 counts, through lost replies, crashes and a full disk."""

import pathlib
import signal
import time

import tap
from car_park import CarParkTest, Port, Simulator
from urbusd import Daemon, RpcError

CONFIG = """
[bus b]
tty = /dev/ttyRS0a
[zone yard]
capacity = 10
initial = 2
[zone roof]
capacity = 4
[counter gate]
bus = b
address = 9
enter = yard 1 forward
leave = yard 1 reverse
leave = yard 2 forward
enter = roof 2 forward
relay = roof 3
period = 500ms
refresh = 2s
"""
RESPONDER = pathlib.Path("/sys/class/rs485_sim/wire0/responder")


class Counter(CarParkTest):
    def setUp(self):
        self.port = Port(self, "ttyRS0a")
        self.daemon = Daemon(self, CONFIG, start=False)

    def simulate(self, *earlier):
        self.sim = Simulator(self, "cpxb", Port(self, "ttyRS0b"), "--rate", "0", "mr4:9-10")
        for command in earlier:
            self.sim.tell(command)
        self.start()
        self.settles(2, 0)

    def yard(self):
        return [self.status("zones")["yard"][key] for key in ("cars", "miscounts", "trusted")]

    def settles(self, cars, miscounts, trusted=True):
        self.becomes(self.yard, [cars, miscounts, trusted], pause=0.5)

    def reasons(self):
        return [row["reason"] for row in self.export("miscounts", zone="yard")]

    def relays(self):
        return self.sim.devices()["9"]["settings"]["relays"]["active"]

    def test_counts_and_relay(self):
        self.simulate()
        self.assertIn("never set", self.status("zones")["roof"]["problem"])
        self.assertEqual(self.client.call("parking.correct", zone="roof", cars=1)["free"], 3)
        self.sim.tell("pass 9 1 forward 7", "pass 9 1 reverse 1", "pass 9 2 forward 3", "pass 9 4")
        self.settles(5, 0)
        self.becomes(self.relays, [3])
        self.sim.tell("power-cut 9")
        self.becomes(self.relays, [3])

        self.daemon.stop()
        self.assertEqual(self.relays(), [])
        self.sim.tell("pass 9 1 forward 2")
        self.start()
        self.settles(7, 0)
        self.becomes(self.relays, [3])

        self.assertTrue(self.daemon.reload(CONFIG.replace("relay = roof 3", "")))
        self.becomes(self.relays, [])

        self.sim.tell("pass 9 1 reverse 9")
        self.settles(0, 1)
        self.sim.tell("pass 9 1 forward 300")
        self.settles(255, 2)
        self.assertEqual(self.status("zones")["yard"]["free"], 0)
        self.sim.tell("kill 9")
        self.settles(255, 3, trusted=False)
        self.sim.tell("revive 9")
        self.settles(255, 3)
        self.daemon.stop(signal.SIGKILL)
        self.start()
        self.settles(255, 4)
        self.assertRegex(str(self.reasons()), "more cars left.*255.*(lost|silent).*cut off")
        self.client.call("parking.correct", zone="yard", cars=6)
        self.assertEqual(self.yard(), [6, 0, True])

    def test_passages_from_before_the_start_are_left_out(self):
        self.simulate("pass 9 1 forward 40", "pass 9 1 reverse 3", "pass 9 2 forward 300")
        self.sim.tell("pass 9 1 forward")
        self.settles(3, 0)

    def test_they_are_left_out_after_a_run_that_never_read_them(self):
        self.daemon.configure(CONFIG.replace("/dev/ttyRS0a", "absent"))
        self.start()
        self.daemon.stop()
        self.daemon.configure(CONFIG)
        self.simulate("pass 9 1 forward 40")

    def test_those_of_a_new_counter_are_left_out(self):
        self.simulate("pass 10 1 forward 40")
        self.assertTrue(self.daemon.reload(
            CONFIG + "[counter side]\nbus = b\naddress = 10\nenter = yard 1 forward"))
        self.becomes(lambda: self.sim.devices()["10"]["forward_unread"], [0] * 4)
        self.settles(2, 0)

    def assert_setting_is_needed(self, setting):
        self.simulate()
        self.command(setting, "9", "no")
        self.becomes(lambda: setting in (self.member("counters", "gate", "problem") or ""), True)
        self.sim.tell("pass 9 1 forward 8", "pass 9 1 reverse 8")
        self.settles(None, 2, trusted=False)
        self.command(setting, "9", "yes")
        self.becomes(lambda: self.member("zones", "yard", "problem"),
                     "its count was lost; use urbus parking correct")
        self.daemon.stop()
        self.start()
        self.becomes(lambda: self.member("zones", "yard", "problem"),
                     "its count was lost; use urbus parking correct")

    def test_reverse_detection_off(self):
        self.assert_setting_is_needed("set-reverse-detection")

    def test_direction_sensing_off(self):
        self.assert_setting_is_needed("set-direction-sensing")

    def test_a_wrong_setting_at_the_start_never_closes_the_barrier(self):
        self.sim = Simulator(self, "cpxb", Port(self, "ttyRS0b"), "--rate", "0", "mr4:9")
        self.command("set-reverse-detection", "9", "no")
        self.daemon.configure(CONFIG.replace("relay = roof", "relay = yard"))
        self.start()
        self.becomes(lambda: self.member("zones", "yard", "problem"),
                     "counter gate has a wrong setting")
        self.sim.tell("pass 9 1 forward 8", "pass 9 1 reverse 8")
        self.settles(None, 1, trusted=False)
        self.assertEqual(self.relays(), [])

    def test_a_ramp_between_two_zones_is_no_arrival_at_the_site(self):
        self.daemon.configure(CONFIG.replace("capacity", "parent = site\ncapacity") + "[zone site]")
        self.simulate()
        self.sim.tell("pass 9 1 forward 5", "pass 9 2 forward 3")
        self.settles(4, 0)
        totals = {}
        for row in self.export("parking-days"):
            totals[row["zone"]] = totals.get(row["zone"], 0) + row["arrivals"]
        self.assertEqual(totals, {"site": 5, "yard": 5, "roof": 3})

    def test_a_counter_that_does_not_tell_its_settings_still_counts(self):
        self.addCleanup((RESPONDER / "clear").write_text, "1")
        for row in "09300039 09", "09212a 0901000000f5", "09222b 0900000000f6":
            (RESPONDER / "add").write_text(f"{row} 3000")
        self.start()
        self.becomes(lambda: self.yard()[0] > 12, True)
        self.assertEqual(self.yard()[1:], [0, True])
        self.assertIn("does not tell its settings", self.member("counters", "gate", "problem"))

    def test_full_disk(self):
        self.simulate()
        self.daemon.limit_files(1)
        self.assertRaisesRegex(RpcError, "in force", self.client.call, "parking.correct",
                               zone="yard", cars=4)
        self.assertRaises(RpcError, self.client.call, "parking.close", zone="yard")
        self.sim.tell("pass 9 1 forward 3")
        self.settles(7, 0)
        self.assertEqual(self.status("zones")["yard"]["closed"], 0)
        self.daemon.limit_files()
        time.sleep(1.5)
        self.daemon.stop(signal.SIGKILL)
        self.start()
        self.settles(7, 1)

    def test_readings_in_flight(self):
        """The manual's bytes, answered after a second. Each forward reading has one car."""
        self.addCleanup((RESPONDER / "clear").write_text, "1")
        for row in ("09300039 09 3000", "09212a 0901000000f5 1000000", "09222b 0900000000f6 3000",
                    "09626b 0901f5 3000", "09646d 0900f6 3000"):
            (RESPONDER / "add").write_text(row)
        config = CONFIG.replace("[zone yard]", "timeout = 1500ms\n[zone yard]")
        self.daemon.configure(config)
        self.start()

        def await_reading(cars):
            self.becomes(lambda: self.yard()[0], cars, pause=0.1)
            time.sleep(0.8)

        await_reading(3)
        self.assertTrue(self.daemon.reload(config))
        await_reading(4)
        self.daemon.stop()
        self.start()
        self.assertEqual(self.yard(), [5, 0, False])
        await_reading(6)
        self.port.unplug()
        self.settles(6, 1, trusted=False)
        (RESPONDER / "add").write_text("09212a 0901000000ff 3000")
        time.sleep(1)
        self.port.plug()
        self.settles(6, 2, trusted=False)
        self.assertEqual(self.reasons(), ["the bus was lost during a reading",
                                          "the reply to a reading was lost"])


tap.main()
