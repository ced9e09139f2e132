# SPDX-License-Identifier: GPL-2.0-only
# selftest: host timeout=400
"""Downloads that fail, timetables that change, and how the problems show."""

import datetime
import gzip
import json
import resource
import signal
import ssl
import threading
import time

import tap
from live import ZONE, LiveTest, clock
from town import transit
from transit import feed, stop_update, trip_update
from urbusd import run

WEEK = transit.EVERY_DAY.splitlines()[0]


def calendar(first, last):
    """In days from today."""
    day = lambda offset: f"{datetime.date.today() + datetime.timedelta(offset):%Y%m%d}"
    return f"{WEEK}\nall,1,1,1,1,1,1,1,{day(first)},{day(last)}\n"


class Feeds(LiveTest):
    def test_a_failure_is_named_and_costs_nothing_else(self):
        silence = threading.Event()
        self.addCleanup(silence.set)
        self.server.publish("/trips", self.leaves_in(4))
        self.start("download_timeout = 1s")
        self.await_27("4 min")
        for page, message in [
                (b"<html>Oops</html>", "an HTML or XML page"),
                (feed(self.now, self.leaves_in(9))[:-2], "cut off or damaged"),
                (lambda request: request.answer(feed(self.now), Content_Length=999), "it was cut off"),
                (lambda request: request.answer(b"", 302, Location="/trips"), "redirect loop"),
                (lambda request: request.answer(b"", 302, Location=(self.folder / "none").as_uri()),
                 "not a valid http or https address"),
                (lambda request: request.answer(b"", 503), "HTTP status 503"),
                (lambda request: request.answer(b"", 403), "check the API key"),
                (lambda request: request.answer(gzip.compress(bytes(33 << 20), 1), Content_Encoding="gzip"),
                 "larger than 32 MiB"),
                (lambda request: silence.wait(), "Timeout")]:
            with self.subTest(message):
                self.server.pages["/trips"] = page
                self.await_problem("trip_updates", message)
                self.assertRegex(self.rows()["27 Plaza Mayor"], "^[34] min$")
        self.server.publish("/trips", self.leaves_in(8))
        self.await_27("8 min")
        self.await_no_problem()

    def test_a_server_that_hangs_holds_up_no_other(self):
        silence = threading.Event()
        self.addCleanup(silence.set)
        self.server.pages["/alerts"] = lambda request: silence.wait()
        self.server.publish("/trips", self.leaves_in(4))
        self.start("download_timeout = 10min")
        self.await_27("4 min")

    def test_https_needs_a_certificate_that_is_trusted(self):
        key, certificate = self.folder / "tls.key", self.folder / "tls.pem"
        run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=127.0.0.1", "-addext",
            "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate)
        context, secure = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), transit.Server()
        self.addCleanup(secure.stop)
        context.load_cert_chain(certificate, key)
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        secure.publish("/trips")
        for setting, warning in ("", "trip_updates: .*certificate"), ("ca_file = tls.pem", "^$"):
            self.configure(setting, trip_updates=secure.url.replace("http", "https") + "/trips")
            self.assertRegex(self.command("--check").stderr, warning)

    def test_retry_after_is_obeyed(self):
        self.server.pages["/trips"] = lambda request: request.answer(b"", 429, Retry_After=600)
        self.start()
        self.await_problem("trip_updates", "limits requests")
        self.settle("/alerts")
        self.assertEqual([path for path, _ in self.server.requests].count("/trips"), 1)

    def test_files_serve_as_well(self):
        (self.folder / "gtfs.zip").write_bytes(self.timetable())
        self.start(timetable="gtfs.zip", trip_updates="trips.pb", alerts=None)
        self.await_problem("trip_updates", "No such file")
        (self.folder / "trips.pb").write_bytes(feed(int(time.time()), self.leaves_in(4)))
        self.await_27("4 min")

    def test_two_feeds_of_trip_updates(self):
        self.server.publish("/trips", self.leaves_in(4))
        self.server.publish("/more", self.leaves_in(9), self.leaves_in(6, "u1"))
        self.start(f"trip_updates = {self.server.url}/more")
        self.await_rows({"27 Plaza Mayor": "4 min", "5 Alcala": "6 min"})

    def test_the_last_good_feed_outlasts_a_restart(self):
        self.server.publish("/trips", self.leaves_in(4))
        self.start()
        self.await_27("4 min")
        self.stop()
        self.await_rows({})
        self.server.pages.clear()
        self.resume()
        self.await_27("4 min")

    def test_trips_that_do_not_match_are_a_problem(self):
        self.server.publish("/trips", *(trip_update(name, stop_update("A", delay=0)) for name in "xy"))
        self.start()
        self.await_problem("trip_updates", "do not match the timetable")
        self.publish_timetable(self.trip("x", 20), self.trip("y", 40))
        self.await_no_problem()


