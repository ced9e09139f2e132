# SPDX-License-Identifier: GPL-2.0-only
"""Usage: run.py BUILD SECONDS TARGET...

Gives each target so many seconds of CPU time, however busy the machine is, and prints TAP.
"""

import concurrent.futures
import os
import pathlib
import re
import signal
import subprocess
import sys
import tempfile
import time

import corpus

BUILD = pathlib.Path(sys.argv[1])
SECONDS = float(sys.argv[2])
TARGETS = sys.argv[3:]
# An input's time limit is on the wall clock, and so allows for other load.
OPTIONS = ["-max_len=4096", "-timeout=300", "-entropic=0", "-detect_leaks=0"]
ASAN_OPTIONS = "malloc_context_size=6:quarantine_size_mb=32"


def cpu_seconds(process):
    fields = pathlib.Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def run_for_its_time(command, **options):
    """Returns its status and its CPU time."""
    with subprocess.Popen(command, **options) as process:
        used, finishing = 0, False
        while process.poll() is None:
            used = cpu_seconds(process)
            # Until it has read its corpus, it would end without having tried anything.
            if used >= SECONDS and not finishing and "INITED" in log_of(command[0].name):
                process.send_signal(signal.SIGUSR1)
                finishing = True
            time.sleep(0.5)
    return process.returncode, used


def log_of(target):
    return (BUILD / target / "log").read_text(errors="replace")


def fuzz(target):
    """Returns whether it found nothing, and what to say of it."""
    folder = BUILD / target
    corpus.unpack(target, folder / "corpus")
    (folder / "dictionary").write_text(corpus.dictionary(target))
    command = [BUILD / "selftests/fuzz" / target, *OPTIONS, f"-dict={folder}/dictionary",
               f"-artifact_prefix={folder}/", folder / "corpus"]

    with open(folder / "log", "wb") as log, tempfile.TemporaryDirectory() as scratch:
        options = {"stderr": log, "env": os.environ | {"TMPDIR": scratch, "ASAN_OPTIONS": ASAN_OPTIONS}}
        status, used = run_for_its_time([*command, "-print_final_stats=1"], **options)
        # Leaks are sought once, at the exit from a run of all the inputs that it has kept.
        status = status or subprocess.call([*command, "-runs=0"], **options)
    runs = re.search(r"number_of_executed_units: *(\d+)", log_of(target))
    edges = re.findall(r" cov: (\d+)", log_of(target))
    if status or not runs or not edges:
        return False, f"{target}: failed after {used:.0f} s of CPU; see {folder}/log"
    return True, f"{target}: {used:.0f} s of CPU, {runs[1]} runs, {edges[-1]} edges"


def main():
    print(f"TAP version 13\n1..{len(TARGETS)}", flush=True)
    failures = 0
    with concurrent.futures.ThreadPoolExecutor(int(os.environ.get("JOBS", 2))) as pool:
        for number, (good, text) in enumerate(pool.map(fuzz, TARGETS), 1):
            print(f"{'ok' if good else 'not ok'} {number} {text}", flush=True)
            failures += not good
    sys.exit(bool(failures))


main()
