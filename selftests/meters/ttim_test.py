# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
"""The daemon's totals, load curves and clocks, against a simulated TTIM."""

import ctypes
import os
import struct
import time

import tap
from plant import BUS, DAY, HOUR, QUARTER, TtimTest, attach, end, frames_sent, iso, seconds
from urbusd import run

TTIM = BUS + "[ttim hall]\nbus = plant\nid = 1\n"
POWER = "input0 = power, kWh, 0.01\n"
MADRID = {**os.environ, "TZ": "CET-1CEST,M3.5.0,M10.5.0/3"}
# Word order, serial number, modes, clock, totals, modes again, and the number of days.
ROUND = 7


def set_synchronized(synchronized):
    """As an NTP client does: the modes MAXERROR and STATUS of a struct timex."""
    timex = struct.pack("i20xq8xi", 0x14, 0, 0 if synchronized else 0x40).ljust(208, b"\0")
    assert ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(timex)) >= 0


class Ttim(TtimTest):
    def meter(self):
        return self.status("meters")[0]

    def await_curve(self, until):
        self.until(lambda: self.meter()["curve_to"] == until + "Z", f"the curve to {until}")

    def curve(self, point="power"):
        return [(seconds(row["start"]), row["count"])
                for row in self.export("curve", where={"point": point})]

    def true_curve(self, number, first, last, days=90):
        quarters = [(seconds(day["date"] + "T00:00") + QUARTER * i, count)
                    for day in self.truth(days)["curve"] if day["input"] == number
                    for i, count in enumerate(day["quarters"])]
        return [each for each in quarters if seconds(first) <= each[0] < seconds(last)]

    def test_running_totals(self):
        self.simulate("2026-03-10T10:01:00", "--days", "0", "--order", "cdab", "--no-block-read")
        self.tell("flow 1 0 0", "flow 1 6 0", "set 1 total0 1234567", "set 1 total6 70000")
        config = TTIM + POWER + "input6 = pump\ncurve = no\nperiod = 2s\n"
        self.start(config)
        self.event("meter.reading", meter="hall", point="power", value=12345.67, unit="kWh")
        self.event("meter.reading", point="pump", value=70000, unit="seconds")

        def step(commands, kind, **members):
            self.tell(*commands.split("; "))
            self.event(kind, **members)

        step("reset 1 0", "meter.reset", point="power", cause="fell", to=0)
        step("pulse 1 0 33", "meter.reading", value=12346)
        step("wrap 1 0", "meter.reset", cause="jumped", to=4294967295)
        step("pulse 1 0 10", "meter.wrap", to=9)
        self.event("meter.reading", value=12346.1)

        # Seconds are no kWh, and are not added to pulses.
        step("set 1 pulses6 5; set 1 modes TPPPPPPT", "meter.mode", point="power", counts="seconds")
        self.event("meter.reading", point="pump", value=5, unit="pulses")
        self.assertEqual(self.values(), {"power": None, "pump": 5})
        self.assertIn("power: it now counts seconds", self.meter()["problem"])
        step("set 1 pulses0 500; set 1 modes PPPPPPTT", "meter.reading", point="pump", value=70000)

        step("kill 1", "meter.down")
        self.assertEqual(self.values(), {"power": None, "pump": None})
        self.assertIn("timeout", self.meter()["problem"])
        step("set 1 word-order abcd; pulse 1 0 90; revive 1", "meter.reading", value=12347)
        step("set 1 serial-number OTHER; pulse 1 0 7", "meter.reset", cause="replaced")

        # A reload that changes another input leaves this one alone.
        self.assertTrue(self.daemon.reload(config.replace("pump", "fan")))
        self.event("meter.reading", point="fan", value=70000)
        self.assertEqual([each["value"] for each in self.told("meter.reading")
                          if each["point"] == "power"],
                         [12345.67, 12346, 12346.1, None, 12346.1, None, 12347])

        self.daemon.stop(9)
        self.tell("pulse 1 0 100")
        self.resume()
        self.event("meter.reading", point="power", value=12348)
        values = [row["value"] for row in self.export("readings", where={"point": "power"})
                  if row["value"] is not None]
        self.assertEqual(values, sorted(values))
        self.assertNotIn("problem", self.meter())

    def test_curve_through_outages(self):
        self.simulate("2026-02-28T23:29:20", "--days", "2", "--newest-first")
        self.start(TTIM + POWER + "input7 = pump\nperiod = 1h\n")
        self.await_curve("2026-02-28T23:15:00")
        self.assertEqual(len(self.told("meter.quarter")), 2 * 4)
        self.assertEqual(len(self.told("meter.backfill")), 2 * 2)

        # A new quarter costs a round, and a read for each input.
        frames = frames_sent()
        event = self.event("meter.quarter", point="pump")
        self.assertEqual(event["start"], "2026-02-28T23:15:00Z")
        self.assertEqual(frames_sent() - frames, ROUND + 2)

        # The bus is away over midnight, and the device without power for some of that.
        end(self.ldattach)
        self.event("meter.down", problem="its bus is down")
        self.pass_time(HOUR)
        self.pass_time(HOUR, "outage")
        type(self).ldattach = attach("ttyRS0a", "modbus0")
        self.await_curve("2026-03-01T01:30:00")

        # The daemon is away for a day, and then cannot write.
        self.daemon.stop()
        self.tell("kill 1")
        self.pass_time(DAY)
        self.resume()
        self.event("meter.down", problem="no answer (timeout)")
        self.daemon.limit_files(1)
        self.tell("revive 1")
        time.sleep(25)
        self.assertTrue(self.meter()["up"])
        self.assertEqual(self.meter()["curve_to"], "2026-03-01T01:30:00Z")
        self.daemon.limit_files()
        self.await_curve("2026-03-02T01:30:00")

        for point, number in ("power", 0), ("pump", 7):
            self.assertEqual(self.curve(point),
                             self.true_curve(number, "2026-02-27T00:00", "2026-03-02T01:30"))
        rows = self.export("curve", where={"point": "power"}, **{"from": "2026-03-01T00:15Z"})
        self.assertEqual([row["value"] is None for row in rows[:6]], [False] + [True] * 4 + [False])
        self.assertEqual((rows[0]["value"], rows[0]["unit"], rows[0]["clock_error"]),
                         (rows[0]["count"] / 100, "kWh", None))

        # What retention has purged stays away.
        self.daemon.stop()
        self.pass_time(HOUR)
        self.daemon.configure("retention = 30min\n" + TTIM + POWER)
        self.resume()
        self.await_curve("2026-03-02T02:30:00")
        self.assertEqual(self.curve(), self.true_curve(0, "2026-03-02T01:30", "2026-03-02T02:30"))

    def test_ninety_days_in_binary(self):
        self.simulate("2026-05-31T00:20:00", "--days", "90", "--binary-dates")
        self.start(TTIM + POWER)
        self.until(lambda: "binary_dates = yes" in self.meter().get("problem", ""), "a problem")
        self.assertEqual(self.curve(), [])

        self.assertTrue(self.daemon.reload(TTIM + POWER + "binary_dates = yes\n"))
        self.event("meter.quarter", start="2026-05-31T00:00:00Z")
        self.assertEqual(len(self.told("meter.backfill")), 89)
        self.assertEqual(self.export("curve", to="2026-03-03T00:15Z")[0]["start"],
                         "2026-03-03T00:00:00Z")

        # A full recorder moves every day at midnight, and only the new ones are read.
        self.daemon.stop()
        self.pass_time(DAY)
        frames = frames_sent()
        self.resume()
        self.await_curve("2026-06-01T00:15:00")
        self.assertEqual(frames_sent() - frames, 2 * ROUND + 3 + 2)
        rows = self.export("curve", **{"from": "2026-05-30T00:00Z"})
        self.assertEqual([(seconds(row["start"]), row["count"]) for row in rows],
                         self.true_curve(0, "2026-05-30T00:00", "2026-06-01T00:15", days=3))

    def collects_over_midnight(self, *options):
        """Returns the end of the curve before midnight."""
        self.simulate("2026-03-10T23:29:50", "--days", "2", *options)
        self.start(TTIM + POWER + "period = 1h\n")
        time.sleep(20)
        before = self.meter()
        self.assertNotIn("problem", before)
        self.daemon.stop()
        self.pass_time(1770)
        self.resume()
        self.await_curve("2026-03-11T00:00:00")
        self.assertEqual(self.curve(), self.true_curve(0, "2026-03-09T00:00", "2026-03-11T00:00"))
        return before["curve_to"]

    def test_a_count_that_leaves_out_today(self):
        self.assertEqual(self.collects_over_midnight("--uncounted-today"), "2026-03-10T23:30:00Z")

    def test_a_count_that_leaves_out_today_with_the_newest_first(self):
        self.assertEqual(self.collects_over_midnight("--uncounted-today", "--newest-first"),
                         "2026-03-10T23:30:00Z")

    def test_days_that_show_only_when_they_have_ended(self):
        self.assertEqual(self.collects_over_midnight("--hidden-today"), "2026-03-10T00:00:00Z")

    def test_the_command_finds_an_uncounted_day(self):
        self.simulate("2026-03-10T00:20:00", "--days", "2", "--uncounted-today")
        rows = run("urbus", "ttim", "modbus0", 1, "curve", "--inputs", 0).stdout.splitlines()
        self.assertEqual((len(rows), rows[-1][:16]), (1 + 96 + 1, "2026-03-10T00:00"))

    def test_a_word_order_in_the_high_byte(self):
        self.simulate("2026-03-10T10:01:00", "--days", "0", "--high-byte", "--still")
        self.tell("set 1 total0 1234567")
        for variable, value in ("word-order", "cdab"), ("id", 7):
            run("urbus", "ttim", "modbus0", 1, "set", variable, value, "--yes", "--timeout", 100)
        self.assertEqual(run("urbus", "xfer", "modbus0", "07:0310f40001").stdout, "ok 07:03020100\n")
        self.assertEqual(run("urbus", "ttim", "modbus0", 7, "get", "id").stdout, "7\n")
        self.start(TTIM.replace("id = 1", "id = 7") + POWER + "curve = no\n")
        self.assertEqual(self.event("meter.reading")["value"], 12345.67)

    def test_the_word_order_can_be_given(self):
        self.simulate("2026-03-10T10:01:00", "--days", "0", "--still")
        self.tell(f"set 1 total0 {0x00010002}")
        self.start(TTIM + "input0 = count\ncurve = no\norder = cdab\n")
        self.assertEqual(self.event("meter.reading")["value"], 0x00020001)

    def test_a_write_that_is_answered_with_a_count_is_read_back(self):
        self.simulate("2026-03-10T10:01:00", "--days", "0", "--count-in-reply")
        for address, value in ("0x1063", 5), ("0x12e4", 9):
            done = run("urbus", "modbus", "modbus0", "write", 1, "holding", address, value)
            self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertEqual((self.truth()["id"], self.truth()["variables"]["modes"]), (9, "PTPTTTTT"))

    def test_the_command_sets_utc_and_warns_of_local_time(self):
        self.simulate("2026-07-10T10:01:00", "--days", "0")
        for word, hour, warns in ("now", "12", True), ("utc", "10", False), ("local", "12", False):
            done = run("urbus", "ttim", "modbus0", 1, "set", "clock", word, env=MADRID)
            self.assertEqual((self.truth()["variables"]["clock"][11:13], "time_zone" in done.stderr),
                             (hour, warns))

    def awaits_its_zone(self, face, wrong, right, first):
        self.simulate("2026-07-10T01:05:00", "--days", "1", face=face)
        set_synchronized(True)
        self.addCleanup(set_synchronized, False)
        self.start(TTIM + POWER + f"time_zone = {wrong}\n", env=MADRID)
        self.until(lambda: f"write 'time_zone = {right}'" in self.meter().get("problem", ""), "advice")
        time.sleep(5)
        self.assertEqual((self.curve(), self.told("meter.clock-set")), ([], []))

        self.assertTrue(self.daemon.reload(TTIM + POWER + f"time_zone = {right}\n"))
        self.await_curve("2026-07-10T01:00:00")
        self.assertEqual(self.curve()[0][0], seconds(first))
        self.assertNotIn("problem", self.meter())

    def test_a_clock_on_local_time_is_recognised(self):
        self.awaits_its_zone("2026-07-10T03:05:00", "utc", "local", "2026-07-09T22:00")

    def test_a_clock_on_utc_is_recognised(self):
        self.awaits_its_zone("2026-07-10T01:05:00", "local", "utc", "2026-07-10T00:00")

    def test_wrong_clock(self):
        self.simulate("2026-03-10T01:05:00", "--days", "2", face="2026-03-11T02:05:00")
        self.tell("flow 1 0 100")
        self.start(TTIM + POWER)
        self.await_curve("2026-03-10T01:00:00")
        self.assertRegex(self.meter()["problem"], r"clock is (8999\d|9000\d) s ahead; synchronize")
        self.assertEqual([abs(row["clock_error"] - 90000) < 9 for row in self.export("curve")],
                         [True] * 4)

        set_synchronized(True)
        self.addCleanup(set_synchronized, False)
        self.assertTrue(self.daemon.reload(TTIM + POWER + "period = 1h\n"))
        self.event("meter.clock-set")
        self.until(lambda: "problem" not in self.meter(), "a right clock")
        self.assertAlmostEqual(seconds(self.truth()["variables"]["clock"]), time.time(), delta=3)

        # Both dates are now in the device twice. The quarter of the leap is left out.
        self.daemon.stop()
        self.pass_time(DAY)
        self.tell(f"set 1 clock {iso(time.time() + 30)}")
        self.resume()
        self.assertAlmostEqual(self.event("meter.clock-set")["error"], 30, delta=3)
        self.assertEqual(self.curve()[4:], [(start, 100) for start in range(
            seconds("2026-03-10T01:15"), seconds("2026-03-11T01:00"), QUARTER)])

    def test_repeated_hour_in_local_time(self):
        self.simulate("2026-10-25T00:59:30", "--days", "1", face="2026-10-25T02:59:30")
        self.start(TTIM + POWER + "clock = local\nperiod = 1h\n", env=MADRID)
        self.assertAlmostEqual(self.event("meter.clock-set")["error"], HOUR, delta=3)
        summer = [count for _, count in self.true_curve(0, "2026-10-25T00:00", "2026-10-25T03:00")]

        self.daemon.stop()
        self.pass_time(HOUR + 60)
        self.resume(env=MADRID)
        self.await_curve("2026-10-25T02:00:00")
        winter = [count for _, count in self.true_curve(0, "2026-10-25T02:00", "2026-10-25T03:00")]
        starts = range(seconds("2026-10-24T22:00"), seconds("2026-10-25T02:00"), QUARTER)
        self.assertNotEqual(winter, summer[-4:])
        self.assertEqual(self.curve(), list(zip(starts, summer + winter, strict=True)))
        self.assertEqual({row["clock_error"] for row in self.export("curve")}, {None})


tap.main()