class Keys(LiveTest):
    def setUp(self):
        super().setUp()
        (self.folder / "key").write_bytes(b"\xef\xbb\xbfs3cret/+\r\n")

    def test_in_the_address_and_never_in_a_message(self):
        self.start("api_key_file = key", trip_updates=f"{self.server.url}/gone?token={{key}}")
        self.await_problem("trip_updates", "404")
        self.assertIn("/gone?token=s3cret%2F%2B", dict(self.server.requests))
        self.assertNotIn("s3cret", self.log() + str(self.daemon.status("programs")))

    def test_in_a_header(self):
        for setting, name, value in [("x-api-key", "x-api-key", "s3cret/+"),
                                     ("Authorization: Bearer {key}", "Authorization", "Bearer s3cret/+")]:
            self.configure(f"api_key_file = key\napi_key_header = {setting}")
            self.assertEqual(self.command("--check").returncode, 0)
            self.assertEqual(dict(self.server.requests)["/trips"][name], value)

    def test_a_redirect_to_another_server_goes_without_it(self):
        other = transit.Server()
        self.addCleanup(other.stop)
        other.publish("/trips", self.leaves_in(4))
        self.server.pages["/trips"] = lambda request: request.answer(b"Moved", 302, Location="/here")
        self.server.pages["/here"] = lambda request: request.answer(b"", 307, Location=f"{other.url}/trips")
        self.start("api_key_file = key\napi_key_header = x-api-key")
        self.await_27("4 min")
        self.assertIn("x-api-key", dict(self.server.requests)["/here"])
        self.assertNotIn("x-api-key", other.requests[0][1])


class Timetables(LiveTest):
    def replace(self, data):
        self.start()
        self.await_27()
        self.server.pages["/gtfs.zip"] = data

    def assert_kept_across_a_restart(self, message):
        self.await_problem("timetable", message)
        self.assertEqual(self.rows(), self.timetable_rows())
        self.stop(signal.SIGKILL)
        self.server.publish("/trips", self.leaves_in(4))
        self.resume()
        self.await_27("4 min")
        self.await_problem("timetable", "the last good timetable stays")

    def test_a_new_one_is_taken(self):
        self.replace(self.timetable(self.trip("v", 10, "rC", "Sol")))
        self.await_rows({"Circular Sol": clock(self.now + 600)})

    def test_a_failed_download(self):
        self.replace(lambda request: request.answer(b"", 500))
        self.assert_kept_across_a_restart("HTTP status 500")

    def test_a_bad_one(self):
        self.replace(self.timetable(stop_times=None))
        self.assert_kept_across_a_restart("no stop_times.txt")

    def test_last_years(self):
        self.replace(self.timetable(calendar=calendar(-400, -35)))
        self.assert_kept_across_a_restart("expired")

    def test_another_towns(self):
        self.replace(self.timetable(stops="stop_id\nZ9\n", stop_times=(
            "trip_id,departure_time,stop_id,stop_sequence\nt1,12:00:00,Z9,1\n")))
        self.assert_kept_across_a_restart("no stop 'A'")

    def test_next_weeks_waits_for_its_day(self):
        self.replace(self.timetable(calendar=calendar(7, 90)))
        self.await_value(lambda: (self.folder / "gtfs/timetable.next.zip").exists(), bool)
        self.settle("/gtfs.zip")
        self.assertEqual((self.rows(), self.problems()), (self.timetable_rows(), {}))

    def test_a_full_disk(self):
        self.replace(self.server.pages["/gtfs.zip"])
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (600, resource.RLIM_INFINITY))
        self.await_problem("timetable", "cannot be saved")
        self.assertEqual(self.rows(), self.timetable_rows())
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        self.await_no_problem()

    def test_an_unchanged_one_is_not_downloaded_again(self):
        data, statuses = self.timetable(), []

        def answer(request):
            statuses.append(304 if request.headers["If-None-Match"] == '"v1"' else 200)
            request.answer(data if statuses[-1] == 200 else b"", statuses[-1], ETag='"v1"')

        self.server.pages["/gtfs.zip"] = answer
        self.start()
        self.await_27()
        self.settle("/gtfs.zip")
        self.assertEqual((statuses[:3], self.problems()), ([200, 304, 304], {}))

    def test_one_that_has_expired_is_a_problem(self):
        self.publish_timetable(calendar=calendar(-9, -1))
        self.start()
        self.await_problem("timetable", "expired on")

    def test_a_zone_in_which_the_daemon_would_drop_the_times(self):
        self.publish_timetable(agency=f"agency_timezone\nEtc/GMT{int(ZONE.removeprefix('Etc/GMT')) + 1:+}\n")
        self.start()
        self.await_problem("timetable", "this machine's is not")

    def test_a_missing_stop_is_a_problem_of_its_own(self):
        self.start("", "[panel 7]\nstops = A\n[panel 8]\nstops = SOL3\n")
        self.await_problem("timetable", "no stop 'SOL3'; did you mean 'SOL")
        self.await_27()

    def test_damaged_state_is_replaced(self):
        (self.folder / "gtfs").mkdir()
        for name in "timetable.zip", "history.json", "trip_updates.pb":
            (self.folder / "gtfs" / name).write_bytes(bytes(100))
        self.start()
        self.await_27()
        self.await_no_problem()


class Status(LiveTest):
    def test_a_problem_reaches_urbus_status(self):
        self.server.publish("/trips", age=100)
        self.start()
        self.await_problem("trip_updates", "stale")
        result = self.daemon.urbus("--json", "status", "--problems")
        self.assertIn(("programs", "urbus-gtfs/trip_updates"),
                      [(row["part"], row["name"]) for row in json.loads(result.stdout)])

    def test_an_unknown_group(self):
        self.start("", "[panel town/7]\nstops = A\n")
        self.await_problem("panels", "panel town/7: there is no group 'town'; there are: city")

    def test_a_stopped_service_is_missed_until_it_is_forgotten(self):
        self.start()
        self.await_27()
        self.stop()
        self.await_problem("process", "not running")
        self.assertEqual(self.command("forget").returncode, 0)
        self.assertEqual(self.daemon.status("programs"), [])

    def test_a_second_service_is_refused(self):
        self.start()
        self.await_27()
        result = self.command()
        self.assertEqual(result.returncode, 1)
        self.assertIn("another urbus-gtfs uses", result.stderr)


tap.main()
