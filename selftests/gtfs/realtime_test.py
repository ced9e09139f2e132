# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Trip updates and alerts, as the preview shows them."""

import gzip

import tap
from town import LINE, PreviewTest, at, files, transit, trip
from transit import alert, feed, selector, stop_update, trip_update

FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"
LOOP = trip("t1", "A 10:00:00, B 10:05:00, C 10:10:00, B 10:15:00, D 10:20:00, A 10:25:00")
NIGHT = trip("t1", "A 23:50:00, B 24:20:00, C 24:30:00")
NOW = at("09:50")


class UpdateTest(PreviewTest):
    def check(self, stops, wanted, *updates, now=NOW, **named):
        self.assert_board(stops, wanted, now=now, updates=[trip_update("t1", *updates, **named)])


class Delays(UpdateTest):
    def test_bytes_worked_out_by_hand(self):
        # Version 2.0 at 1781077800; trip t1 leaves its stop 20 late by 90 s.
        data = bytes.fromhex("0a0b 0a03322e30 18a8aea4d106 1213 0a0131 1a0e 0a040a027431"
                             "1206 0814 1a02085a")
        self.assert_board("A B", "A 10:00:00 scheduled, B 10:06:30 live", updates=data)

    def test_an_absolute_time(self):
        self.check("B", "B 10:07:30 live", stop_update("B", time=at("10:07:30")))

    def test_a_time_wins_over_a_delay(self):
        self.check("B", "B 10:07:00 live", stop_update("B", time=at("10:07"), delay=600))

    def test_a_time_of_zero_is_none(self):
        self.check("B", "B 10:06:00 live", stop_update("B", time=0, delay=60))

    def test_an_absolute_time_carries_on_as_a_delay(self):
        self.check("D", "D 10:17:00 live", stop_update("B", time=at("10:07")))

    def test_an_early_bus(self):
        self.check("C", "C 10:08:00 live", stop_update("B", delay=-120))

    def test_an_arrival_alone_moves_the_departure(self):
        self.use(files(trip("t1", "A 10:00:00, B 10:05:00/10:06:00, C 10:10:00")))
        self.check("B", "B 10:09:00 live", stop_update("B", arrival=at("10:08")))

    def test_the_departure_wins_over_the_arrival(self):
        self.check("B C", "B 10:08:00 live, C 10:13:00 live",
                   stop_update("B", arrival_delay=60, delay=180))

    def test_the_example_in_the_specification(self):
        stops = "stop_id\n" + "".join(f"s{n}\n" for n in range(1, 21))
        self.use(files(trip("t1", ", ".join(f"s{n} 10:{2 * n:02}:00" for n in range(1, 21))),
                       stops=stops))
        found = self.departures(stops[8:], updates=[trip_update(
            "t1", stop_update(sequence=30, delay=300), stop_update(sequence=80, delay=60),
            stop_update(sequence=100, kind="no_data"))])
        delays = {each["stop"]: each["time"] - each["scheduled"] if each["status"] == "live" else None
                  for each in found}
        self.assertEqual([delays[f"s{n}"] for n in range(1, 20)],
                         [None] * 2 + [300] * 5 + [60] * 2 + [None] * 10)

    def test_a_delay_carries_through_a_skipped_stop(self):
        self.check("B C", "B 10:05:00 skipped, C 10:12:00 live", stop_update("A", delay=120),
                   stop_update("B", kind="skipped"))

    def test_a_skipped_stop_alone_predicts_nothing(self):
        self.check("C", "C 10:10:00 scheduled", stop_update("B", kind="skipped"))

    def test_a_prediction_resumes_after_no_data(self):
        self.check("B C D", "B 10:05:00 scheduled, C 10:10:00 scheduled, D 10:16:00 live",
                   stop_update("A", delay=120), stop_update("B", kind="no_data", delay=5),
                   stop_update("D", delay=60))

    def test_a_trips_delay_holds_until_a_stops(self):
        self.check("A C", "A 10:01:00 live, C 10:13:00 live", stop_update("C", delay=180), delay=60)

    def test_a_late_bus_is_listed_after_its_time(self):
        self.check("B", "B 11:25:00 live", stop_update("B", delay=4800), now=at("11:00"))

    def test_an_early_bus_that_has_left_is_not(self):
        self.check("B", "", stop_update("B", delay=-120), now=at("10:04"))

    def test_nor_is_one_whose_stop_the_feed_has_dropped(self):
        self.check("B", "", stop_update("C", delay=-120), now=at("10:04"))

    def test_nor_one_that_has_ended_its_trip(self):
        self.check("D", "", stop_update("E", arrival=at("10:13")), now=at("10:14"))

    def test_a_delay_at_a_blank_time(self):
        self.use(files(trip("t1", "A 10:00:00, B -, C 10:10:00")))
        self.check("B", "B 10:06:00 live", stop_update("A", delay=60))

    def test_the_last_stop_is_still_no_departure(self):
        self.check("E", "", stop_update("E", time=at("10:22")))

    def test_an_absurd_delay_is_no_prediction(self):
        self.check("B", "B 10:05:00 scheduled", stop_update("B", delay=-2**31))


