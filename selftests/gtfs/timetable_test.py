# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The timetable's rules, and the ways in which agencies save one."""

import json
import random
import struct

import tap
from town import CALLS, LINE, STOPS, PreviewTest, at, files, transit, trip
from urbusd import run

WEEK = transit.EVERY_DAY.splitlines()[0] + "\n"
DATES = "service_id,date,exception_type\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"
LEAVES = "A 10:00:00 scheduled"


class Days(PreviewTest):
    def test_a_weekday_service_runs_on_wednesday(self):
        self.use(files(calendar=WEEK + "all,0,0,1,0,0,0,0,20260101,20261231\n"))
        self.assert_board("A", LEAVES)

    def test_and_not_on_thursday(self):
        self.use(files(calendar=WEEK + "all,0,0,1,0,0,0,0,20260101,20261231\n"))
        self.assert_board("A", "", now=at("09:50", "2026-06-11"))

    def test_the_first_and_last_days_count(self):
        self.use(files(calendar=WEEK + "all,1,1,1,1,1,1,1,20260610,20260610\n"))
        self.assert_board("A", LEAVES)

    def test_a_day_is_removed(self):
        self.use(files(calendar_dates=DATES + "all,20260610,2\n"))
        self.assert_board("A", "")

    def test_a_day_is_added(self):
        self.use(files(calendar=WEEK + "all,0,0,0,0,0,0,1,20260101,20260301\n",
                       calendar_dates=DATES + "all,20260610,1\n"))
        self.assert_board("A", LEAVES)

    def test_dates_without_a_calendar(self):
        self.use(files(calendar=None, calendar_dates=DATES + "all,20260610,1\nall,20260612,1\n"))
        self.assert_board("A", LEAVES)
        self.assert_board("A", "", now=at("09:50", "2026-06-11"))

    def test_a_time_past_24_belongs_to_the_day_before(self):
        self.use(files(trip("n", "A 25:10:00, B 25:20:00"), calendar=None,
                       calendar_dates=DATES + "all,20260610,1\n"))
        self.assert_board("A", "A 01:10:00 scheduled", now=at("01:00", "2026-06-11"))
        self.assertEqual(self.warnings, "")
        self.assert_board("A", "", now=at("01:00"))

    def test_a_time_past_48(self):
        self.use(files(trip("n", "B 20:00:00, A 49:10:00, C 50:00:00"), calendar=None,
                       calendar_dates=DATES + "all,20260610,1\n"))
        self.assert_board("A", "A 01:10:00 scheduled", now=at("01:00", "2026-06-12"))

    def test_the_hour_reaches_into_tomorrow(self):
        self.use(files(trip("n", "A 00:10:00, B 00:20:00")))
        self.assert_board("A", "A 00:10:00 scheduled", now=at("23:30"))

    def test_a_trip_whose_times_wrap_at_midnight(self):
        self.use(files(trip("n", "A 23:55:00, B 00:05:00, C 00:15:00")))
        self.assert_board("A B", "A 23:55:00 scheduled, B 00:05:00 scheduled", now=at("23:50"))

    def test_the_agencys_zone_rules(self):
        self.use(files(agency="agency_timezone\nAsia/Kathmandu\n"))
        self.assertEqual([each["time"] for each in self.departures(now=at("04:00Z"))], [at("04:15Z")])

    def test_when_the_clocks_go_forward_the_day_starts_at_23(self):
        self.use(files(trip("early", "A 00:30:00, B 00:40:00")))
        self.assertEqual([each["time"] for each in self.departures(now=at("22:00Z", "2026-03-28"))],
                         [at("22:30Z", "2026-03-28")])

    def test_when_the_clocks_go_back_the_day_starts_at_1(self):
        self.use(files(trip("early", "A 00:30:00, B 00:40:00")))
        self.assertEqual([each["time"] for each in self.departures(now=at("23:00Z", "2026-10-24"))],
                         [at("23:30Z", "2026-10-24")])

    def test_after_either_change_the_clock_is_right(self):
        for day in "2026-03-29", "2026-10-25":
            self.assert_board("A", LEAVES, now=at("09:50", day))

    def test_an_expired_timetable_is_named(self):
        self.use(files(calendar=WEEK + "all,1,1,1,1,1,1,1,20260101,20260609\n"))
        self.assert_board("A", "")
        self.assertIn("expired on 2026-06-09", self.warnings)


