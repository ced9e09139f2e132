# SPDX-License-Identifier: GPL-2.0-only
# selftest: host timeout=400
"""From the feed to the simulated panel's picture."""

import datetime
import signal
import time

import tap
from live import LiveTest, clock
from transit import alert, feed, selector, stop_update, trip_update


class Times(LiveTest):
    def test_the_picture(self):
        self.server.publish("/trips", self.leaves_in(4))
        self.start()
        self.await_27("4 min")
        self.assertRegex("\n".join(self.panels.tell("draw 7")),
                         rf"27 Plaza Mayor +4 min.*\n.*5 Alcala +{clock(self.now + 1800)}")
        self.assertEqual(self.problems(), {})

    def test_a_prediction_counts_down_without_a_new_feed(self):
        self.start()
        self.await_27()
        now = int(time.time())
        self.server.pages["/trips"] = feed(now, trip_update("t1", stop_update("A", time=now + 243)))
        self.await_27("3 min")

    def test_a_new_prediction_replaces_the_timetables_time(self):
        self.start()
        self.await_27()
        self.server.publish("/trips", self.leaves_in(25))
        self.await_27("25 min")

    def test_a_bus_that_is_overtaken(self):
        self.server.publish("/trips", self.leaves_in(50), self.leaves_in(38, "t2"))
        self.start()
        self.await_27("38 min")

    def test_without_a_prediction_nothing_if_so_configured(self):
        self.server.publish("/trips", self.leaves_in(4))
        self.start("without_prediction = nothing")
        self.await_rows({"27 Plaza Mayor": "4 min"})
        self.server.publish("/trips")
        self.await_rows({})

    def test_a_stale_feed_stops_the_countdown(self):
        self.server.publish("/trips", self.leaves_in(4))
        self.start()
        self.await_27("4 min")
        self.server.publish("/trips", self.leaves_in(4), age=100)
        self.await_27()
        self.await_problem("trip_updates", "older than 90s")

    def test_so_does_one_that_freezes(self):
        self.server.publish("/trips", self.leaves_in(4))
        self.start("max_age = 2s")
        self.await_27("4 min")
        self.server.pages["/trips"] = feed(int(time.time()), self.leaves_in(4))
        self.await_27()

    def test_a_feed_from_the_future_is_not_live(self):
        self.server.publish("/trips", self.leaves_in(4), age=-600)
        self.start()
        self.await_problem("trip_updates", "in the future")
        self.await_27()

    def test_an_older_copy_does_not_undo_a_newer(self):
        self.server.publish("/trips", self.leaves_in(4))
        self.start()
        self.await_27("4 min")
        self.server.publish("/trips", self.leaves_in(9), age=30)
        self.settle()
        self.assertEqual(self.rows(), self.timetable_rows("4 min"))

    def test_after_a_cancelled_bus_the_next_is_shown(self):
        self.server.publish("/trips", trip_update("t1", kind="cancelled"))
        self.start()
        self.await_27(clock(self.now + 2400))

    def test_if_none_follows_the_row_says_why(self):
        self.server.publish("/trips", trip_update("t1", kind="cancelled"), trip_update("t2", kind="deleted"),
                            trip_update("u1", stop_update("A", kind="skipped")))
        self.start()
        self.await_rows({"27 Plaza Mayor": "suprimida", "5 Alcala": "desviada"})

    def test_a_cancellation_outlasts_its_feed(self):
        self.server.publish("/trips", trip_update("t1", kind="cancelled"))
        self.start()
        self.await_27(clock(self.now + 2400))
        self.server.publish("/trips", age=100)
        self.await_problem("trip_updates", "stale")
        self.settle()
        self.assertEqual(self.rows(), self.timetable_rows(clock(self.now + 2400)))

    def test_but_can_be_withdrawn(self):
        self.server.publish("/trips", trip_update("t1", kind="cancelled"))
        self.start()
        self.await_27(clock(self.now + 2400))
        self.server.publish("/trips")
        self.await_27()