class Matching(UpdateTest):
    def test_only_a_sequence(self):
        self.check("B C", "B 10:05:00 scheduled, C 10:11:00 live", stop_update(sequence=30, delay=60))

    def test_the_stop_id_wins(self):
        self.check("B C", "B 10:05:00 scheduled, C 10:11:00 live", stop_update("C", 20, delay=60))

    def test_even_if_the_trip_lacks_that_stop(self):
        self.check("B", "B 10:05:00 scheduled", stop_update("SOL1", 20, delay=60))

    def test_a_stop_off_the_usual_way(self):
        self.check("SOL1", "SOL1 10:07:00 live", stop_update("SOL1", time=at("10:07")),
                   stop_update("C", delay=0))

    def test_updates_out_of_order(self):
        self.check("B D", "B 10:06:00 live, D 10:17:00 live", stop_update("D", delay=120),
                   stop_update("B", delay=60))

    def test_in_a_loop_the_sequence_picks_the_call(self):
        self.use(files(LOOP))
        self.check("B", "B 10:05:00 scheduled, B 10:16:00 live", stop_update("B", 40, delay=60))

    def test_or_the_order_of_the_updates(self):
        self.use(files(LOOP))
        self.check("B", "B 10:06:00 live, B 10:17:00 live", stop_update("B", delay=60),
                   stop_update("B", delay=120))

    def test_or_the_next_stop(self):
        self.use(files(LOOP))
        self.check("B", "B 10:14:00 live, B 10:24:00 live", stop_update("B", time=at("10:14")),
                   stop_update("C", time=at("10:19")), now=at("10:10"))

    def test_or_the_time(self):
        self.use(files(LOOP))
        self.check("B", "B 10:16:00 live", stop_update("B", time=at("10:16")), now=at("10:12"))

    def test_or_which_call_is_still_to_come(self):
        self.use(files(LOOP))
        self.check("B", "B 10:16:00 live", stop_update("B", delay=60), now=at("10:12"))

    def test_a_change_of_platform(self):
        self.use(files(trip("t1", "SOL1 10:00:00, B 10:05:00")))
        for update in (stop_update("SOL2", 10, delay=0),
                       stop_update(sequence=10, assigned="SOL2", delay=0)):
            self.check("SOL2", "SOL2 10:00:00 live", update)
            self.check("SOL1", "", update)

    def test_an_update_for_tomorrow_leaves_today(self):
        self.check("B", "B 10:05:00 scheduled", kind="cancelled", date="20260611")

    def test_without_a_date_a_night_bus_is_yesterdays(self):
        self.use(files(NIGHT))
        self.check("B", "B 00:22:00 live", stop_update("B", delay=120), now=at("00:10"))

    def test_without_a_date_it_may_be_tomorrows(self):
        self.use(files(trip("t1", "A 00:10:00, B 00:20:00")))
        self.check("A", "A 00:12:00 live", stop_update("A", delay=120), now=at("23:50"))

    def test_a_night_bus_dated_by_the_calendar(self):
        self.use(files(NIGHT))
        self.check("B", "B 00:22:00 live", stop_update("B", time=at("00:22")), date="20260610",
                   now=at("00:10"))

    def test_a_trip_named_by_its_route_and_start(self):
        self.use(files(LINE, trip("t2", "C 10:00:00, B 10:08:00, A 10:20:00", direction=1)))
        self.assert_board("B", "B 10:05:00 scheduled, B 10:09:00 live", updates=[trip_update(
            None, stop_update("B", delay=60), route="r27", direction=1, start="10:00:00",
            date="20260610")])

    def test_a_run_of_a_repeating_trip(self):
        self.use(files(frequencies=FREQUENCIES + "t1,10:00:00,10:30:00,600,1\n"))
        self.check("B", "B 10:05:00 scheduled, B 10:17:00 live, B 10:25:00 scheduled",
                   stop_update("B", delay=120), start="10:10:00")

    def test_a_vehicle_on_a_headway_takes_the_nearest_slot(self):
        self.use(files(frequencies=FREQUENCIES + "t1,10:00:00,10:30:00,600,0\n"))
        for start in "10:12:00", None:
            self.check("B", "B 10:05:00 scheduled, B 10:18:00 live, B 10:25:00 scheduled",
                       stop_update("B", time=at("10:18"), kind="unscheduled"), start=start,
                       kind="unscheduled")

    def test_two_vehicles_that_bunch(self):
        self.use(files(frequencies=FREQUENCIES + "t1,10:00:00,10:20:00,600,0\n"))
        for starts in ("10:09:00", "10:10:00"), ("10:10:00", "10:09:00"):
            self.assert_board("B", "B 10:05:00 scheduled, B 10:14:00 live, B 10:15:00 live", updates=[
                trip_update("t1", stop_update("B", delay=0), start=start) for start in starts])

    def test_a_trip_that_is_given_twice_leaves_once(self):
        self.assert_board("B", "B 10:06:00 live",
                          updates=[trip_update("t1", stop_update("B", delay=60))] * 2)

    def test_trips_of_another_timetable_are_named(self):
        self.assert_board("A", "A 10:00:00 scheduled",
                          updates=[trip_update("x9", stop_update("A", time=at("10:02")))])
        self.assertIn("do not match the timetable", self.warnings)


