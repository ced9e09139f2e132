# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What the status says of units and detectors that go wrong, and the marks on their rows."""

import json
import time

import tap
from units import HELLO, REPORT_ACK, UNIT, EcoCase, Simulator, Unit, dated, export, frame, iso, pick, report
from urbusd import free_port

MARCH = 1772323200
SOUND = [(5, 300), (6, 400)]


class Rules(EcoCase):
    def flags(self, length, samples, keys=""):
        self.start(keys)
        self.unit = self.connect()
        self.feed(self.unit, MARCH, length, samples)
        return [row["flags"] for row in export(self.daemon)]

    def test_no_hits_for_a_day(self):
        self.assertEqual(self.flags(3600, SOUND + [(0, 0)] * 24), [None] * 2 + ["no-hits"] * 24)
        self.assertEqual(self.problem(), "no hits: detector 1")

    def test_no_hits_for_less_than_a_day(self):
        self.assertEqual(set(self.flags(3600, ([(0, 0)] * 23 + SOUND) * 2)), {None})

    def test_locked_on_for_half_an_hour(self):
        self.assertEqual(self.flags(60, [(0, 6000)] * 29 + SOUND + [(0, 6000)] * 30 + SOUND),
                         [None] * 31 + ["locked-on"] * 30 + [None] * 2)

    def test_locked_on_where_the_occupancy_runs_out(self):
        self.assertEqual(self.flags(900, [(0, 0xFFFF)] * 2), ["locked-on"] * 2)

    def test_chatter_begins_at_38_vehicles_in_30_seconds(self):
        self.assertEqual(self.flags(30, [(37, 900), (38, 901), (37, 902)]), [None, "chatter", None])

    def test_no_change_for_a_day(self):
        self.assertEqual(self.flags(3600, SOUND + [(n + 1, 777) for n in range(24)] + SOUND),
                         [None] * 2 + ["no-change"] * 24 + [None] * 2)

    def test_more_occupancy_than_time(self):
        self.assertEqual(self.flags(60, [(1, 6100), (1, 65500)]), [None, "bad-occupancy"])
        self.restart()
        self.assertIn("more occupancy than the interval has time: detector 1", self.problem())

    def test_thresholds_are_settings(self):
        self.assertEqual(self.flags(60, [(0, 0)] * 2 + [(999, 1)], "no_hits = 2min\nchatter = 0"),
                         ["no-hits", "no-hits", None])

    def test_missing_time_is_not_time_without_hits(self):
        self.flags(3600, [(0, 0)] * 12)
        self.feed(self.unit, MARCH + 48 * 3600, 3600, [(0, 0)] * 11)
        self.assertEqual(self.problem(), "")

    def test_a_streak_goes_on_across_a_restart(self):
        self.flags(3600, SOUND + [(0, 0)] * 23)
        self.restart()
        self.feed(self.connect(), MARCH + 25 * 3600, 3600, [(0, 0)])
        self.assertEqual(pick(export(self.daemon, "detector-faults"), "fault", "start", "end"),
                         [("no-hits", iso(MARCH + 7200), None)])

    def test_a_fault_ends_after_a_restart(self):
        self.flags(3600, [(0, 0)] * 24)
        self.restart()
        self.feed(self.connect(), MARCH + 86400, 3600, SOUND)
        self.assertEqual(pick(export(self.daemon, "detector-faults"), "end"), [(iso(MARCH + 86400),)])

    def test_a_late_report_is_marked_and_is_no_problem(self):
        self.flags(30, SOUND)
        self.feed(self.unit, MARCH - 30, 30, [(99, 1)])
        self.assertEqual(pick(export(self.daemon), "flags"), [("chatter",), (None,), (None,)])
        self.assertEqual(self.problem(), "")

    def test_each_end_of_a_fault_is_an_event(self):
        self.flags(30, [(99, 1), (99, 2), *SOUND])
        events = self.daemon.subscribe(after=0, types=["eco.fault"])
        self.assertEqual(pick([events.event(), events.event()], "detector", "fault", "active", "since"),
                         [(1, "chatter", True, iso(MARCH)), (1, "chatter", False, iso(MARCH + 60))])

    def test_a_fault_whose_commit_is_lost_is_found_again(self):
        self.flags(30, SOUND)
        self.daemon.limit_files(1)
        self.unit.say(UNIT, report(*dated(MARCH + 60, 30, (1, 99, 1))))
        tap.await_true(lambda: "problem" in self.daemon.status("eco")[0])
        self.daemon.limit_files()
        self.feed(self.unit, MARCH + 60, 30, [(99, 1)])
        self.assertEqual(export(self.daemon)[-1]["flags"], "chatter")

    def test_test_vehicles_are_marked_even_after_a_restart(self):
        self.start("clock_tolerance = 1d")
        unit, client, hour = self.connect(), self.daemon.client(), int(time.time()) // 3600 * 3600
        client.send("eco.start-test", unit=1, device=2, vehicles=600, gap_ms=100, occupied_ms=100)
        unit.wake()
        client.result()
        self.restart()
        unit = self.connect()
        for detector in 1, 2:
            self.feed(unit, hour - 7200, 3600, [(1, n) for n in range(5)], detector)
        flags = {(row["detector"], row["start"]): row["flags"] for row in export(self.daemon)}
        self.assertEqual([flags[2, iso(hour + step)] for step in (-7200, 0, 7200)], [None, "test", None])
        self.assertIsNone(flags[1, iso(hour)])

    def test_the_simulator_has_each_fault(self):
        self.start("no_hits = 10s\nlocked_on = 10s\nno_change = 10s")
        simulator = Simulator(self, "--interval=10", "--detectors=5", self.port)
        faults = ["no-hits", "locked-on", "chatter", "no-change", "bad-occupancy"]
        simulator.tell(*(f"fault 1 {number} {fault}" for number, fault in enumerate(faults, 1)))
        tap.await_true(lambda: [fault in (item["faults"] or "") for fault, item in
                                zip(faults, self.daemon.status("detectors"))] == [True] * 5)


