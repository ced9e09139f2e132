# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Every message, in the bytes of the manual, and then through the command and the simulator."""

import json
import os
import struct
import time

import tap
from units import UNIT, UNIT2, WAKE, EcoCase, Simulator, export, pick
from urbusd import RpcError

DONE = {"result": "done"}
# The method, its parameters, what the unit hears, who answers what, and the result.
EXCHANGES = [
    ("ping", {}, "80 2e 00", UNIT, ["0f 2e"], DONE),
    ("get-interval", {}, "80 0b 00 00", UNIT, ["0b 2c01"], {"seconds": 300}),
    ("set-interval", {"seconds": 3600}, "80 0b 10 0e", UNIT, ["0f 0b"], DONE),
    ("clear", {}, "80 2c", UNIT, ["0f 2c"], DONE),
    ("get-name", {}, "80 05", UNIT, ["05 41 f1 6f 1b 00 41"], {"name": "Año\x1b"}),
    ("health", {}, "80 19", UNIT, ["18 c9ff"], {"temperature_c": -5.5}),
    ("version", {"device": "unit2"}, "c0 02", UNIT2, ["02 09 58 1f 0c 0b 17 3b 05 ff"],
     {"version": "9.88", "built": "2011-12-31 23:59:05"}),
    ("get-mode", {"device": 2}, "02 0e 00", 2, ["0e fa"],
     {"intervals": True, "vehicles": False, "silent": False}),
    ("set-mode", {"device": 2, "intervals": True, "vehicles": True}, "02 0e 01 0c", 2, ["0f 0e"], DONE),
    ("set-mode", {"device": 2, "intervals": False, "silent": True}, "02 0e 01 01", 2, ["0f 0e"], DONE),
    ("totals", {"device": 2}, "02 43", 2, ["56 010000f0 0200000000f0 00"],
     {"count": 0xF0000001, "occupied_ms": 0xF00000000002}),
    ("totals", {"device": 2}, "02 43", 2, ["56 05000000 060000000000" + " ee" * 11],
     {"count": 5, "occupied_ms": 6}),
    ("set-name", {"device": 2, "name": "Vía"}, "02 05 56 ed 61", 2, ["05 56 ed 61"], {"name": "Vía"}),
    ("reset-sensor", {"device": 2}, "02 21", 2, ["21"], DONE),
    ("get-baseline", {"device": 2}, "02 26 00", 2, ["26 01f8 1234"], {"baseline": -2047}),
    ("adjust-baseline", {"device": 2}, "02 26 01", 2, ["26 0200 0000"], {"baseline": 2}),
    ("start-test", {"device": 2, "vehicles": 70000, "gap_ms": 2000, "occupied_ms": 300},
     "02 20 14 03 70 11 01 00", 2, [], {"result": "sent"}),
    ("stop-test", {"device": 2}, "02 20 00", 2, ["0f 20"], DONE),
    ("health", {"device": 2}, "02 19", 2, ["18 d700", "19 6801"],
     {"temperature_c": 21.5, "battery_v": 3.6}),
    ("health", {"device": 2}, "02 19", 2, ["19 2c01"], {"battery_v": 3.0}),
]


def shown_time(heard):
    destination, code, minute, day, second = struct.unpack("<BBHHB", bytes.fromhex(heard))
    assert (destination, code) == (UNIT2, 0x13) and minute < 1440 and second < 60, heard
    return 946684800 + day * 86400 + minute * 60 + second


