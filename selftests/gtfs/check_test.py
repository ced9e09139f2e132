# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The configuration file, and --check."""

import json
import os
import pathlib
import re

import tap
from town import LINE, ZONE, PreviewTest, files, trip
from urbusd import run

os.environ["TZ"] = ZONE
PANEL = "[panel 7]\nstops = A\n"


class CheckTest(PreviewTest):
    def setUp(self):
        super().setUp()
        self.use(files(LINE, trip("t2", "A 10:00:00, B 10:05:00", "r5", "Hospital Norte"),
                       trip("t3", "A 10:00:00, B 10:05:00", "r5", "Hospital Sur")))

    def check(self, text, *options, **more):
        path = self.write("gtfs.conf", f"[gtfs]\ntimetable = gtfs.zip\n{text}\n")
        return run("urbus-gtfs", "-c", path, "--check", *options, **more)


class Good(CheckTest):
    def test_the_output(self):
        result = self.check(PANEL)
        self.assertEqual((result.returncode, result.stderr, result.stdout), (0, "", f"""\
timetable: 9 stop times, from 2020-01-01 to 2099-12-31, in Europe/Madrid
panel 7:
  27 Plaza Mayor
  5 Hospital Norte
  5 Hospital Sur
{self.folder}/gtfs.conf is good
"""))

    def test_a_refusal_in_json(self):
        result = json.loads(self.check("[panel 7]\nstops = 102", "--json").stdout)
        self.assertEqual((result["good"], [error["line"] for error in result["errors"]]), (False, [4]))

    def test_a_machine_in_another_zone(self):
        self.assertIn("time zone is Europe/Madrid", self.check(PANEL, env=os.environ | {"TZ": "UTC"}).stderr)

    def test_a_line_named_as_another_routes_id(self):
        self.use(files(trip("a", "A 10:00:00, B 10:05:00", "1"), trip("b", "A 10:00:00, B 10:05:00", "2"),
                       routes="route_id,route_short_name\n1,2\n2,3\n"))
        self.assertEqual(json.loads(self.check(PANEL + "lines = 2", "--json").stdout)["panels"][0]["rows"],
                         ["2 Plaza Mayor"])

    def test_the_manual_has_every_key(self):
        known = re.findall(r"takes: (.*)", self.check("x = 1\n[panel 7]\nx = 1").stderr)
        keys = set(", ".join(known).split(", "))
        self.assertLessEqual({"timetable", "stops", "alerts_as"}, keys)
        for page in "gtfs.rst", "man/urbus-gtfs.8":
            words = set(re.findall(r"\w+", pathlib.Path("Documentation", page).read_text("utf-8")))
            self.assertEqual(keys - words, set(), page)


ROWS = {
    "lines_by_name_or_id": ("", "lines = r27, 9", ["27 Plaza Mayor"]),
    "lines_left_out": ("exclude_lines = 5", "", ["27 Plaza Mayor"]),
    "destinations": ("", "destinations = hospital\nexclude_destinations = SUR", ["5 Hospital Norte"]),
    "a_panels_name_wins": ("rename_line = 27 -> X", "lines = 27\nrename_line = 27 -> Y", ["Y Plaza Mayor"]),
    "a_line_without_its_name": ("rename_line = 27 ->", "lines = 27", ["Plaza Mayor"]),
    "destinations_that_share_a_row": ("rename_destination = Hospital Norte -> Hospital\n"
                                      "rename_destination = hospital sur -> Hospital", "lines = 5", ["5 Hospital"]),
    "only_whole_words_are_abbreviated": ("abbreviate = May -> M\nabbreviate = Plaza -> Plaza de la",
                                         "lines = 27", ["27 Plaza de la Mayor"]),
    "a_panels_length_wins": ("max_length = 5", "lines = 27\nmax_length = 9", ["27 Plaza"]),
}
WARNINGS = {
    "an_unknown_line": (PANEL + "lines = 27, 72", ":5: warning: the timetable has no line '72'"),
    "an_unknown_destination": ("rename_destination = Plaza -> P\n" + PANEL, "nothing goes .* to 'Plaza'"),
    "two_destinations_cut_alike": (PANEL + "max_length = 10", "both 'Hospital Norte' and 'Hospital Sur'"),
    "a_terminus": ("[panel 7]\nstops = E", "panel 7 has nothing to show"),
    "a_semicolon": ("[panel 7]\nstops = A ; B", "'B' is ignored"),
    "no_panel": ("", "no .panel CODE. section"),
    "a_feed_that_is_missing": ("trip_updates = none.pb\n" + PANEL, "trip_updates: cannot open"),
    "slow_polling": ("trip_updates = none.pb\npoll_period = 2min\n" + PANEL, "predictions will lapse"),
}
ERRORS = {
    "a_misspelt_stop": ("[panel 7]\nstops = A, SLO1", ":4: .*no stop 'SLO1'; did you mean 'SOL1' .Puerta del Sol."),
    "a_stops_name": ("[panel 7]\nstops = banco de espana", "did you mean 'B'"),
    "stops_without_commas": ("[panel 7]\nstops = SOL1 SOL2 E", "put commas between stops"),
    "no_stops": ("[panel 7]", "needs the key 'stops'"),
    "a_code_out_of_range": ("[panel 256]\nstops = A", "a code from 0 to 255"),
    "a_panel_twice": (PANEL + "[panel city/7]\nstops = B", "already begins on line 3"),
    "an_unknown_key": ("trip_update = x", "unknown key 'trip_update'"),
    "a_key_twice": ("timetable = other.zip", "already set on line 2"),
    "an_unknown_section": ("[stop 7]", "the sections are"),
    "a_time_without_a_unit": ("poll_period = 20", "with its unit"),
    "a_renaming_without_an_arrow": ("rename_line = 27: X", "write 'OLD -> NEW'"),
    "an_unknown_effect": ("ignore_effects = detours", "'detours' is no effect"),
    "another_scheme": ("alerts = ftp://127.0.0.1/alerts", "http:// or https://"),
    "a_key_that_goes_nowhere": ("api_key_file = gtfs.zip", "say where the API key goes"),
    "a_key_that_is_missing": ("api_key_header = x-api-key", "there is no api_key_file"),
    "a_key_file_of_several_lines": ("api_key_header = k\napi_key_file = gtfs.conf", "on one line"),
}


class Rows(CheckTest):
    def expect(self, settings, panel, wanted):
        result = json.loads(self.check(f"{settings}\n{PANEL}{panel}", "--json").stdout)
        self.assertEqual(result["panels"], [{"panel": "7", "rows": wanted}])


class Warnings(CheckTest):
    def expect(self, text, message):
        result = self.check(text)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stderr, message)


class Errors(CheckTest):
    def expect(self, text, message):
        self.assert_refused(self.check(text), message)


for kind, cases in (Rows, ROWS), (Warnings, WARNINGS), (Errors, ERRORS):
    for name, case in cases.items():
        setattr(kind, f"test_{name}", lambda self, case=case: self.expect(*case))

tap.main()