class Silence(EcoCase):
    def setUp(self):
        self.start("report_timeout = 1h")
        self.unit, self.now = self.connect(), int(time.time()) // 60 * 60 - 60

    def test_a_unit_without_reports(self):
        self.feed(self.unit, self.now - 3 * 86400, 60, SOUND)
        self.await_problem("no report since " + iso(self.now - 3 * 86400 + 120))
        self.restart()
        self.assertIn("no report since", self.problem())
        self.feed(self.connect(), self.now, 60, SOUND[:1])
        self.assertEqual(self.problem(), "")

    def test_a_unit_that_never_reported(self):
        self.assertTrue(self.daemon.reload(self.config("report_timeout = 100ms")))
        self.await_problem("no report has come")

    def silent_detector(self):
        self.feed(self.unit, self.now - 3 * 86400, 60, SOUND, detector=2)
        self.feed(self.unit, self.now, 60, SOUND[:1])
        self.await_problem("no reports: detector 2")

    def test_one_detector_without_reports(self):
        self.silent_detector()
        self.restart()
        self.assertIn("no reports: detector 2", self.problem())

    def test_a_forgotten_detector_is_not_missed(self):
        self.silent_detector()
        self.eco("forget 1 2")
        self.restart()
        self.assertEqual(pick(self.daemon.status("detectors"), "detector"), [(1,)])
        self.assertEqual(json.loads(self.eco("--json missing 1 2")), [])

    def test_a_forgotten_unit_is_not_missed(self):
        self.feed(self.unit, MARCH, 60, SOUND)
        self.unit.socket.close()
        self.await_problem("offline")
        self.assertEqual(len(json.loads(self.eco("--json missing"))), 1)
        self.eco("forget 1")
        self.assertEqual(json.loads(self.eco("--json missing")), [])

    def test_a_unit_whose_reports_are_set_aside(self):
        self.unit.say(UNIT, "09 01 02")
        self.unit.expect(REPORT_ACK)
        self.restart()
        self.assertIn("its reports are being set aside: wrong size", self.problem())

    def test_a_low_battery_survives_a_restart(self):
        self.assertTrue(self.daemon.reload(self.config("low_battery = 3.2")))
        client = self.daemon.client()
        client.send("eco.health", unit=1, device=2)
        self.unit.wake()
        self.unit.expect("02 19")
        self.unit.say(2, "18 d700", "19 2c01")
        client.result()
        self.restart()
        self.assertIn("low battery: detector 2", self.problem())


class Identities(EcoCase):
    def test_a_second_unit_with_the_same_number_is_named_and_kept_out(self):
        self.start("reply_timeout = 1h")
        first = self.connect()
        second = Unit(self, self.port)
        second.say(UNIT, report(*dated(MARCH, 60, (1, 99, 1))))
        first.expect(HELLO)
        first.say(UNIT, "0f 2e")
        second.await_end()
        for unit in first, second:
            self.assertRegex(self.problem(), f"duplicate identity.*:{unit.socket.getsockname()[1]}")
        first.deliver(*dated(MARCH, 60, (1, 5, 1)))
        self.assertEqual(pick(export(self.daemon), "count"), [(5,)])

    def test_a_unit_that_connects_again_is_no_duplicate(self):
        self.start("reply_timeout = 200ms")
        self.connect()
        Unit(self, self.port).deliver(*dated(MARCH, 60, (1, 5, 1)))
        self.assertEqual(self.problem(), "")

    def test_two_polled_addresses_with_one_number(self):
        ports = free_port(), free_port()
        for port in ports:
            Simulator(self, "--listen", "--silent", port, 1)
        self.start(f"poll = {ports[0]}\npoll = {ports[1]}\npoll_period = 100ms\npoll_linger = 20ms")
        tap.await_true(lambda: self.daemon.status("units"))
        self.await_problem("duplicate identity")

    def test_a_link_on_which_several_units_speak(self):
        self.start("conflict_hold = 1h")
        unit = self.connect()
        unit.socket.sendall(frame(UNIT, 0xFC, 2, "0f 2e"))
        unit.await_end()
        self.restart()
        self.assertIn("several units speak on its link: 1 and 2", self.problem())
        self.assertTrue(self.daemon.reload(self.config("conflict_hold = 1s")))
        tap.await_true(lambda: "several" not in self.problem())

    def test_a_stalled_link_gets_one_acknowledgment(self):
        self.start("copy_window = 10ms\nreply_timeout = 1h")
        simulator = Simulator(self, "--silent", "--time-scale=20", "--per-message=1", self.port)
        tap.await_true(lambda: self.daemon.status("units"))
        simulator.tell("stall 1", "backlog 1 20")
        tap.await_true(lambda: self.daemon.status("eco")[0]["copies"] >= 2)
        self.daemon.stop()
        simulator.tell("resume 1")
        tap.await_true(lambda: simulator.summary()["acknowledged"])
        self.assertEqual(simulator.summary()["acknowledged"], 1)


tap.main()
