# SPDX-License-Identifier: GPL-2.0-only
"""A target's seeds. In seeds/TARGET.txt, each follows a line "#= NAME", and %XX is any byte."""

import pathlib
import re
import urllib.parse

FOLDER = pathlib.Path(__file__).parent


def seeds(target):
    text = (FOLDER / "seeds" / f"{target}.txt").read_text("utf-8")
    _, *parts = re.split(r"\n+#= (.*)", text.rstrip("\n"))
    # The line end before a script's first step is part of that step's mark.
    return {name: urllib.parse.unquote_to_bytes(body if body.startswith("\n@") else body[1:])
            for name, body in zip(parts[::2], parts[1::2])}


def unpack(target, folder):
    """Returns each seed's file, by its name."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {}
    for number, (name, seed) in enumerate(seeds(target).items()):
        files[name] = folder / f"seed-{number}"
        files[name].write_bytes(seed)
    return files


def dictionary(target):
    """The words of its seeds, in libFuzzer's format."""
    words = set(re.findall(rb'\n@.|"[ -~]{1,30}?":?|[A-Za-z][\w.-]{1,30}|[\xc2-\xf4][\x80-\xbf]+',
                           b" ".join(seeds(target).values()))) | {b"\0\0"}
    return "".join('"' + "".join(f"\\x{byte:02x}" for byte in word) + '"\n'
                   for word in sorted(words))
