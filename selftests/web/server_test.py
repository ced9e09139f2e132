# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""urbus-web's metrics, API and guards."""

import concurrent.futures
import os
import socket
import time
import unittest

import tap
from served import MARKUP, Web, real_site
from stand_in import StandIn, floor, iso, lively_status, lively_usage, seconds_of
from tap import await_true
from urbusd import PATIENCE, Daemon, run


class Case(unittest.TestCase):
    def metrics(self, web):
        text = web.request("/metrics").text
        check = run(f"{os.environ['BUILD']}/selftests/web/promtool", "check", "metrics", input=text)
        self.assertEqual((check.returncode, check.stdout + check.stderr), (0, ""))
        samples = [line.rsplit(" ", 1) for line in text.split("\n") if line[:1] not in "#"]
        self.assertEqual(len(dict(samples)), len(samples))
        return dict(samples)

    def serve(self, status, exports=None, options=()):
        site = StandIn(self, status, exports)
        return site, Web(self, site.path, *options)


class RealDaemon(Case):
    def test_status_metrics_and_traffic(self):
        daemon = real_site(self)
        web = Web(self, daemon.socket)
        self.assertEqual(web.json("status")["bays"], daemon.status("bays"))
        overview = web.json("overview")
        self.assertEqual(overview["maps"],
                         [{"zone": "deck", "names": [MARKUP, "A-2"], "states": "uu",
                           "arrived": [None, None]}])
        self.assertEqual(overview["problems"][0]["names"], ["main"])
        self.assertIn({"part": "bays", "problem": "its bus is down", "count": 2,
                       "names": [MARKUP, "A-2"]}, overview["problems"])

        samples = self.metrics(web)
        for name, value in {
                'urbus_up': "1", 'urbus_bus_up{bus="main"}': "0",
                'urbus_zone_unknown_places{zone="deck"}': "2",
                'urbus_zone_trusted{zone="deck"}': "0", 'urbus_problems{part="bays"}': "2",
                'urbus_unit_online{group="road",unit="4"}': "1",
                'urbus_eco_reports_total{group="road"}': "12",
                'urbus_panel_online{group="city",panel="7"}': "1"}.items():
            self.assertEqual(samples.get(name), value, name)
        self.assertEqual([name for name in samples if name.startswith(
            ("urbus_reading", "urbus_sign_number", "urbus_bus_requests"))], [])

        traffic, counts = web.json("traffic"), {}
        for _, _, detector, start, _, count, *_ in daemon.call("export", name="traffic")["rows"]:
            quarter = int(seconds_of(start) - seconds_of(traffic["from"])) // 900
            counts.setdefault((detector, quarter), []).append(count)
        self.assertEqual({(series["detector"], quarter): value for series in traffic["series"]
                          for quarter, value in enumerate(series["values"]) if value is not None},
                         {key: 12 * sum(some) / len(some) for key, some in counts.items()})
        self.assertEqual(web.json("curves")["series"], [])

    def test_types_and_floor_plans(self):
        daemon = Daemon(self, "[bus b]\ntty = absent\n[zone z]\nfloor_plan = z.png\n"
                        "[bays a]\nbus = b\nzone = z\nfile = bays.csv", start=False)
        (daemon.folder / "bays.csv").write_text("bay,address,type,x,y\nA,0x1c00,electric,60,6.5\n")
        floor(1, 1, daemon.folder / "z.png")
        daemon.start()
        web = Web(self, daemon.socket)
        self.assertEqual(self.metrics(web)['urbus_bay_type_places{zone="z",bay_type="electric"}'], "1")
        self.assertEqual(web.json("plans")["plans"][0]["bays"], [["A", 60, 6.5]])
        self.assertNotIn(str(daemon.folder), web.request("/api/plans").text)
        image = web.request("/api/plan.png?zone=z")
        self.assertEqual((image.headers["Content-Type"], image.body),
                         ("image/png", (daemon.folder / "z.png").read_bytes()))
        self.assertIn("mean_stay_seconds", web.json("parking")["days"]["columns"])

    def test_daemon_comes_and_goes(self):
        daemon = Daemon(self, start=False)
        web = Web(self, daemon.socket)
        self.assertEqual(self.metrics(web), {"urbus_up": "0"})
        self.assertEqual(web.request("/").status, 200)
        self.assertEqual(web.request("/api/traffic").status, 503)
        self.assertIsNone(web.json("status")["time"])
        daemon.start()
        await_true(lambda: "daemon" in web.json("status"))
        daemon.stop()
        await_true(lambda: web.request("/api/status").status == 503)
        self.assertEqual(set(web.json("status")), {"time", "problem"})
        self.assertIn("start urbusd", web.json("status")["problem"])


