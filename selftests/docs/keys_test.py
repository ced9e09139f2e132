#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The reference pages have the keys that the programs take, and no others.

A program lists its table of keys in the error for an unknown one.
"""

import re
import tempfile
import unittest
from pathlib import Path

import tap
from urbusd import run

MANUAL = Path("Documentation")
HEADING = re.compile(r"^(.+)\n-{3,}\n", re.M)


def terms(text):
    """The keys of a definition list."""
    return {key for line in re.findall(r"^(``\w+``(?:, ``\w+``)*)\n  \S", text, re.M)
            for key in re.findall(r"\w+", line)}


def listed_by(command, text):
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "test.conf")
        path.write_text(text)
        errors = run(*command, path).stderr
    return set(re.split(r"[, ]+", re.search(r"unknown .*(?:takes|there are): (.*)", errors)[1]))


def sections():
    """Maps each kind of section in urbusd.conf(5) to its keys."""
    page = (MANUAL / "urbusd.conf.rst").read_text()
    text = "".join((MANUAL / name).read_text() for name in re.findall(r"include:: (.*)", page))
    _, *parts = HEADING.split(text)
    found = dict(zip(parts[::2], parts[1::2]))
    listening = terms(found.pop("Keys of every section that listens"))
    return {re.search(r"\[(\w+)", heading)[1]:
            terms(body) | (listening if "every section that listens" in " ".join(body.split())
                           else set())
            for heading, body in found.items()}


class Keys(unittest.TestCase):
    DAEMON = ["urbusd", "--check", "-c"]

    def test_every_kind_of_section_is_described(self):
        self.assertEqual(set(sections()), listed_by(self.DAEMON, "[nonesuch a]\n"))

    def test_each_section_has_its_keys(self):
        for kind, keys in sections().items():
            with self.subTest(kind):
                header = "[daemon]" if kind == "daemon" else f"[{kind} a]"
                self.assertEqual(keys, listed_by(self.DAEMON, f"{header}\nnonesuch = 1\n"))

    def test_the_port_file_has_its_keys(self):
        self.assertEqual(terms((MANUAL / "urbus-port.conf.rst").read_text()),
                         listed_by(["urbus-attach", "check"], "nonesuch = 1\n"))


tap.main()
