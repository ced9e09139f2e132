# SPDX-License-Identifier: GPL-2.0-only
"""Runs a file's unittest cases and prints TAP. A skipped case fails."""

import sys
import time
import unittest


class TapResult(unittest.TestResult):
    def __init__(self):
        super().__init__()
        self.cases = 0
        self.troubles_reported = 0

    def troubles(self):
        return self.errors + self.failures + self.skipped

    def startTest(self, test):
        super().startTest(test)
        self.before = self.troubles()

    def stopTest(self, test):
        self.report(test, [trouble for trouble in self.troubles() if trouble not in self.before])

    def report(self, test, troubles):
        self.cases += 1
        self.troubles_reported += len(troubles)
        print(f"{'not ok' if troubles else 'ok'} {self.cases} {test.id().removeprefix('__main__.')}")
        for where, text in troubles:
            print(*(f"# {line}" for line in [str(where), *text.splitlines()]), sep="\n")
        sys.stdout.flush()


def main():
    """Arguments, if any, name the classes or cases to run."""
    loader, module, result = unittest.TestLoader(), sys.modules["__main__"], TapResult()
    suite = (loader.loadTestsFromNames(sys.argv[1:], module) if sys.argv[1:]
             else loader.loadTestsFromModule(module))

    print("TAP version 13")
    suite.run(result)
    # Those of a class's own set-up belong to no case.
    if len(result.troubles()) > result.troubles_reported:
        result.report(result.troubles()[-1][0], result.troubles())
    print(f"1..{result.cases}")
    sys.exit(bool(result.troubles()))


def await_true(condition, what="a condition", patience=60):
    """Returns the condition's first true value. The patience is for a busy host, not a target."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return value
