# SPDX-License-Identifier: GPL-2.0-only
"""The daemon's size, memory and speed, on loopback, against simulated units and panels."""

import os
import resource
import subprocess
import tempfile
import time

import host

PANELS_A_PORT = 250
BACKLOG = 3700


def stripped_kib(program: str) -> float:
    with tempfile.NamedTemporaryFile() as copy:
        subprocess.check_call(["strip", "-o", copy.name, f"{os.environ['BUILD']}/{program}"])
        return os.path.getsize(copy.name) / 1024


def flush_ms() -> float:
    """What this disk takes for a small durable write, without which the speed says little."""
    with tempfile.TemporaryFile(dir=os.environ["BUILD"], buffering=0) as file:
        start = time.monotonic()
        for _ in range(200):
            file.write(bytes(4096))
            os.fdatasync(file.fileno())
        return (time.monotonic() - start) * 1000 / 200


def connect(count: int) -> tuple[float, float]:
    """Peak MB and CPU seconds to take `count` units, with a report each, and as many panels."""
    eco_port, *panel_ports = host.free_ports(1 + count // PANELS_A_PORT)
    config = f"[eco roads]\nlisten = {eco_port}\n" + "".join(
        f"[indra stops-{port}]\nlisten = {port}\n" for port in panel_ports)
    codes = [word for port in panel_ports for word in (port, f"1-{PANELS_A_PORT}")]

    with (host.daemon(config) as daemon,
          host.simulator("eco", "--silent", "--backlog", 3, eco_port, f"1-{count}") as units,
          host.simulator("panel", "--quiet", *codes) as panels):
        host.await_true(lambda: units.ask("summary")["acknowledged"] == 3 * count, "the units")
        host.await_true(lambda: panels.ask("truth")["commands"] >= count, "the panels' clocks")
        cpu_s = daemon.cpu_s()

        # After a full status, which is the most that it is ever asked to hold.
        status = daemon.call("status", all=True)
        assert sum(item["online"] for item in status["units"] + status["panels"]) == 2 * count
        print(f"{count} units and {count} panels: {daemon.peak_mb():.1f} MB, {cpu_s:.2f} s of CPU")
        return daemon.peak_mb(), cpu_s


def median_connect(count: int) -> tuple[float, float]:
    """CPU time varies by a tenth from run to run."""
    return sorted((connect(count) for _ in range(5)), key=lambda run: run[1])[2]


def drain(per_message: int) -> None:
    port, = host.free_ports(1)
    with (host.daemon(f"[eco roads]\nlisten = {port}") as daemon,
          host.simulator("eco", "--silent", "--backlog", BACKLOG, "--per-message", per_message,
                         port, "1-100") as units):
        host.await_true(lambda: units.ask("summary")["drain_seconds"], "the backlogs")
        summary = units.ask("summary")
        export = subprocess.check_output(["urbus", "-s", daemon.socket, "export", "traffic"])
        assert export.count(b"\n") - 1 == summary["acknowledged"] == 100 * BACKLOG

    name = f"100 full backlogs, {per_message} to a message"
    host.target(f"{name}: durable reports", summary["acknowledged"] / summary["drain_seconds"],
                ">=", 5000, "/s")
    host.target(f"{name}: p99 acknowledgment", summary["ack_p99_ms"], "<=", 100, "ms")


def main() -> None:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    print(f"A flush of this disk takes {flush_ms():.2f} ms")

    host.target("The stripped daemon", stripped_kib("bin/urbusd"), "<=", 420, "KiB")
    host.target("With only Eco-SICDV and Indra", stripped_kib("small/urbusd-tcp"), "<=", 230, "KiB")
    host.target("1,000 units and 1,000 panels: peak memory", connect(1000)[0], "<=", 32, "MB")

    # A process may be allowed no more than 20,000 files.
    megabytes, cpu_s = median_connect(750)
    more_megabytes, more_cpu_s = median_connect(7500)
    host.target("Ten times the connections: memory", more_megabytes / megabytes, "<=", 10, "x")
    # Linear is 10, and the measurement spreads by a tenth on either side of that.
    host.target("Ten times the connections: CPU time", more_cpu_s / cpu_s, "<=", 11, "x")
    drain(3)
    drain(1)
    host.report_targets()


main()