class Data(Case):
    def test_labels_and_values(self):
        status = lively_status(3, 60)
        status["readings"] = [
            {"meter": "m", "point": 'a"b\\c\nñ', "value": 2 ** 63 - 1, "unit": None},
            {"meter": "m", "point": "t", "value": -0.1, "unit": "°C"},
            {"meter": "m", "point": "lost", "value": None, "unit": "V"}]
        samples = self.metrics(self.serve(status)[1])
        self.assertEqual({name: value for name, value in samples.items() if "_reading" in name}, {
            r'urbus_reading{meter="m",point="a\"b\\c\nñ"}': "9223372036854775807",
            'urbus_reading{meter="m",point="t",unit="°C"}': "-0.1"})
        self.assertEqual(samples['urbus_panel_humidity_ratio{group="city",panel="1"}'], "0.55")
        self.assertNotIn('urbus_panel_humidity_ratio{group="city",panel="4"}', samples)
        self.assertEqual(samples["urbus_daemon_start_time_seconds"], "1772323200")
        self.assertEqual(samples['urbus_problems{part="buses"}'], "1")

    def test_quarters(self):
        start = time.time() // 900 * 900 - 7200
        _, web = self.serve({}, {
            "traffic": [["g", 1, 1, iso(start), 3600, 90], ["g", 1, 2, iso(start), 600, 10],
                        ["g", 1, 2, iso(start + 600), 600, 40],
                        *(["g", 1, 3, iso(start + 10 * n), 10, n] for n in range(90))],
            "curve": [[iso(start + 900 * n), "m", "p", value, "kWh"]
                      for n, value in enumerate([0.07, None, 0])]})

        def window(name):
            chart = web.json(name)
            first = int(start - seconds_of(chart["from"])) // 900
            self.assertFalse(chart["truncated"])
            return {series.get("detector"): series["values"][first - 1:first + 5]
                    for series in chart["series"]}

        self.assertEqual(window("traffic"), {1: [None, 90, 90, 90, 90, None],
                                             2: [None, 120, 240, None, None, None],
                                             3: [None, 16020, None, None, None, None]})
        self.assertEqual(window("curves"), {None: [None, 0.07, None, 0, None, None]})

    def test_parking_comes_whole_from_its_pages(self):
        usage = lively_usage(["a", "b"])
        parking = self.serve({}, usage)[1].json("parking")
        self.assertEqual([parking[part]["rows"] for part in ("hours", "days")], list(usage.values()))

    def test_too_many_series(self):
        start = iso(time.time() - 3600)
        _, web = self.serve({}, {"traffic": [["g", n, 1, start, 60, 1] for n in range(5001)]})
        chart = web.json("traffic")
        self.assertEqual((len(chart["series"]), chart["truncated"]), (5000, True))

    def test_many_different_problems_are_all_counted(self):
        _, web = self.serve({"bays": [{"bay": str(n), "problem": str(n)} for n in range(150)]})
        problems = web.json("overview")["problems"]
        self.assertEqual([problem["count"] for problem in problems], [1] * 100 + [50])
        self.assertEqual(len(problems[-1]["names"]), 12)

    def test_viewers_share_the_status(self):
        site, web = self.serve(lively_status(3, 60))
        self.assertEqual(site.calls, [])
        began = time.monotonic()
        with concurrent.futures.ThreadPoolExecutor(16) as pool:
            replies = list(pool.map(web.request, ["/metrics", "/api/status", "/api/overview"] * 30))
        self.assertEqual({reply.status for reply in replies}, {200})
        self.assertLessEqual(len(site.calls) - 1, 1.01 + time.monotonic() - began)
        self.assertEqual(site.calls.count("status.describe"), 1)

    def test_stuck_daemon(self):
        site, web = self.serve({})
        site.is_mute = True
        self.assertIn("does not answer", web.json("status")["problem"])