class Calls(PreviewTest):
    def test_what_a_departure_has(self):
        self.assertEqual(self.departures(), [{
            "stop": "A", "route": "27", "headsign": "Plaza Mayor", "time": 1781078400,
            "status": "scheduled", "scheduled": 1781078400, "station": None, "route_id": "r27",
            "trip_id": "t1", "added": False, "approximate": False, "alert": None}])

    def test_the_table(self):
        self.assertEqual(self.preview("B A").stdout,
                         "TIME      IN      STOP  LINE  DESTINATION  STATUS\n"
                         "10:00:00  10 min  A     27    Plaza Mayor  scheduled\n"
                         "10:05:00  15 min  B     27    Plaza Mayor  scheduled\n")

    def test_only_the_next_hour(self):
        self.assert_board("A B C", "A 10:00:00 scheduled", now=at("09:04"))
        self.assert_board("A B", "B 10:05:00 scheduled", now=at("10:00:01"))

    def test_the_last_stop_is_no_departure(self):
        self.assert_board("E", "")

    def test_the_departure_counts_and_not_the_arrival(self):
        self.use(files(trip("t", "B 09:40:00, A 09:45:00/10:00:00, C 10:10:00")))
        self.assert_board("A", LEAVES)

    def test_a_loop_leaves_twice_and_then_ends(self):
        self.use(files(trip("t", "A 10:00:00, B 10:05:00, A 10:10:00, C 10:15:00, A 10:20:00")))
        self.assert_board("A", LEAVES + ", A 10:10:00 scheduled")

    def test_a_station_has_its_platforms(self):
        self.use(files(trip("a", "SOL1 10:00:00, B 10:05:00"), trip("b", "SOL2 10:01:00, B 10:05:00")))
        self.assert_board("SOL", "SOL1 10:00:00 scheduled, SOL2 10:01:00 scheduled")
        self.assert_board("SOL2", "SOL2 10:01:00 scheduled")

    def test_blank_times_are_spread_evenly(self):
        self.use(files(trip("t", "A 10:00:00, B -, C -, D 10:09:00/10:30:00, E 10:40:00")))
        self.assert_board("B C", "B 10:03:00 scheduled, C 10:06:00 scheduled")

    def test_or_by_distance(self):
        self.use(files(stop_times=CALLS + ",shape_dist_traveled\nt1,10:00:00,10:00:00,A,1,0\n"
                                          "t1,,,B,2,900\nt1,10:10:00,10:10:00,C,3,1000\n"))
        self.assert_board("B", "B 10:09:00 scheduled")

    def test_a_stop_without_pickup(self):
        self.use(files(stop_times=CALLS + ",pickup_type\nt1,10:00:00,10:00:00,A,1,0\n"
                                          "t1,10:05:00,10:05:00,B,2,1\nt1,10:10:00,10:10:00,C,3,\n"))
        self.assert_board("A B", LEAVES)

    def test_a_stops_headsign_wins(self):
        self.use(files(stop_times=CALLS + ",stop_headsign\nt1,10:00:00,10:00:00,A,1,\n"
                                          "t1,10:05:00,10:05:00,B,2,Sol\nt1,10:10:00,10:10:00,C,3,\n"))
        self.assertEqual([each["headsign"] for each in self.departures("A B")], ["Plaza Mayor", "Sol"])

    def test_without_names_the_long_name_and_the_last_stop_serve(self):
        self.use(files(trip("t", "A 10:00:00, B 10:05:00", route="rC", headsign="")))
        self.assertEqual([(each["route"], each["headsign"]) for each in self.departures()],
                         [("Circular", "Banco de España")])

    def test_frequencies_end_before_their_end_time(self):
        self.use(files(frequencies=FREQUENCIES + "t1,06:00:00,06:20:00,600,1\n"
                                                 "t1,06:20:00,06:50:00,900,1\n"))
        self.assert_board("B", "B 06:05:00 scheduled, B 06:15:00 scheduled, B 06:25:00 scheduled, "
                               "B 06:40:00 scheduled", now=at("06:02"))

    def test_a_repeating_trip_does_not_run_at_its_own_times(self):
        self.use(files(frequencies=FREQUENCIES + "t1,06:00:00,06:20:00,600,1\n"))
        self.assert_board("A", "")

    def test_a_headway_is_marked_approximate(self):
        self.use(files(frequencies=FREQUENCIES + "t1,10:00:00,10:20:00,600,\n"))
        self.assertEqual([each["approximate"] for each in self.departures()], [True, True])


