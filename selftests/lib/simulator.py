# SPDX-License-Identifier: GPL-2.0-only
"""A running urbus-sim, and its console."""

import json
import subprocess

from urbusd import PATIENCE


class Console:
    """Cleans up with its test case."""

    def __init__(self, test, *arguments):
        self.test = test
        self.process = subprocess.Popen(["urbus-sim", *map(str, arguments)], encoding="utf-8",
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        test.addCleanup(self.stop)
        test.assertEqual(self.process.stdout.readline(), "ready\n")

    def stop(self):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE)

    def tell(self, *commands):
        """In one write, so that no request comes between them. Returns the lines that they print."""
        print("\n".join(commands), file=self.process.stdin, flush=True)
        lines = []
        for _ in commands:
            while (answer := self.process.stdout.readline()) != "ok\n":
                if not answer or answer.startswith("error: "):
                    raise ValueError(answer)
                lines.append(answer.rstrip("\n"))
        return lines

    def ask(self, command):
        return json.loads(self.tell(command)[0])