class Left(LiveTest):
    """The bus of 20 minutes from now leaves early."""

    def leave(self, *updates):
        self.server.publish("/trips", self.leaves_in(1))
        self.start()
        self.await_27("1 min")
        self.server.publish("/trips", trip_update("t1", *updates or [stop_update("A", time=self.now - 5)]))
        self.await_27(clock(self.now + 2400))

    def assert_gone(self, *updates):
        """The other line's countdown shows that the feed has been taken."""
        self.server.publish("/trips", *updates, self.leaves_in(7, "u1"))
        self.await_value(self.rows, lambda rows: rows.get("5 Alcala") == "7 min" and len(rows) == 2)
        self.settle()
        self.assertEqual(self.rows()["27 Plaza Mayor"], clock(self.now + 2400))

    def test_the_feed_forgets_it(self):
        self.leave()
        self.assert_gone()

    def test_the_feed_predicts_it_again(self):
        self.leave()
        self.assert_gone(self.leaves_in(2))

    def test_the_feed_drops_its_stop(self):
        self.leave(stop_update("B", time=self.now + 500))
        self.assert_gone()

    def test_the_feed_drops_it_before_it_is_due(self):
        self.start()
        self.await_27()
        self.server.publish("/trips", trip_update("t1", stop_update("A", time=int(time.time()) + 2)))
        self.await_value(self.rows, lambda rows: rows["27 Plaza Mayor"] != clock(self.now + 1200))
        self.server.publish("/trips")
        self.await_27(clock(self.now + 2400))

    def test_the_service_is_killed(self):
        self.leave()
        self.stop(signal.SIGKILL)
        self.server.publish("/trips")
        self.resume()
        self.assert_gone()


class Texts(LiveTest):
    def check(self, settings, panel, wanted):
        self.start(settings, f"[panel city/7]\nstops = A\n{panel}\n")
        self.await_value(self.rows, lambda rows: sorted(rows) == wanted)

    def test_a_line_is_chosen(self):
        self.check("", "lines = 5", ["5 Alcala"])

    def test_names_are_changed_and_shortened(self):
        self.check("rename_line = 5 -> L5\nabbreviate = plaza -> Pza.\nmax_length = 10", "",
                   ["27 Pza. Ma", "L5 Alcala"])

    def test_the_soonest_rows_are_kept(self):
        self.check("", "max_rows = 1", ["27 Plaza Mayor"])

    def test_each_panel_has_its_own_stops(self):
        self.start("", "[panel 7]\nstops = A, B\n[panel 8]\nstops = B\n")
        self.await_27()
        self.await_rows({"27 Plaza Mayor": clock(self.now + 1500), "5 Alcala": clock(self.now + 2100)}, 8)


class Alerts(LiveTest):
    WORKS = alert({"en": "Road works", "es": "Obras"}, selector(route="r27"))
    STRIKE = alert("Strike today", selector(agency="EMT"))

    def test_a_lines_alert_is_an_incident(self):
        self.server.publish("/alerts", self.WORKS)
        self.start("language = es")
        self.await_27("Obras")
        self.server.publish("/alerts")
        self.await_27()

    def test_an_incident_ends_by_itself_unless_it_is_renewed(self):
        def end():
            return next(row["incident_until"] for row in self.daemon.call("panel.show", panel=7)["itineraries"]
                        if row["incident"])

        self.server.publish("/alerts", self.WORKS)
        self.start()
        self.await_27("Road works")
        self.stop(signal.SIGKILL)
        first = end()
        self.assertAlmostEqual(datetime.datetime.fromisoformat(first).timestamp(), time.time() + 1800, delta=120)
        self.resume()
        self.await_value(end, lambda renewed: renewed > first)

    def test_those_of_the_agency_and_the_stop_are_a_message(self):
        self.server.publish("/alerts", self.STRIKE, alert("Use stop 9", selector(stop="A"), severity=4),
                            alert("Elsewhere", selector(stop="B")))
        self.start()
        self.await_rows({"Use stop 9 / Strike today": ""})
        self.server.publish("/alerts")
        self.await_27()

    def test_all_as_messages(self):
        self.server.publish("/alerts", self.WORKS, alert("Not here", selector(route="rC")))
        self.start("alerts_as = messages")
        self.await_rows({"Road works": ""})

    def test_all_as_incidents(self):
        self.server.publish("/alerts", self.STRIKE)
        self.start("alerts_as = incidents")
        self.await_rows({"27 Plaza Mayor": "Strike today", "5 Alcala": "Strike today"})

    def test_a_period_ends_without_a_new_feed(self):
        self.start()
        self.await_27()
        now = int(time.time())
        self.server.pages["/alerts"] = feed(now, alert("Soon", selector(route="r27"), periods=[(now + 2, None)]),
                                            alert("Now", selector(route="r27"), periods=[(None, now + 2)]))
        self.await_27("Soon")

    def test_the_operators_message_stays_and_then_the_alert_comes(self):
        self.daemon.call("panel.message", panel=7, text="Evacuate")
        self.server.publish("/alerts", self.STRIKE)
        self.start()
        self.await_value(self.panel, lambda panel: len(panel["itineraries"]) == 2)
        self.settle("/alerts")
        self.assertEqual(self.rows(), {"Evacuate": ""})
        self.daemon.call("panel.end-message", panel=7)
        self.await_rows({"Strike today": ""})

    def test_an_alerts_end_does_not_end_the_operators_message(self):
        self.server.publish("/alerts", self.STRIKE)
        self.start()
        self.await_rows({"Strike today": ""})
        self.daemon.call("panel.message", panel=7, text="Evacuate")
        self.server.publish("/alerts")
        self.settle("/alerts")
        self.stop()
        self.assertEqual(self.daemon.call("panel.show", panel=7)["message"], "Evacuate")

    def test_the_operators_incident_stays(self):
        self.start()
        self.await_27()
        self.daemon.call("panel.itinerary", panel=7, itinerary=60000, incident="Suspended")
        self.server.publish("/alerts", self.WORKS, alert("Late", selector(route="r5")))
        self.await_rows({"27 Plaza Mayor": "Suspended", "5 Alcala": "Late"})

    def test_the_operators_mode_stays(self):
        self.daemon.call("panel.mode", panel=7, mode="presentation")
        self.server.publish("/alerts", self.STRIKE)
        self.start()
        self.await_value(self.panel, lambda panel: len(panel["itineraries"]) == 2)
        self.settle("/alerts")
        self.assertEqual(self.panel()["mode"], "presentation")

    def test_those_that_ended_during_a_crash_come_down(self):
        self.server.publish("/alerts", self.STRIKE, self.WORKS)
        self.start()
        self.await_rows({"Strike today": ""})
        self.stop(signal.SIGKILL)
        self.server.publish("/alerts")
        self.resume()
        self.await_27()


