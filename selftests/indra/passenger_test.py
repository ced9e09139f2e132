# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What the passenger sees when a panel refuses commands, changes its mode, or is replaced."""

import contextlib
import datetime
import json
import signal
import sqlite3
import subprocess
import time

import tap
from panels import LATER, PanelTest, Simulator, Wire, time_of_day


class Simulated(PanelTest):
    def simulate(self, *options, settings="", codes="7"):
        self.start(settings)
        self.sim = Simulator(self, *options, self.port, codes)
        tap.await_true(lambda: sum(panel["online"] for panel in self.daemon.status("panels")) ==
                       self.sim.truth()["total"])

    def urbus(self, *arguments, status=0):
        result = self.daemon.urbus("panel", *arguments, stdin=subprocess.DEVNULL)
        self.assertEqual(result.returncode, status, result.stderr)
        return result.stdout + result.stderr

    def with_line(self, **options):
        self.simulate(**options)
        self.call("itinerary", itinerary=27, text="27 Sol")
        self.call("mode", mode="information")

    def problem(self):
        return self.call("show").get("problem", "")

    def restart(self, sql="SELECT 1"):
        self.daemon.stop(signal.SIGKILL)
        with contextlib.closing(sqlite3.connect(self.daemon.store)) as store, store:
            store.execute(sql)
        self.daemon.start()
        self.attach()


class Refusals(Simulated):
    """The wait for an answer is five minutes here, so only what does not wait gets through."""

    def with_full_table(self):
        self.simulate("--table=1")
        self.call("itinerary", itinerary=27, text="27 Sol")
        self.call("mode", mode="information")
        for code in 1, 2, 3:
            self.send("itinerary", itinerary=code, text="L")
        tap.await_true(lambda: self.call("show")["pending"] == 3)

    def test_a_message_passes_ignored_commands(self):
        self.with_full_table()
        self.assertEqual(self.call("message", text="Closed")["state"], "done")
        self.sim.await_panel(rows=[["Closed", ""]])

    def test_estimates_are_shown_and_hidden_past_ignored_commands(self):
        self.with_full_table()
        self.call("estimates", estimates=[{"itinerary": 27, "seconds": 299}])
        self.sim.await_panel(rows=[["27 Sol", "4 min"]])
        self.call("estimates", estimates=[{"itinerary": 27, "seconds": 299}], ttl=1)
        self.sim.await_panel(rows=[])

    def test_a_panel_that_ignores_the_clock_still_gets_its_message(self):
        self.simulate()
        self.sim.tell("refuse 7 0x12", "power-cut 7")
        self.call("message", text="Closed")
        self.sim.await_panel(rows=[["Closed", ""]], connections=2)

    def test_what_is_refused_stays_a_problem_while_it_is_tried_again(self):
        self.simulate(settings="ack_timeout = 300ms\nretries = 1\nretry_interval = 100ms")
        self.sim.tell("refuse 7 0x14")
        self.assert_refused("did not answer", "standby", text="S")
        for _ in range(10):
            self.assertIn("it has not taken standby", self.problem())
            time.sleep(0.05)
        self.sim.tell("refuse 7 0")
        tap.await_true(lambda: not self.problem())

    def test_a_message_comes_before_the_lines_after_a_reconnection(self):
        self.start()
        for code in range(20):
            self.call("itinerary", itinerary=code, text="L")
        self.call("message", text="A")
        self.connect().expect("02 06 15 00 41 03", "02 05 17 00 03")


class Modes(Simulated):
    def test_an_old_message_ends_although_no_mode_was_ordered(self):
        self.simulate()
        self.call("standby", text="S")
        self.call("message", text="Old")
        self.sim.tell("mute 7", "drop 7")
        tap.await_true(lambda: not self.call("show")["online"])
        self.call("message", text="New", minutes=1)
        self.restart("UPDATE panel_items SET time_ms = time_ms - 120000 WHERE kind = 'message'")
        self.sim.tell("unmute 7")
        self.sim.await_panel(rows=[["S", ""]])
        self.assertIsNone(self.call("show")["wanted_mode"])

    def test_an_ordered_mode_is_restored(self):
        self.with_line()
        self.sim.tell("mode 7 standby")
        self.sim.await_panel(mode="information")

    def test_a_panel_that_keeps_leaving_its_mode_is_a_problem(self):
        self.test_an_ordered_mode_is_restored()
        tap.await_true(lambda: not self.call("show")["pending"])
        self.sim.tell("mode 7 standby")
        tap.await_true(lambda: self.problem() == "it is in the mode standby instead of information")

    def test_a_panel_may_be_left_to_change_its_mode(self):
        self.with_line(settings="hold_mode = no")
        self.sim.tell("mode 7 standby")
        tap.await_true(lambda: self.call("show")["mode"] == "standby")
        self.call("clock")
        self.assertEqual((self.sim.panel()["mode"], self.problem()), ("standby", ""))

    def test_a_message_outlasts_the_255_minutes_of_a_panel(self):
        self.simulate("--minute=10")
        self.urbus("message", "7", "Works", "--for", "2d")
        for mode in "message", "standby", "message":
            self.assert_event("mode", mode=mode)

    def test_a_long_message_is_sent_with_a_limit(self):
        self.start()
        self.exchange(self.connect(), ["02 06 15 ff 41 03"], "message", text="A", minutes=3000)


