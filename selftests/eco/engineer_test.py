# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The list of detectors, and totals by period."""

import json
import os
import time

import tap
from units import EcoCase, export, iso, pick
from urbusd import RpcError, run

MARCH = 1772323200
LIST = """unit,detector,street,lane,direction,latitude,longitude
1,1,"Gran Vía, 28",1,east,40.4201,-3.7023
1,2,=Alcalá,2,west,,
9,,Castellana,,,,
"""
PLACE = ("street", "lane", "direction", "latitude", "longitude")
GRAN_VIA = ("Gran Vía, 28", "1", "east", 40.4201, -3.7023)


class Places(EcoCase):
    def listing(self, text, keys="", encoding="utf-8"):
        self.start("detectors = detectors.csv\n" + keys, start=False)
        self.file = self.daemon.folder / "detectors.csv"
        self.file.write_text(text, encoding=encoding)

    def serve(self, *arguments, **options):
        self.listing(*arguments, **options)
        self.daemon.start()

    def test_names_are_in_the_status_the_exports_and_the_events(self):
        self.serve(LIST)
        unit, events = self.connect(), self.daemon.subscribe(types=["eco.interval"])
        self.feed(unit, MARCH, 60, [(1, 1)])
        totals = json.loads(self.eco("--json traffic 1 1"))
        self.assertEqual(pick([self.daemon.status("detectors")[0], export(self.daemon)[0], events.event(),
                               totals], *PLACE), [GRAN_VIA] * 4)
        self.assertEqual(pick(self.daemon.status("units"), "street"), [("Gran Vía, 28",), ("Castellana",)])

    def test_a_name_is_no_formula(self):
        self.serve(LIST)
        self.feed(self.connect(), MARCH, 60, [(1, 1)], detector=2)
        self.assertIn(",\"'=Alcalá\",2,west,,\n", self.eco("traffic 1 2"))

    def test_an_expected_unit_that_never_came(self):
        self.serve(LIST)
        self.assertEqual(self.problem(9), "expected, but it has never connected")
        self.assertRaisesRegex(RpcError, "out of the list", self.daemon.call, "eco.forget", unit=9)
        self.connect(9)
        self.assertEqual(self.problem(9), "")

    def test_an_expected_detector_that_never_reports(self):
        self.serve(LIST, "report_timeout = 1h")
        self.feed(self.connect(), int(time.time()) // 3600 * 3600 - 3 * 3600, 3600, [(1, 1), (1, 2), (1, 3)])
        self.await_problem("no reports: detector 2")

    def test_a_reload_reads_the_list_again(self):
        self.serve(LIST)
        self.file.write_text("unit,detector,street\n1,3,Sol\n")
        self.assertTrue(self.daemon.reload(self.config("detectors = detectors.csv")))
        self.assertEqual(pick(self.daemon.status("detectors"), "detector", "street"), [(3, "Sol")])
        self.assertEqual(pick(self.daemon.status("units"), "unit"), [(1,)])

    def test_as_a_spanish_spreadsheet_saves_it(self):
        self.serve("Detectores;;\r\n\r\nStreet;Unit;Detector;Lane;Direction;Position;Notes\r\n"
                   "Gran Vía, 28;1;01;1;east;40,4201 -3,7023;x\r\n;;;;;;\r\n", encoding="utf-16")
        self.assertEqual(pick(self.daemon.status("detectors"), *PLACE), [GRAN_VIA])

    def test_errors_name_their_line(self):
        self.listing("")
        for text, message in [
            ("street\nSol\n", "has no column headed 'unit'"), ("unit\n", "lists no units"),
            ("unit\n0\n", "csv:2: a unit is a number from 1 to 65535"),
            ("unit;lane\n1.000;1\n", "csv:2: a unit is a number"),
            ("unit,detector\n1,17\n", "csv:2: a detector is a number from 1 to 16"),
            ("unit,detector\n1,2\n\n1,2\n", "csv:4: unit 1, detector 2 is listed twice"),
            ("unit,street\n1,Sol, 3\n", "csv:2: more cells than headings"),
            ('unit,street\n1,"Sol\n2,Luna\n', "csv:2: a quote is not closed"),
            ("unit,latitude,longitude\n1,91,0\n", "csv:2: a latitude is decimal degrees"),
            ("unit,latitude\n1,40\n", "csv:2: a longitude is decimal degrees"),
            (f"unit,street\n1,{'x' * 101}\n", "csv:2: a street has up to 100 bytes"),
        ]:
            with self.subTest(message):
                self.file.write_text(text)
                result = run("urbusd", "--check", "-c", self.daemon.path)
                self.assertIn(message, result.stderr)
                self.assertNotEqual(result.returncode, 0)


class Totals(EcoCase):
    def setUp(self):
        self.start()
        self.unit = self.connect()

    def totals(self, options, zone="UTC", columns=("vehicles", "vehicles_per_hour", "occupancy_percent",
                                                   "completeness_percent")):
        lines = self.eco("--json traffic " + options, env={**os.environ, "TZ": zone}).splitlines()
        return pick([json.loads(line) for line in lines], *columns)

    def test_missing_time_is_not_empty_road(self):
        self.feed(self.unit, MARCH, 300, [(10, 3000), (20, 6000), (30, 0), (10, 1500)])
        self.feed(self.unit, MARCH + 2700, 300, [(0, 0)] * 3)
        self.assertEqual(self.totals("--per 15min"),
                         [(60, 240, 10, 100), (10, 120, 5, 33.3), (None, None, None, 0), (0, 0, 0, 100)])
        self.assertEqual(self.totals("--per hour"), [(70, 120, 5, 58.3)])
        self.assertEqual(self.totals("--per day"), [(70, 120, 5, 2.4)])

    def test_a_long_interval_is_shared_out(self):
        self.feed(self.unit, MARCH, 3600, [(100, 36000)])
        self.assertEqual(self.totals("--per 15min"), [(25, 100, 10, 100)] * 4)
        self.assertEqual(self.totals(f"--per 15min --from {iso(MARCH + 2800)} --to {iso(MARCH + 3601)}"),
                         [(25, 100, 10, 100), (None, None, None, 0)])

    def test_faulty_rows_count_as_missing(self):
        self.feed(self.unit, MARCH, 300, [(10, 3000), (999, 1), (10, 65500)])
        self.assertEqual(self.totals("--per 15min"), [(20, 120, 10, 66.6)])
        self.assertEqual(self.totals("", columns=["flags"]), [("chatter bad-occupancy",)])

    def test_a_change_of_interval_counts_no_time_twice(self):
        self.feed(self.unit, MARCH, 60, [(1, 0)] * 5)
        self.feed(self.unit, MARCH, 900, [(10, 0)])
        self.assertEqual(self.totals("--per 15min"), [(15, 60, 0, 100)])

    def test_a_local_day_may_have_23_hours(self):
        self.feed(self.unit, MARCH + 28 * 86400 - 3600, 3600, [(1, n) for n in range(24)])
        self.assertEqual(self.totals("--per day", "CET-1CEST,M3.5.0,M10.5.0/3", ("start", "seconds", "vehicles")),
                         [("2026-03-28T23:00:00Z", 82800, 23), ("2026-03-29T22:00:00Z", 86400, 1)])

    def test_a_detector_without_rows_in_the_range_is_listed(self):
        self.feed(self.unit, MARCH, 60, [(1, 1)])
        self.assertEqual(self.totals("--per day --from 2026-04-01 --to 2026-04-02"), [(None, None, None, 0)])


tap.main()
