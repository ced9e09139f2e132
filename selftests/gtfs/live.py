# SPDX-License-Identifier: GPL-2.0-only
"""urbus-gtfs between a made-up operator's server and a daemon with simulated panels."""

import datetime
import os
import signal
import subprocess
import time
import unittest
import zoneinfo

import town
from simulator import Console
from tap import await_true
from town import transit
from urbusd import PATIENCE, Daemon, free_port, run

# Where it is now about noon, so that no test meets midnight. These names have the sign reversed.
ZONE = f"Etc/GMT{datetime.datetime.now(datetime.timezone.utc).hour - 12:+}"
os.environ["TZ"] = ZONE
time.tzset()


def clock(when):
    return f"{datetime.datetime.fromtimestamp(when, zoneinfo.ZoneInfo(ZONE)):%H:%M}"


class LiveTest(unittest.TestCase):
    """Line 27 leaves A in 20 and in 40 minutes, and line 5 in 30. Panel 7 is at A."""

    def setUp(self):
        self.now = int(time.time())
        self.server = transit.Server()
        self.addCleanup(self.server.stop)
        self.port = free_port()
        self.daemon = Daemon(self, f"[indra city]\nlisten = {self.port}\nreply_timeout = 5min\n")
        self.folder = self.daemon.folder
        self.panels = Console(self, "panel", "--redial", "50", self.port, "7-8")
        self.process = None
        self.addCleanup(lambda: self.process and self.stop())
        self.publish_timetable()
        self.server.publish("/trips")
        self.server.publish("/alerts")

    def trip(self, name, minutes, *more):
        midnight = datetime.datetime.fromtimestamp(self.now).replace(hour=0, minute=0, second=0)
        start = self.now - int(midnight.timestamp()) + 60 * minutes
        return town.trip(name, ", ".join(f"{stop} {transit.day_time(start + 300 * number)}"
                                         for number, stop in enumerate("ABC")), *more)

    def timetable(self, *trips, **others):
        trips = trips or (self.trip("t1", 20), self.trip("t2", 40), self.trip("u1", 30, "r5", "Alcalá"))
        agency = f"agency_id,agency_timezone\nEMT,{ZONE}\n"
        return transit.archive(town.files(*trips, **{"agency": agency} | others))

    def publish_timetable(self, *trips, **others):
        self.server.pages["/gtfs.zip"] = self.timetable(*trips, **others)

    def configure(self, settings="", panels="[panel 7]\nstops = A\n", **locations):
        keys = {"timetable": f"{self.server.url}/gtfs.zip", "trip_updates": f"{self.server.url}/trips",
                "alerts": f"{self.server.url}/alerts", "socket": "control", "state": "gtfs",
                "poll_period": "100ms", "timetable_period": "200ms"} | locations
        self.path = self.folder / "gtfs.conf"
        self.path.write_text("[gtfs]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items()
                                                  if value) + f"{settings}\n{panels}", "utf-8")

    def start(self, *settings, **more):
        self.configure(*settings, **more)
        self.resume()

    def resume(self):
        with open(self.folder / "gtfs.log", "ab") as log:
            self.process = subprocess.Popen(["urbus-gtfs", "-c", self.path], stderr=log)

    def stop(self, number=signal.SIGTERM):
        process, self.process = self.process, None
        process.send_signal(number)
        self.assertEqual(process.wait(PATIENCE), -number if number == signal.SIGKILL else 0, self.log())

    def log(self):
        return (self.folder / "gtfs.log").read_text("utf-8")

    def command(self, *arguments):
        return run("urbus-gtfs", "-c", self.path, *arguments)

    def panel(self, code=7):
        return self.panels.ask(f"truth {code}")["panels"][0]

    def rows(self, code=7):
        return {text: legend for text, legend in self.panel(code)["rows"]}

    def await_value(self, read, is_right):
        try:
            await_true(lambda: is_right(read()))
        except AssertionError:
            self.fail(f"it is still {read()!r}; the log has:\n{self.log()}")

    def await_rows(self, wanted, code=7):
        self.await_value(lambda: self.rows(code), wanted.__eq__)

    def timetable_rows(self, line_27=None):
        return {"27 Plaza Mayor": line_27 or clock(self.now + 1200), "5 Alcala": clock(self.now + 1800)}

    def await_27(self, legend=None):
        self.await_rows(self.timetable_rows(legend))

    def leaves_in(self, minutes, trip="t1"):
        """It shows as that many minutes for the next 55 s."""
        return transit.trip_update(trip, transit.stop_update("A", time=int(time.time()) + 60 * minutes + 55))

    def problems(self):
        return {item["item"]: item["problem"] for item in self.daemon.status("programs")
                if "problem" in item}

    def await_problem(self, item, text):
        self.await_value(self.problems, lambda problems: text in problems.get(item, ""))

    def await_no_problem(self):
        self.await_value(self.problems, {}.__eq__)

    def settle(self, path="/trips", rounds=3):
        """Until the service has acted on what is published now, and the panel has had all of it."""
        asked = lambda: sum(request.startswith(path) for request, _ in self.server.requests)
        before = asked()
        await_true(lambda: asked() >= before + rounds, "downloads")
        self.daemon.call("panel.clock", panel=7)