class Kinds(UpdateTest):
    EXTRA = [stop_update("A", arrival=at("10:30"), time=at("10:30")),
             stop_update("C", arrival=at("10:40"), time=at("10:40"))]

    def test_cancelled(self):
        self.check("A B", "A 10:00:00 cancelled, B 10:05:00 cancelled", kind="cancelled")

    def test_deleted(self):
        self.check("A B", "", kind="deleted")

    def test_added_and_new(self):
        for kind in "added", "new":
            found = self.departures("A C", now=at("10:20"),
                                    updates=[trip_update("x", *self.EXTRA, kind=kind, route="r5")])
            self.assertEqual([(each["stop"], each["route"], each["headsign"], each["time"],
                               each["status"], each["added"]) for each in found],
                             [("A", "5", "Cibeles", at("10:30"), "live", True)])
            self.assertEqual(self.warnings, "")

    def test_duplicated_leaves_the_original(self):
        self.check("B", "B 10:05:00 scheduled, B 10:36:00 live", stop_update("B", delay=60),
                   kind="duplicated", copy=("t1b", "20260610", "10:30:00"))

    def test_a_duplicate_that_is_also_added_leaves_once(self):
        for name in "t1b", "t1":
            self.assert_board("A", "A 10:30:00 live", now=at("10:20"), updates=[
                trip_update(name, *self.EXTRA, kind="added", start="10:30:00", route="r27"),
                trip_update("t1", *self.EXTRA, kind="duplicated", copy=("t1b", "20260610", "10:30:00"))])

    def test_a_replacement_has_only_its_own_stops(self):
        self.check("A B C", "A 10:30:00 live", *self.EXTRA, kind="replacement", date="20260610")


class Age(PreviewTest):
    def check(self, date, status, warning, stamp=None):
        data = feed(date, trip_update("t1", stop_update("A", delay=0), stamp=stamp))
        self.assert_board("A", f"A 10:00:00 {status}", updates=data)
        self.assertRegex(self.warnings, warning)

    def test_90_s_is_live(self):
        self.check(NOW - 90, "live", "^$")

    def test_91_s_is_not(self):
        self.check(NOW - 91, "scheduled", "older than 90s")

    def test_a_clock_a_little_ahead_is_allowed_for(self):
        self.check(NOW + 15, "live", "^$")

    def test_the_future_is_not(self):
        self.check(NOW + 16, "scheduled", "dated in the future")

    def test_milliseconds(self):
        self.check(NOW * 1000, "scheduled", "dated in the future")

    def test_no_date(self):
        self.check(None, "scheduled", "no timestamp")

    def test_a_trips_date_serves_for_the_headers(self):
        self.check(None, "live", "^$", stamp=NOW - 5)