def rewrite(change):
    return lambda contents: {name: change(text) for name, text in contents.items()}


def each_cell(form, separator=","):
    return rewrite(lambda text: "".join(separator.join(form % cell for cell in row.split(",")) + "\n"
                                        for row in text.splitlines()))


def each_row(change):
    return rewrite(lambda text: "\n".join(change(text.splitlines())) + "\n")


SAVED = {
    "a_byte_order_mark": rewrite(lambda text: "\ufeff" + text),
    "a_mark_before_quotes": lambda contents: rewrite("\ufeff".__add__)(each_cell('"%s"')(contents)),
    "crlf": rewrite(lambda text: text.replace("\n", "\r\n")),
    "bare_cr": rewrite(lambda text: text.replace("\n", "\r")),
    "no_last_line_end": rewrite(str.rstrip),
    "quotes": each_cell('"%s"'),
    "stray_spaces": each_cell(" %s  "),
    "spaces_around_and_within_quotes": each_cell(' " %s " '),
    "semicolons": each_cell("%s", ";"),
    "empty_rows": rewrite(lambda text: "\n" + text.replace("\n", "\n,,,\n\n") + "\x1a"),
    "unsorted_rows": each_row(lambda rows: rows[:1] + sorted(rows[1:], key=lambda row: row[::-1])),
    "repeated_rows": each_row(lambda rows: rows + rows[1:]),
    "columns_reversed": each_row(lambda rows: [",".join(row.split(",")[::-1]) for row in rows]),
    "more_columns": each_row(lambda rows: [f'"a,\n""b""",{row},' for row in rows]),
    "capital_headings": each_row(lambda rows: [rows[0].upper()] + rows[1:]),
    "hours_of_one_digit": rewrite(lambda text: text.replace(",09:", ",9:")),
    "windows_1252": rewrite(lambda text: text.encode("cp1252")),
    "a_directory": lambda contents: {f"feed 2026/{name}": text for name, text in contents.items()} |
                                    {"__MACOSX/feed 2026/._stop_times.txt": b"\0\5"},
    "an_old_copy_below": lambda contents: {"old/stop_times.txt": "x"} | contents,
}


class Saved(PreviewTest):
    def check(self, change):
        contents = files(LINE, trip("t2", "C 09:55:00, B -, A 10:07:00, E 10:30:00", "r5", "Alcalá"))
        self.use(change(contents))
        self.assertEqual([(each["stop"], each["route"], each["headsign"], each["time"])
                          for each in self.departures("A B")],
                         [("A", "27", "Plaza Mayor", at("10:00")), ("B", "5", "Alcalá", at("10:01")),
                          ("B", "27", "Plaza Mayor", at("10:05")), ("A", "5", "Alcalá", at("10:07"))])
        self.assertEqual(self.warnings, "")

    def test_a_large_shuffled_file_takes_several_passes(self):
        trips = [trip(f"t{n}", ", ".join(f"{'A' if i == n % 99 else 'B'} "
                                         f"{transit.day_time(36000 + n + i)}" for i in range(100)))
                 for n in range(2000)]
        rows = "".join(rows for _, rows in trips).splitlines()
        random.Random(1).shuffle(rows)
        self.use(files(*trips, stop_times="\n".join([CALLS, *rows])))
        self.assertEqual({each["trip_id"]: each["time"] for each in self.departures()},
                         {f"t{n}": at("10:00") + n + n % 99 for n in range(2000)})


for name, how in SAVED.items():
    setattr(Saved, f"test_{name}", lambda self, how=how: self.check(how))


def declared_size(size):
    """The directory of the archive says that stop_times.txt unpacks to so much."""
    data = bytearray(transit.archive(files()))
    struct.pack_into("<I", data, data.rindex(b"stop_times.txt") - 46 + 24, size)
    return bytes(data)


def damaged():
    data = bytearray(transit.archive(files()))
    data[data.index(b"stop_times.txt") + 40] ^= 1
    return bytes(data)


