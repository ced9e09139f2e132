# SPDX-License-Identifier: GPL-2.0-only
"""Totals of a day of 2,000 detectors, and what reading it does to acknowledgments."""

import subprocess
import tempfile
import time

import host

UNITS, DETECTORS, INTERVALS = 250, 8, 288


def main() -> None:
    port, other_port = host.free_ports(2)
    with (host.daemon(f"[eco roads]\nlisten = {port}\n[eco live]\nlisten = {other_port}") as daemon,
          tempfile.TemporaryFile() as output):
        with host.simulator("eco", "--silent", "--detectors", DETECTORS, "--backlog",
                            DETECTORS * INTERVALS, port, f"1-{UNITS}") as units:
            host.await_true(lambda: units.ask("summary")["drain_seconds"], "a day of reports")
            vehicles = units.ask("summary")["vehicles"]

        start = time.monotonic()
        with (subprocess.Popen(["urbus", "-s", daemon.socket, "eco", "traffic", "--group", "roads",
                                "--per", "15min"], stdout=output) as command,
              host.simulator("eco", "--silent", "--backlog", 3700, "--per-message", 1,
                             other_port) as live):
            command.wait()
            seconds, summary = time.monotonic() - start, live.ask("summary")

        output.seek(0)
        assert sum(float(line.split(b",")[5] or 0) for line in output.readlines()[1:]) == vehicles

    print(f"Quarter-hour totals of {UNITS * DETECTORS * INTERVALS:,} reports: {seconds:.1f} s")
    host.target("Meanwhile: p99 acknowledgment", summary["ack_p99_ms"], "<=", 100, "ms")
    host.report_targets()


main()
