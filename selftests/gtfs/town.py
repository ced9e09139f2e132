# SPDX-License-Identifier: GPL-2.0-only
"""A small town's timetable, and the preview of it."""

import datetime
import json
import os
import pathlib
import sys
import tempfile
import unittest
import zoneinfo

from urbusd import run

sys.path.append("tools/transit")
import transit  # noqa: E402

# The servers are on loopback, where no proxy can reach them.
os.environ["no_proxy"] = "127.0.0.1"

ZONE = "Europe/Madrid"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
STOPS = """stop_id,stop_name,stop_code,location_type,parent_station
A,Atocha,101,,
B,Banco de España,102,,
C,Cibeles,103,,
D,Delicias,104,,
E,Embajadores,105,,
SOL,Puerta del Sol,,1,
SOL1,Puerta del Sol,,0,SOL
SOL2,Puerta del Sol,,0,SOL
"""
FILES = {
    "agency.txt": f"agency_id,agency_name,agency_timezone,agency_lang\nEMT,Buses,{ZONE},es\n",
    "stops.txt": STOPS,
    "routes.txt": "route_id,agency_id,route_short_name,route_long_name,route_type\n"
                  "r27,EMT,27,Castellana,3\nr5,EMT,5,Centro,3\nrC,EMT,,Circular,0\n",
    "calendar.txt": transit.EVERY_DAY,
}


def at(clock, day="2026-06-10", zone=ZONE):
    """By default on a Wednesday."""
    time = datetime.datetime.fromisoformat(f"{day}T{clock}")
    return int(time.replace(tzinfo=time.tzinfo or zoneinfo.ZoneInfo(zone)).timestamp())


def trip(name, calls, route="r27", headsign="Plaza Mayor", service="all", direction=0):
    """`calls` is as in "A 10:00:00, B 10:05:00/10:06:00, C -". Sequences are 10, 20 and so on."""
    rows = ""
    for number, call in enumerate(calls.split(", "), 1):
        stop, times = call.split()
        arrival, _, departure = times.strip("-").partition("/")
        rows += f"{name},{arrival},{departure or arrival},{stop},{10 * number}\n"
    return f"{name},{route},{service},{headsign},{direction}\n", rows


LINE = trip("t1", "A 10:00:00, B 10:05:00, C 10:10:00, D 10:15:00, E 10:20:00")


def files(*trips, **others):
    """The others replace files, and are named without their .txt."""
    trips = trips or [LINE]
    return FILES | {
        "trips.txt": "trip_id,route_id,service_id,trip_headsign,direction_id\n" +
                     "".join(row for row, _ in trips),
        "stop_times.txt": CALLS + "\n" + "".join(rows for _, rows in trips),
    } | {f"{name}.txt": text for name, text in others.items()}


class PreviewTest(unittest.TestCase):
    def setUp(self):
        self.folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.use(files())

    def use(self, contents):
        self.write("gtfs.zip", transit.archive(contents))

    def write(self, name, data):
        (self.folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return self.folder / name

    def preview(self, stops="A", *options, now=at("09:50"), updates=None, alerts=None):
        """A feed is its entities, or its bytes."""
        for option, given in ("--trip-updates", updates), ("--alerts", alerts):
            if given is not None:
                data = given if isinstance(given, bytes) else transit.feed(now, *given)
                options += option, self.write(option[2:], data)
        return run("urbus-gtfs", "preview", "--timetable", self.folder / "gtfs.zip", "--at", now,
                   *options, *stops.split())

    def departures(self, stops="A", *options, **more):
        result = self.preview(stops, "--json", *options, **more)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.warnings = result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    def assert_board(self, stops, wanted, **more):
        """`wanted` is as in "A 10:00:00 live, B 10:05:00 scheduled", in Madrid's time."""
        self.assertEqual(", ".join(
            f"{each['stop']} {datetime.datetime.fromtimestamp(each['time'], zoneinfo.ZoneInfo(ZONE)):%T}"
            f" {each['status']}" for each in self.departures(stops, **more)), wanted)

    def assert_refused(self, result, message):
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertRegex(result.stderr, message)