class ByHand(EcoCase):
    def test_every_message(self):
        self.start("attentive_time = 1h")
        unit, client, awake = self.connect(seed=0xFFFF), self.daemon.client(), False
        for method, params, heard, source, answers, result in EXCHANGES:
            client.send("eco." + method, unit=1, **params)
            if source == 2 and not awake:
                unit.wake()
                awake = True
            unit.expect(heard)
            unit.say(source, *answers)
            device = params.get("device", "unit")
            self.assertEqual(client.result(), {
                "answers": [{"group": "road", "unit": 1, "device": device, **result}], "failures": []})
        self.assertEqual(pick(export(self.daemon, "detector-health"), "detector", "temperature_c",
                              "battery_v"), [(None, -5.5, None), (2, 21.5, 3.6), (2, None, 3.0)])

    def test_a_command_waits_for_its_own_detector_and_then_lets_it_sleep(self):
        self.start("attentive_time = 1s")
        unit, client = self.connect(), self.daemon.client()
        client.send("eco.reset-sensor", unit=1, device=3)
        unit.wake(awake="03 00")
        unit.wake(awake="03 00")
        unit.wake(awake="04 00")
        while (heard := unit.hear()) == WAKE:
            unit.say(UNIT, "2e 0700", "77 0400")
        self.assertEqual(heard, "03 21")
        unit.say(1, "21")
        unit.say(3, "21")
        self.assertEqual(pick(client.result()["answers"], "device"), [(3,)])
        self.assertIn("waking", client.notifications[0]["params"]["message"])
        self.assertTrue(unit.is_silent_for(1.2))

    def test_an_abandoned_command_is_not_sent(self):
        self.start()
        unit, client = self.connect(), self.daemon.client()
        client.send("eco.reset-sensor", unit=1, device=1)
        unit.expect(WAKE)
        client.close()
        self.daemon.call("ping")
        time.sleep(1.2)
        unit.say(UNIT, "2e 0100", "77 0100")
        self.assert_nothing_was_sent(unit)

    def test_repeats_and_failures(self):
        self.start("reply_timeout = 100ms")
        unit, client = self.connect(), self.daemon.client()
        for method, heard in [("get-interval", ["80 0b 00 00"] * 3), ("clear", ["80 2c"])]:
            self.assertRaisesRegex(RpcError, "no answer", client.call, "eco." + method, unit=1)
            self.assertEqual([unit.hear() for _ in heard], heard)
        self.assertTrue(self.daemon.reload(self.config()))

        client.send("eco.totals", unit=1, device=9)
        unit.wake()
        self.assertRaisesRegex(RpcError, "no such detector", client.result)
        for _ in range(65):
            client.send("eco.ping", unit=1)
        self.assertRaisesRegex(RpcError, "too many", client.result)
        unit.socket.close()
        for _ in range(64):
            self.assertRaisesRegex(RpcError, "went offline", client.result)
        self.assertRaisesRegex(RpcError, "is offline", client.call, "eco.ping", unit=1)

    def test_bad_parameters_send_nothing(self):
        self.start()
        unit = self.connect()
        for method, params, message in [
            ("ping", {"unit": 0}, "from 1 to 65535"), ("ping", {"unit": 2}, "never connected"),
            ("ping", {"unit": "x"}, "a number, or all"), ("ping", {"group": "x"}, "no section"),
            ("ping", {"device": 1}, "left out"), ("totals", {}, "a detector from 1"),
            ("health", {"device": 17}, "a detector from 1"),
            ("set-interval", {"seconds": 0}, "from 10 to 3600"),
            ("set-name", {"name": ""}, "1 to 22"), ("set-name", {"name": "x" * 23}, "1 to 22"),
            ("set-name", {"name": "€"}, "Latin-1"), ("forget", {}, "in use"),
            ("start-test", {"device": 1, "vehicles": 1, "gap_ms": 150, "occupied_ms": 100}, "steps"),
            ("missing", {"cursor": 1}, "cursor"),
        ]:
            with self.subTest(method), self.assertRaisesRegex(RpcError, message):
                self.daemon.call("eco." + method, **{"unit": 1, **params})
        self.assert_nothing_was_sent(unit)

    def test_the_clock_is_set_on_connection_and_again(self):
        self.start("clock_period = 200ms\ntime = local", env={**os.environ, "TZ": "ABC-5:30"})
        before, unit = time.time(), self.connect()
        for _ in range(3):
            self.assertTrue(before - 1 <= shown_time(unit.hear()) - 19800 <= time.time() + 1)
            unit.say(UNIT2, "0f 13")

    def test_the_clock_is_set_when_daylight_saving_begins(self):
        change = int(time.time()) + 2
        at = time.gmtime(change)
        zone = f"AAA0BBB,{at.tm_yday - 1}/{time.strftime('%T', at)},{(at.tm_yday + 100) % 365}"
        self.start("clock_period = 1h\ntime = local", env={**os.environ, "TZ": zone})
        unit = self.connect()
        while (shown := shown_time(unit.hear())) < change + 3600:
            unit.say(UNIT2, "0f 13")
        self.assertLessEqual(shown, time.time() + 3601)


