# SPDX-License-Identifier: GPL-2.0-only
"""A small disk for a daemon's store, ways to fill and damage one, and a detector to feed it."""

import contextlib
import os
import pathlib
import sqlite3
import subprocess
import sys
import time

sys.path.append("selftests/eco")

MIB = 1 << 20
DAY_MS = 86400000


def enter_own_mounts():
    """Runs the test again where it may mount, and where its mounts end with it."""
    if not os.environ.get("URBUS_OWN_MOUNTS"):
        os.execvpe("unshare", ["unshare", "-rm", sys.executable, "-B", *sys.argv],
                   os.environ | {"URBUS_OWN_MOUNTS": "1"})


def small_disk(daemon, mib):
    folder = daemon.store.parent
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={mib}m", "none", folder], check=True)
    daemon.test.addCleanup(subprocess.run, ["umount", "--lazy", folder], check=True)


def free_bytes(daemon):
    disk = os.statvfs(daemon.store.parent)
    return disk.f_bavail * disk.f_frsize


def take_disk(daemon, leave=0):
    """As another program would. Returns its file."""
    ballast = daemon.store.parent / "ballast"
    ballast.unlink(missing_ok=True)
    ballast.write_bytes(bytes(max(free_bytes(daemon) - leave, 0)))
    return ballast


def query(path, sql, *values):
    with contextlib.closing(sqlite3.connect(path)) as store, store:
        return store.execute(sql, values).fetchall()


def add_history(path, count, age_days=0):
    """That many events and readings, a millisecond apart, with the values 0, 1, ..."""
    start = int(time.time() * 1000 - age_days * DAY_MS) - count
    with contextlib.closing(sqlite3.connect(path)) as store, store:
        store.executemany("INSERT INTO events (time_ms, type, fields) VALUES (?, 'meter.reading', ?)",
                          [(start + n, f'{{"meter":"m","point":"p","value":{n}}}') for n in range(count)])
        store.executemany("INSERT INTO meter_readings (time_ms, meter, point, value) VALUES (?, 'm', 'p', ?)",
                          [(start + n, n) for n in range(count)])


def zero_leaf(path, name, fraction=0.5):
    """Zeroes a page of a table or an index, and returns how many rows it had."""
    leaves = query(path, "SELECT pageno, pgsize, ncell FROM dbstat WHERE name = ? AND pagetype = 'leaf' "
                   "ORDER BY path", name)
    number, size, rows = leaves[min(int(len(leaves) * fraction), len(leaves) - 1)]
    with pathlib.Path(path).open("r+b") as file:
        file.seek((number - 1) * size)
        file.write(bytes(size))
    return rows


def problem(daemon):
    return daemon.status("daemon")[0].get("problem", "")