class Life(LiveTest):
    def test_feeds_that_change_nothing_cost_no_frame(self):
        due = int(time.time()) + 295
        self.server.publish("/trips", trip_update("t1", stop_update("A", time=due)))
        self.start()
        self.await_27("4 min")
        self.settle()
        before = self.panel()["commands"]
        for jitter in 0, 25, 5:
            self.server.publish("/trips", trip_update("t1", stop_update("A", time=due + jitter)))
            self.settle()
        # Each wait sets the panel's clock.
        self.assertEqual(self.panel()["commands"] - before, 3)

    def test_a_change_to_two_lines_costs_one_frame(self):
        self.start()
        self.await_27()
        self.settle()
        before = self.panel()["commands"]
        self.server.publish("/trips", self.leaves_in(4), self.leaves_in(6, "u1"))
        self.await_rows({"27 Plaza Mayor": "4 min", "5 Alcala": "6 min"})
        self.assertEqual(self.panel()["commands"] - before, 1)

    def test_stopping_takes_its_rows_down_and_leaves_the_operators(self):
        self.daemon.call("panel.itinerary", panel=7, itinerary=1, text="Tour bus", incident="Full")
        self.server.publish("/trips", self.leaves_in(4))
        self.server.publish("/alerts", alert("Late", selector(route="r5")))
        self.start()
        self.await_rows({"Tour bus": "Full", "27 Plaza Mayor": "4 min", "5 Alcala": "Late"})
        self.stop()
        self.await_rows({"Tour bus": "Full"})

    def test_what_a_killed_run_left_comes_down(self):
        self.start()
        self.await_27()
        self.stop(signal.SIGKILL)
        self.start("exclude_lines = 27")
        self.await_rows({"5 Alcala": clock(self.now + 1800)})

    def test_the_daemon_restarts(self):
        self.start()
        self.await_27()
        self.daemon.stop()
        self.await_rows({})
        self.daemon.start()
        self.await_27()

    def test_the_operator_clears_the_table(self):
        self.start()
        self.await_27()
        self.daemon.call("panel.clear-itineraries", panel=7)
        self.server.publish("/trips", self.leaves_in(4))
        self.await_27("4 min")

    def test_a_mute_panel_holds_up_no_other(self):
        self.await_value(self.panel, lambda panel: panel["clock"])
        self.panels.tell("mute 8")
        self.start("", "[panel 8]\nstops = A\n[panel 7]\nstops = A\n")
        self.await_27()


tap.main()