class TimedIncidents(Simulated):
    def setUp(self):
        self.with_line()
        self.urbus("incident", "7", "27", "Works", "--for", "30min")
        self.sim.await_panel(rows=[["27 Sol", "Works"]])

    def restart_with_seconds_left(self, seconds):
        self.restart(f"UPDATE panel_items SET time_ms = {int((time.time() + seconds) * 1000)} "
                     "WHERE kind = 'itinerary' AND time_ms")

    def test_its_end_is_shown_and_kept(self):
        until = self.call("show")["itineraries"][0]["incident_until"]
        self.assertAlmostEqual(datetime.datetime.fromisoformat(until).timestamp(), time.time() + 1800, delta=60)
        self.restart()
        self.sim.await_panel(connections=2, rows=[["27 Sol", "Works"]])
        self.assertEqual(self.call("show")["itineraries"][0]["incident_until"], until)

    def test_it_ends_and_uncovers_the_estimate(self):
        self.restart_with_seconds_left(3)
        self.urbus("estimates", "7", "27=cancelled", "--until-cleared")
        self.sim.await_panel(connections=2, rows=[["27 Sol", "suprimida"]])

    def test_one_that_ended_while_the_daemon_was_away_is_not_restored(self):
        self.restart_with_seconds_left(-1)
        self.sim.await_panel(connections=2, rows=[])
        self.assertIsNone(self.call("show")["itineraries"][0]["incident"])

    def test_it_does_not_outlive_a_stop(self):
        self.daemon.stop()
        self.sim.await_panel(rows=[])

    def test_giving_it_without_a_time_makes_it_last(self):
        self.urbus("incident", "7", "27", "Works")
        self.assertNotIn("incident_until", self.call("show")["itineraries"][0])

    def test_a_time_needs_an_incident(self):
        self.assertIn("minutes goes with an incident", self.urbus("incident", "7", "27", "", "--for", "1h", status=2))


class Estimates(Simulated):
    def shown(self, *estimates):
        self.with_line()
        self.urbus("estimates", "7", *estimates)
        return self.call("show")["display"]

    def test_the_soonest_is_shown(self):
        self.assertEqual(self.shown("27=cancelled", "27=14min", "27=2min", f"27={LATER}"), "27 Sol: 2 min")

    def test_a_time_of_day_may_be_the_soonest(self):
        soon = time_of_day(3)
        self.assertEqual(self.shown(f"27={time_of_day(-5)}", "27=14min", f"27={soon}"), f"27 Sol: {soon}")

    def test_a_time_that_has_passed_comes_down(self):
        self.shown("27=4min")
        self.sim.await_panel(rows=[["27 Sol", "4 min"]])
        self.urbus("estimates", "7", f"27={time_of_day(-1)}", "--ttl", "1h")
        self.sim.await_panel(rows=[])

    def test_a_cancellation_lasts_until_it_is_cleared(self):
        self.shown("27=cancelled", "--until-cleared", "--ttl", "1s")
        self.restart()
        time.sleep(1.2)
        self.sim.await_panel(connections=2, rows=[["27 Sol", "suprimida"]])
        self.urbus("estimates", "7", "27=clear")
        self.restart()
        self.sim.await_panel(connections=3, rows=[])
        self.assertEqual(self.call("show")["display"], "")

    def count_down(self, settings):
        self.with_line(settings=settings)
        self.urbus("estimates", "7", "27=290s")
        while self.events.event("panel.display")["display"] != "27 Sol: 4 min":
            pass
        self.urbus("estimates", "7", "27=230s")

    def test_countdowns_are_events(self):
        self.count_down("")
        self.assert_event("display", display="27 Sol: 3 min")

    def test_countdowns_can_be_kept_out_of_the_database(self):
        self.count_down("countdown_events = no")
        self.sim.await_panel(rows=[["27 Sol", "3 min"]])
        self.assertEqual(self.call("show")["display"], "27 Sol: 3 min")
        self.urbus("estimates", "7", "27=cancelled")
        self.assert_event("display", display="27 Sol: cancelled")

    def test_a_small_bare_number_gets_a_warning(self):
        self.with_line()
        self.assertIn("27=4 means 4 seconds", self.urbus("estimates", "7", "27=4"))
        self.assertEqual(self.urbus("estimates", "7", "27=4s"), "queued\n")


