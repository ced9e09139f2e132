# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""How the command prints what a real daemon has stored, and which times it asks for."""

import json
import os
import pty
import subprocess
import unittest

import tap
from urbusd import PATIENCE, STORE_VERSION_1, Daemon, free_port, restore, run

UTF8 = {**os.environ, "LC_ALL": "C.UTF-8"}
ROWS = """
DELETE FROM events;
INSERT INTO events VALUES (1, 5, 'test', '{"text": "x\\" admin=\\"yes", "empty": "", "short": 0.1}');
INSERT INTO events VALUES (2, 1000, 'test', '{"short": 0.1, "long": 0.30000000000000004}');
DELETE FROM bay_history;
INSERT INTO bay_history VALUES (0, 'a"b' || char(27) || '[2J', '=1+1', 'free', 'free');
DELETE FROM eco_runs;
INSERT INTO eco_runs VALUES ('ring-road', 1, 1, 1772323200000, 300, 1772323500000, 1772323500000);
INSERT INTO eco_runs VALUES ('ring-road', 1, 1, 1772326800000, 300, 1772327100000, 1772327100000);
"""


class Output(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self, f"retention = off\nevent_retention = off\n[eco ring-road]\nlisten = {free_port()}\n"
                             "[bus main]\ntty = absent\n[zone z]\n[bays all]\nbus = main\nzone = z\nfile = bays.csv\n",
                             start=False)
        (self.daemon.folder / "bays.csv").write_text("bay,address\nEspaña-ñ,0x1c00\nPortugal,0x1c01\n", "utf-8")
        restore(STORE_VERSION_1, self.daemon.store, ROWS)
        self.daemon.start()

    def lines(self, *arguments, env=UTF8):
        result = self.daemon.urbus(*arguments, env=env, encoding="utf-8")
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout.splitlines()

    def test_a_text_cannot_pass_for_fields(self):
        self.assertEqual(self.lines("journal", "-c", 1),
                         ['1 1970-01-01T00:00:00.005Z test text="x\\" admin=\\"yes" empty="" short=0.1'])

    def test_numbers_are_short_but_exact(self):
        short, exact = self.lines("journal", "-c", 2, "--json")
        self.assertIn('"short":0.1}', short)
        self.assertEqual(json.loads(exact), {"seq": 2, "time": "1970-01-01T00:00:01Z", "type": "test",
                                             "short": 0.1, "long": 0.1 + 0.2})

    def test_columns_count_characters(self):
        self.assertEqual([line[:11] for line in self.lines("status", "bays")],
                         ["BAY       Z", "España-ñ  z", "Portugal  z"])

    def test_csv_is_exact_in_a_file_and_harmless_on_a_terminal(self):
        export = "export", "bays", "--to", "2000-01-01"
        self.assertIn('"a""b\x1b[2J","\'=1+1"', self.lines(*export)[1])
        master, slave = pty.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        subprocess.run(["urbus", "-s", self.daemon.socket, *export], stdout=slave, timeout=PATIENCE, check=True)
        with open(master, "rb", closefd=False) as screen:
            screen.readline()
            self.assertIn(b'"a""b\\x1b[2J"', screen.readline())

    def test_a_filter_that_is_not_utf8(self):
        result = self.daemon.urbus("export", "traffic", "--unit", "\udcff", env=UTF8)
        self.assertEqual(result.returncode, 2)
        self.assertIn("is not UTF-8", result.stderr)

    def test_a_time_without_a_zone_is_the_users(self):
        gap = self.lines("eco", "missing", "--json", "--from", "2026-03-01T05:30", "--to", "2026-03-01T06:00",
                         env=UTF8 | {"TZ": "AAA-5"})
        self.assertEqual([(item["from"], item["to"]) for item in json.loads(gap[0])],
                         [("2026-03-01T00:30:00Z", "2026-03-01T01:00:00Z")])

    def test_a_file_with_characters_beyond_unicode(self):
        self.daemon.path.write_bytes(b"[zone \xf4\x90\x80\x80]\n")
        result = run("urbusd", "-c", self.daemon.path, "--check")
        self.assertNotEqual(result.returncode, 0)
        self.assertIn("not a text file", result.stderr)


tap.main()