class Simulated(EcoCase):
    def simulate(self, keys, units):
        self.start("attentive_time = 1200ms\n" + keys)
        self.simulator = Simulator(self, "--time-scale=50", "--silent", self.port, f"1-{units}")
        tap.await_true(lambda: self.daemon.status("eco")[0]["online"] == units)

    def test_every_action(self):
        self.simulate("", 1)
        events = self.daemon.subscribe(types=["eco.vehicle"])
        lines = {
            "list": "road", "missing": "", "ping 1": "done", "wake 1 all": "awake",
            "set-interval 1 60": "done", "get-interval 1": "60", "set-clock 1": "done",
            "set-name 1 2 007": "007", "get-name 1 2": "007", "totals 1 1": "OCCUPIED_MS",
            "set-mode 1 1 intervals,vehicles": "done", "get-mode 1 1": "yes",
            "reset-sensor 1 1": "done", "-y adjust-baseline 1 1": " 0", "get-baseline 1 1": " 0",
            "-y start-test 1 1 5 100 2500": "sent", "health 1 3": "BATTERY_V", "stop-test 1 2": "done",
            "version 1 all": "unit2", "-y clear 1 all": "done",
        }
        for line, text in lines.items():
            self.assertIn(text, self.eco(line), line)
        while events.event()["occupied_ms"] != 2500:
            pass
        tap.await_true(lambda: not self.simulator.summary()["attentive"])

        self.simulator.tell("unplug 1")
        tap.await_true(lambda: "offline" in self.eco("list"))
        self.eco("forget 1")
        self.assertEqual(self.eco("list"), "")

    def answer(self, line):
        return json.loads(self.eco("--json " + line))["answers"][0]

    def test_reporting_vehicles_keeps_intervals_on(self):
        self.simulate("", 1)
        self.eco("set-mode 1 1 vehicles")
        self.assertEqual(pick([self.answer("get-mode 1 1")], "intervals", "vehicles"), [(True, True)])

    def test_intervals_are_turned_off_only_after_a_question(self):
        self.simulate("", 1)
        self.assertIn("--yes", self.eco("set-mode 1 1 vehicles,no-intervals", 1))
        self.eco("-y set-mode 1 1 vehicles,no-intervals")
        self.assertEqual(pick([self.answer("get-mode 1 1")], "intervals", "vehicles"), [(False, True)])

    def test_times_take_units(self):
        self.simulate("", 1)
        self.eco("set-interval 1 15min")
        self.assertEqual(self.answer("get-interval 1")["seconds"], 900)
        self.assertIn("sent", self.eco("-y start-test 1 1 5 2s 300ms"))
        self.assertIn("whole seconds", self.eco("set-interval 1 10.5s", 2))

    def test_wrong_usage_and_dangers(self):
        self.start()
        for line in ["", "dance", "ping", "ping 1 2", "set-mode 1 1 loud", "set-interval 1 5",
                     "ping 1 --to 2026-01-01"]:
            self.eco(line, 2)
        for line in ["clear 1", "adjust-baseline 1 1", "start-test 1 1 1 100 100", "set-mode 1 1 silent"]:
            self.assertIn("--yes", self.eco(line, 1))
        self.assertLessEqual(max(map(len, self.eco("--help").splitlines())), 80)

    def test_a_broadcast_collects_every_answer_and_names_the_silent(self):
        self.simulate("wake_timeout = 3s", 4)
        self.simulator.tell("battery 2 3 0")
        self.simulator.tell("unplug 4")
        result = json.loads(self.eco("--json totals all all", 1).splitlines()[0])
        self.assertEqual(sorted(pick(result["answers"], "unit", "device")),
                         [(1, 1), (1, 2), (1, 3), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3)])
        self.assertEqual(sorted(pick(result["failures"], "unit", "device")), [(2, 3), (4, None)])

    def test_health_is_read_on_a_schedule(self):
        self.simulate("health_period = 300ms\nlow_battery = 3.2", 1)
        events = self.daemon.subscribe(types=["eco.health"])
        self.simulator.tell("battery 1 2 3.1")
        while pick([events.event()], "detector", "battery_v") != [(2, 3.1)]:
            pass
        self.assertEqual(self.daemon.status("units")[0]["problem"], "low battery: detector 2")
        self.assertEqual({row["detector"] for row in export(self.daemon, "detector-health")},
                         {None, 1, 2, 3})


tap.main()