class Fleet(Simulated):
    def test_two_panels_with_one_code(self):
        self.simulate()
        Simulator(self, self.port, 7)
        self.assert_event("duplicate")
        self.assertRegex(self.problem(), "duplicate code.* from 127.0.0.1:.* and 127.0.0.1:")

    def dead_panel(self):
        self.with_line(codes="7-8")
        self.call("itinerary", itinerary=27, incident="Obras")
        self.call("parameter", name="brightness", value=40)
        self.call("standby", panel=8, text="Spare")
        self.sim.tell("off 7")
        tap.await_true(lambda: not self.call("show")["online"])

    def assert_replaced(self):
        wanted = {"panel": 7, "rows": [["27 Sol", "Obras"]], "brightness": 40, "standby": ""}
        tap.await_true(lambda: wanted.items() <= self.sim.truth("all")["panels"][1].items())
        self.restart()
        self.assertEqual([panel["panel"] for panel in self.daemon.status("panels")], [7])

    def test_a_spare_takes_over(self):
        self.dead_panel()
        self.assertEqual(self.urbus("replace", "7", "city/8", "-y"), "done\n")
        self.assert_replaced()

    def test_a_spare_that_comes_later_takes_over(self):
        self.dead_panel()
        self.sim.tell("off 8")
        tap.await_true(lambda: not self.call("show", panel=8)["online"])
        self.assertIn("pending", self.urbus("replace", "7", "8", "-y"))
        self.restart()
        self.sim.tell("on 8")
        self.assert_replaced()

    def test_a_spare_may_restart_without_acknowledging_its_code(self):
        self.start()
        self.call("standby", text="S")
        self.call("replace", spare=0)
        self.connect("02 06 10 00 00 03").expect("02 06 11 00 07 03", acknowledge=False)
        wire = Wire(self, self.port)
        wire.send("02 06 10 07 00 03")
        wire.clock()
        wire.expect("02 05 14 53 03")
        self.assertEqual(len(self.daemon.status("panels")), 1)

    def test_a_panel_that_is_online_is_not_replaced(self):
        self.simulate(codes="7-8")
        self.assertIn("switch it off first", self.urbus("replace", "7", "8", "-y", status=1))

    def told(self, *arguments):
        return [panel["panel"] for panel in json.loads(self.urbus("--json", *arguments))["panels"]]

    def test_a_message_to_all(self):
        self.simulate(codes="7-9")
        self.assertEqual(self.told("message", "all", "Strike"), [7, 8, 9])
        self.sim.await_panel(9, rows=[["Strike", ""]])
        self.assertEqual(self.told("end-message", "city/all"), [7, 8, 9])
        self.sim.await_panel(9, rows=[])

    def test_a_message_to_a_line(self):
        self.simulate(codes="7-9")
        for panel, code, text in (7, 1, "27 Sol"), (8, 27, "270 Luna"), (9, 500, "27 Norte"):
            self.call("itinerary", panel=panel, itinerary=code, text=text)
        self.assertEqual(self.told("message", "all", "Diverted", "--line", "27"), [7, 9])
        self.assertEqual(self.told("message", "all", "Diverted", "--line", "500"), [9])
        self.assertIn("no panel has the line 2", self.urbus("message", "all", "x", "--line", "2", status=1))

    def test_a_code_that_was_never_seen(self):
        self.simulate()
        self.assertIn("the code 70 has never been seen", self.urbus("standby", "70", "S"))
        self.sim.tell("off 7")
        self.restart()
        self.assertIn("never been seen", self.urbus("clock", "70"))
        self.assertNotIn("never", self.urbus("standby", "7", "S"))


class Texts(Simulated):
    def test_the_text_is_shown_as_it_was_sent(self):
        self.simulate()
        output = self.urbus("message", "7", "¡Feliz Año! ¿Dudas? 25°C 26ºC")
        sent = "Feliz Ano! Dudas? 25C 26C"
        self.assertRegex(output, r"sent as: Feliz Ano! Dudas\? 25C 26C\n.*warning: .* changes words")
        self.assertEqual((self.sim.panel()["message"], self.call("show")["display"]), (sent, sent))

    def test_an_accent_needs_no_warning(self):
        self.simulate()
        self.assertEqual(self.urbus("standby", "7", "Vía"), "done\nsent as: Via\n")

    def test_an_empty_predefined_message_erases_the_old_one(self):
        self.simulate()
        self.urbus("predefined", "7", "1", "Old")
        self.urbus("predefined", "7", "1", "")
        self.assertEqual(self.sim.panel()["predefined"], {"1": {"text": " ", "visible": False}})
        self.restart()
        self.assertIn("was erased", self.urbus("enable", "7", "1", status=1))

    def test_a_parameter_takes_a_unit(self):
        self.simulate()
        self.urbus("parameter", "7", "climate", "1h")
        self.assertEqual(self.sim.panel()["climate"], 60)


tap.main()
