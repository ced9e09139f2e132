# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Every fuzz target's seeds, among which is each input that once showed a fault."""

import os
import pathlib
import tempfile
import unittest

import corpus
import tap
from urbusd import run


class Replay(unittest.TestCase):
    def replay(self, target):
        program = f"{os.environ['BUILD']}/selftests/fuzz/{target}"
        with tempfile.TemporaryDirectory() as folder:
            files = corpus.unpack(target, pathlib.Path(folder))
            self.assertTrue(files)
            for name, file in files.items():
                with self.subTest(name):
                    result = run(program, file, env=os.environ | {"TMPDIR": folder})
                    self.assertEqual((result.returncode, result.stderr), (0, ""))
            # As libFuzzer runs them: each meets the state that the last one left.
            with self.subTest("all in one process"):
                result = run(program, *files.values(), *reversed(files.values()),
                             env=os.environ | {"TMPDIR": folder})
                self.assertEqual((result.returncode, result.stderr), (0, ""))


for source in (corpus.FOLDER / "targets").glob("*.c"):
    setattr(Replay, f"test_{source.stem}", lambda self, target=source.stem: self.replay(target))

tap.main()