GOOD = feed(NOW, trip_update("t1", stop_update("A", delay=60)))
BAD = {
    "an_html_page": (b"\n<html><body>503</body></html>", "an HTML or XML page"),
    "json": (b'{"header": {}}', "it is JSON"),
    "gzip": (gzip.compress(GOOD), "a gzip file"),
    "the_timetable": (transit.archive(files()), "a ZIP archive"),
    "nothing": (b"", "it is empty"),
    "a_cut_off_feed": (GOOD[:-3], "cut off"),
    "a_damaged_entity": (GOOD + b"\x12\x02\x1a\x7f", "entity 2 is damaged"),
    "only_changes": (transit.field(1, b"\x10\x01"), "DIFFERENTIAL"),
    "too_many_bytes": (GOOD + bytes(32 << 20), "larger than 32 MiB"),
    "too_many_entities": (GOOD + b"\x12\x00" * 4000000, "unpacks to more than 128 MiB"),
}


class Bad(PreviewTest):
    def test_vehicle_positions(self):
        self.departures(updates=[transit.field(4, b"")])
        self.assertIn("vehicle positions, and no trip updates", self.warnings)

    def test_unknown_fields_are_passed_over(self):
        self.assert_board("A", "A 10:01:00 live", updates=GOOD + transit.field(1001, "extension"))


for name, (data, message) in BAD.items():
    setattr(Bad, f"test_{name}", lambda self, data=data, message=message:
            self.assert_refused(self.preview(updates=data), message))


class Alerts(PreviewTest):
    def setUp(self):
        super().setUp()
        self.use(files(LINE, trip("t2", "SOL1 10:01:00, A 10:02:00, E 10:30:00", "rC", direction=1)))

    def concerned(self, *selectors, **more):
        found = self.departures("A SOL", alerts=[alert("Obras", *selectors, **more)])
        return " ".join(f"{each['trip_id']}@{each['stop']}" for each in found if each["alert"])

    def text(self, texts, *options, **more):
        return self.departures("A", *options, alerts=[alert(texts, selector(stop="A"), **more)])[0]["alert"]

    def test_whom_a_selector_means(self):
        for named, wanted in [({"stop": "A"}, "t1@A t2@A"), ({"stop": "SOL"}, "t2@SOL1"),
                              ({"stop": "SOL2"}, ""), ({"route": "r27"}, "t1@A"),
                              ({"route": "rC", "stop": "A"}, "t2@A"), ({"route": "r27", "stop": "B"}, ""),
                              ({"route": "rC", "direction": 0}, ""), ({"trip": "t1"}, "t1@A"),
                              ({"route_type": 0}, "t2@SOL1 t2@A"), ({"route": "r99"}, ""), ({}, ""),
                              ({"agency": "EMT"}, "t1@A t2@SOL1 t2@A"), ({"agency": "Metro"}, "")]:
            with self.subTest(named):
                self.assertEqual(self.concerned(selector(**named)), wanted)

    def test_periods(self):
        for periods, wanted in [([(NOW, None)], True), ([(NOW + 1, None)], False),
                                ([(None, NOW)], False), ([(None, NOW + 1)], True),
                                ([(1, 2), (NOW - 9, NOW + 9)], True)]:
            with self.subTest(periods):
                self.assertEqual(bool(self.concerned(selector(stop="A"), periods=periods)), wanted)

    def test_languages(self):
        texts = {"fr": "Travaux", "en-GB": "Works", "es": "Obras", "": "Plain"}
        for language, wanted in ("en", "Works"), ("FR", "Travaux"), ("de", "Obras"):
            with self.subTest(language):
                self.assertEqual(self.text(texts, "--language", language), wanted)

    def test_a_broken_lift_does_not_displace_the_times(self):
        self.assertIsNone(self.text("No lift", effect=11))

    def test_the_description_serves_without_a_header(self):
        self.assertEqual(self.text("Obras", as_description=True), "Obras")

    def test_what_a_panel_lacks_is_left_out(self):
        self.assertEqual(self.text("\U0001f6a7 Obras\r\nen\x1b Alcalá "), "Obras en Alcalá")

    def test_another_script_gives_way(self):
        self.assertEqual(self.text({"el": "Έργα 27", "en": "Works"}, "--language", "el"), "Works")

    def test_a_long_text_is_cut_to_a_frame(self):
        self.assertEqual(self.text("€" * 100), "€" * 81 + "...")


tap.main()
