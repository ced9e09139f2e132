#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=600
"""Types the tutorials into a shell, and compares what it prints with the pages.

An "sh" block must succeed. In a "console" block, "..." stands for any lines, and times may differ.
"""

import calendar
import os
import re
import signal
import subprocess
import textwrap
import time
import unittest
from pathlib import Path

import tap

BLOCK = re.compile(r"^\.\. code:: (sh|console)\n\n((?:(?:   .*)?\n)+)", re.M)
TIMES = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z|\b\d?\d:\d\d(:\d\d)?\b|(?<= )\d+ min(?= \|)")
# A terminal draws over these lines.
PROGRESS = re.compile(r"urbus: .*\(\d+%")
ONLY_LOOKS = re.compile(r"urbus (status|list|export)|show$|urbus-gtfs .*(stops|--check)")
END = "-- end of output, status"


def steps(page):
    """Yields each command with its output, or with None if the page shows none."""
    text = Path("Documentation", page).read_text().split("\nOn a real site\n")[0]
    for kind, block in BLOCK.findall(text):
        block = textwrap.dedent(block).strip()
        if kind == "sh":
            yield block, None
            continue
        for step in re.split(r"^\$ ", block, flags=re.M)[1:]:
            command, _, output = step.partition("\n")
            yield command, output


def normal_lines(text):
    lines = TIMES.sub("TIME", text).replace("\a", "").splitlines()
    return [" ".join(line.split()) for line in lines if not PROGRESS.match(line)]


def matches(expected, actual):
    pattern = "".join("(.*\n)*" if line == "..." else re.escape(line + "\n")
                      for line in normal_lines(expected))
    return re.fullmatch(pattern, "".join(line + "\n" for line in normal_lines(actual)))


class Tutorials(unittest.TestCase):
    def setUp(self):
        self.shell = subprocess.Popen(["bash"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                      stderr=subprocess.STDOUT, text=True, start_new_session=True)
        self.addCleanup(self.end_shell)

    def end_shell(self):
        os.killpg(self.shell.pid, signal.SIGTERM)
        subprocess.run(["pkill", "-x", "ldattach"], check=False)
        self.shell.communicate()

    def type(self, command):
        # As a person would, leave what runs in the background a moment.
        time.sleep(2)
        self.shell.stdin.write(f"{{ {command}\n}} </dev/null\necho {END} $?\n")
        self.shell.stdin.flush()
        output = ""
        for line in self.shell.stdout:
            if line.startswith(END):
                return int(line.split()[-1]), output
            output += line
        raise AssertionError(f"the shell ended at {command}: {output}")

    def follow(self, page):
        compared = 0
        for command, expected in steps(page):
            status, output = self.type(command)
            if expected is None:
                self.assertEqual(status, 0, f"{command}\n{output}")
                continue
            for _ in range(10 if ONLY_LOOKS.match(command) else 0):
                if not matches(expected, output):
                    status, output = self.type(command)
            with self.subTest(command):
                self.assertTrue(matches(expected, output), f"it printed:\n{output}")
            compared += 1
        self.assertGreater(compared, 5)

    def test_car_park(self):
        self.follow("tutorial-parking.rst")

    def test_meter(self):
        self.follow("tutorial-meter.rst")

    def test_panel(self):
        # Which bus comes first depends on the time.
        time.clock_settime(time.CLOCK_REALTIME, calendar.timegm((2026, 12, 24, 10, 38, 10)))
        self.follow("tutorial-panel.rst")


tap.main()