class Guards(Case):
    def test_methods_paths_and_headers(self):
        site, web = self.serve({})
        for method in ("POST", "PUT", "DELETE", "OPTIONS"):
            reply = web.request("/api/status", method)
            self.assertEqual((reply.status, reply.headers["Allow"]), (405, "GET, HEAD"))
        self.assertEqual(site.calls, [])
        for path in ("/missing", "/api/", "/page/app.js"):
            self.assertEqual(web.request(path).status, 404)
        head = web.request("/", "HEAD")
        self.assertEqual(int(head.headers["Content-Length"]), len(web.request("/").text.encode()))
        self.assertIn("default-src 'none'", head.headers["Content-Security-Policy"])
        self.assertNotIn("unsafe", head.headers["Content-Security-Policy"])

    def test_only_a_png_that_the_daemon_names_is_served(self):
        site, web = self.serve({})
        folder = site.path.parent
        (folder / "text").write_text("not a drawing")
        os.mkfifo(folder / "pipe")
        floor(1, 1, folder / "huge")
        os.truncate(folder / "huge", 17 << 20)
        names = {"text": "not a PNG", "pipe": "not a PNG", "huge": "16 MiB", "gone": "not there"}
        site.plans = {name: {"image": str(folder / name), "bays": []} for name in names}
        for plan in web.json("plans")["plans"]:
            self.assertIn(names[plan["zone"]], plan["problem"])
        for query in "", "?zone", "?zone=other", *(f"?zone={name}" for name in names):
            self.assertEqual(web.request(f"/api/plan.png{query}").status, 404)

    def test_host_header(self):
        _, web = self.serve({}, options=("--host", "site.example"))
        for host in ("localhost", "LOCALHOST:9", "127.0.0.1:80", "[::1]:8485", "Site.example:443"):
            self.assertEqual(web.request("/metrics", Host=host).status, 200, host)
        for host in ("other.example", "localhost.example", "127.0.0.1.example:80", "site", "[",
                     ":1", "site.example.example", "a" * 300):
            self.assertEqual(web.request("/metrics", Host=host).status, 403, host)

    def test_allowlist(self):
        _, web = self.serve({}, options=("--allow", "::1"))
        self.assertRaises(ConnectionError, web.request, "/")

    def test_connection_limit(self):
        _, web = self.serve({})
        idle = [self.enterContext(socket.create_connection(("127.0.0.1", web.port), PATIENCE))
                for _ in range(256)]
        self.assertRaises(ConnectionError, web.request, "/")
        for connection in idle:
            connection.close()

        def is_served():
            try:
                return web.request("/").status == 200
            except ConnectionError:
                return False

        await_true(is_served)

    def test_bad_options(self):
        site, web = self.serve({})
        for options, status, words in [(["-l", web.port], 1, "already in use"),
                                       (["-l", "nowhere"], 2, "--listen takes"),
                                       (["-l", web.port, "--allow", "x"], 2, "--allow takes")]:
            result = run("urbus-web", "-s", site.path, *options)
            self.assertEqual(result.returncode, status)
            self.assertIn(words, result.stderr)


tap.main()
