# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The part of the daemon's status that client programs report."""

import subprocess
import unittest
import urllib.request

import tap
from urbusd import Daemon, RpcError, free_port

ITEM = {"item": "feed", "state": "live", "updated": "2026-06-10T08:00:00Z"}


class Programs(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self)
        self.events = self.daemon.subscribe(types=["program."])

    def report(self, *items, program="p", ttl=3600):
        self.daemon.call("program.report", program=program, ttl=ttl, items=items)

    def test_the_items(self):
        self.report(ITEM | {"problem": "stale"})
        self.assertEqual(self.daemon.status("programs"), [
            {"program": "p", "item": "process", "state": "running", "updated": None},
            {"program": "p", "problem": "stale"} | ITEM])

    def test_only_a_change_of_problems_is_an_event(self):
        for item in ITEM, ITEM | {"state": "other"}, ITEM | {"problem": "a"}, ITEM | {"problem": "a"}, ITEM:
            self.report(item)
        self.report(program="last")
        self.assertEqual([self.events.event()["program"] for _ in range(4)], ["p", "p", "p", "last"])

    def test_silence_is_a_problem_and_drops_the_items(self):
        self.report(ITEM, ttl=1)
        self.assertEqual([self.events.event()["program"] for _ in range(2)], ["p", "p"])
        item, = self.daemon.status("programs")
        self.assertIn("not running", item["problem"])

    def test_a_program_is_expected_after_a_restart(self):
        self.report(ITEM)
        self.events.event()
        self.daemon.stop()
        self.daemon.start()
        self.assertEqual([(item["program"], item["state"]) for item in self.daemon.status("programs")],
                         [("p", None)])

    def test_unless_it_was_forgotten(self):
        self.report(ITEM)
        self.report(ttl=0)
        self.daemon.stop()
        self.daemon.start()
        self.assertEqual(self.daemon.status("programs"), [])

    def test_bad_items_are_refused(self):
        for items in ([{}], [ITEM, ITEM], [{"item": "a/b"}], [{"item": "process"}], [ITEM | {"program": "q"}],
                      [ITEM | {"problem": 1}], [{"item": f"i{n}"} for n in range(65)]):
            with self.subTest(items[0]), self.assertRaisesRegex(RpcError, "64 well-named items"):
                self.report(*items)

    def test_the_number_of_programs_is_limited(self):
        for number in range(16):
            self.report(program=f"p{number}")
        self.assertRaisesRegex(RpcError, "16 programs", self.report)

    def test_the_page_and_the_metrics_have_a_problem(self):
        self.report(ITEM | {"problem": "stale"})
        port = free_port()
        web = subprocess.Popen(["urbus-web", "-s", self.daemon.socket, "--listen", str(port)],
                               stderr=subprocess.DEVNULL)
        self.addCleanup(web.wait)
        self.addCleanup(web.terminate)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def get(path):
            try:
                return opener.open(f"http://127.0.0.1:{port}/{path}").read().decode()
            except OSError:
                return None

        self.assertIn('"problem":"stale","count":1,"names":["p/feed"]',
                      tap.await_true(lambda: get("api/overview")))
        metrics = get("metrics").splitlines()
        self.assertIn('urbus_problems{part="programs"} 1', metrics)
        self.assertIn('urbus_program_update_time_seconds{program="p",item="feed"} 1781078400', metrics)


tap.main()