BAD = {
    "an_html_page": (b"<!DOCTYPE html><html>Sign in</html>", "HTML or XML page, not a ZIP"),
    "an_empty_file": (b"", "it is empty"),
    "a_cut_off_archive": (transit.archive(files())[:-40], "cut off"),
    "a_damaged_archive": (damaged(), "stop_times.txt"),
    "an_archive_that_unpacks_too_far": (declared_size(3 << 30), "unpacks to more than 2 GiB"),
    "too_many_files": (files() | {str(n): "" for n in range(1000)}, "more than 1000 files"),
    "two_timetables": ({f"{folder}/{name}": text for name, text in files().items()
                        for folder in ("bus", "rail")}, "several timetables"),
    "no_stop_times": (files(stop_times=None), "no stop_times.txt"),
    "no_trips": (files(trips=None), "no trips.txt"),
    "no_calendar": (files(calendar=None), "no trip runs on any day"),
    "only_a_heading": (files(stop_times=CALLS), "no row for any trip"),
    "a_missing_column": (files(stops="id,stop_name\nA,Atocha\n"), "stops.txt has no column stop_id"),
    "an_unknown_zone": (files(agency="agency_timezone\nEurope/Madird\n"), "row 2.*'Europe/Madird'"),
    "a_path_for_a_zone": (files(agency="agency_timezone\nEurope/../UTC\n"), "time zone"),
    "a_date_that_does_not_exist": (files(calendar_dates=DATES + "all,20260231,2\n"),
                                   "calendar_dates.txt, row 2: '20260231' is not a date"),
    "many_bad_times": (files(trip("t", "A 10h00, B 10h05")), "row 2: '10h00' is not a time"),
    "a_headway_of_zero": (files(frequencies=FREQUENCIES + "t1,06:00:00,07:00:00,0,\n"), "headway"),
    "an_open_quote": (files(stops=STOPS + 'F,"Fuente\nG,Goya\n'), "a quote is left open"),
    "a_huge_cell": (files(stops=STOPS + "F," + "x" * 500000), "is a quote left open"),
    "utf_16": (files(stops=STOPS.encode("utf-16")), "stops.txt is not in UTF-8"),
    "a_trip_with_too_many_stops": (files(trip("t", ", ".join(["A 10:00:00"] * 2001))),
                                   "more than 2000 stops"),
}


class Bad(PreviewTest):
    def check(self, contents, message):
        self.write("gtfs.zip", contents if isinstance(contents, bytes) else transit.archive(contents))
        self.assert_refused(self.preview(), message)

    def test_one_bad_row_is_left_out_and_named(self):
        others = [trip(f"u{n}", "D 11:00:00, E 11:05:00") for n in range(9)]
        self.use(files(trip("t", "A 10:00:00, B 10:65:00, C 10:10:00"), *others))
        self.assert_board("A B", LEAVES)
        self.assertIn("stop_times.txt, row 3: '10:65:00' is not a time", self.warnings)


for name, case in BAD.items():
    setattr(Bad, f"test_{name}", lambda self, case=case: self.check(*case))


class Stops(PreviewTest):
    def search(self, *words):
        return run("urbus-gtfs", "stops", "--timetable", self.folder / "gtfs.zip", *words)

    def test_by_words_in_any_case_and_without_accents(self):
        self.assertEqual(self.search("ESPANA", "banco").stdout,
                         "STOP  NAME             CODE  STATION  DEPARTURES\n"
                         "B     Banco de España  102   -        27 Plaza Mayor\n")

    def test_a_station_and_its_platforms(self):
        self.use(files(trip("a", "SOL1 10:00:00, B 10:05:00")))
        self.assertEqual([(stop["stop"], stop["station"], stop["lines"]) for stop in
                          map(json.loads, self.search("--json", "sol").stdout.splitlines())],
                         [("SOL", None, ["27 Plaza Mayor"]), ("SOL1", "SOL", ["27 Plaza Mayor"]),
                          ("SOL2", "SOL", [])])

    def test_a_misspelt_name(self):
        self.assert_refused(self.search("Cibelse"), "did you mean 'C' .Cibeles.")

    def test_a_code_in_place_of_an_id(self):
        self.assert_refused(self.preview("104"), "no stop '104'; did you mean 'D' .Delicias.")

    def test_an_id_in_the_wrong_case(self):
        self.assert_refused(self.preview("sol2"), "did you mean 'SOL2'")

    def test_nothing_like_it(self):
        self.assert_refused(self.preview("987654"), "find its id with 'urbus-gtfs stops NAME'")


tap.main()
