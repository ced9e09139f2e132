# SPDX-License-Identifier: GPL-2.0-only
"""urbus-gtfs with a large city's timetable and 200 panels.

It is the worst case for memory: every trip calls at a panel, and no two have the same timing.
"""

import dataclasses
import os
import pathlib
import random
import subprocess
import sys
import tempfile
import time
import zipfile

import host

sys.path.append("tools/transit")
import transit  # noqa: E402

STOPS, PANELS, ROUTES, CALLS = 10000, 200, 400, 30
TRIPS = 3_000_000 // CALLS
FEEDS = 3
# Where it is now about noon. These names have the sign reversed.
OFFSET = 12 - time.gmtime().tm_hour
ZONE = f"Etc/GMT{-OFFSET:+}"
TIMES = [transit.day_time(second) for second in range(30 * 3600)]


def stop_of(route: int, call: int) -> int:
    """The first stops have the panels, and each route calls at two of them."""
    if call in (10, 20):
        return (route + 7 * call) % PANELS
    return PANELS + (route * 37 + call * 101) % (STOPS - PANELS)


def start_of(trip: int, trips: int) -> int:
    return 5 * 3600 + 19 * 3600 * trip // trips


def write_timetable(path: pathlib.Path, trips: int, is_shuffled: bool) -> None:
    chance = random.Random(1)
    rows = []
    for trip in range(trips):
        second = start_of(trip, trips)
        for call, step in enumerate(chance.choices(range(60, 120), k=CALLS)):
            second += step
            rows.append(f"weekday-trip-{trip:08},{TIMES[second]},{TIMES[second]},"
                        f"{stop_of(trip % ROUTES, call)},{call + 1},0,{call * 412.5}\n")
    if is_shuffled:
        chance.shuffle(rows)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in {
            "agency": f"agency_timezone\n{ZONE}\n",
            "calendar": transit.EVERY_DAY,
            "stops": "stop_id,stop_name\n" + "".join(f"{n},Street {n}\n" for n in range(STOPS)),
            "routes": "route_id,route_short_name\n" + "".join(f"{n},{n}\n" for n in range(ROUTES)),
            "trips": "trip_id,route_id,service_id\n" + "".join(
                f"weekday-trip-{n:08},{n % ROUTES},all\n" for n in range(trips)),
            "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,"
                          "shape_dist_traveled\n" + "".join(rows),
        }.items():
            archive.writestr(f"{name}.txt", text)


def make_feed(minutes: int) -> bytes:
    """Each route's next bus is so far from its panels, and 3,000 more are on their way."""
    now = int(time.time())
    first = ((now + OFFSET * 3600) % 86400 - start_of(0, 1)) * TRIPS // (19 * 3600)
    updates = [transit.trip_update(f"weekday-trip-{trip:08}", *(
        transit.stop_update(str(stop_of(trip % ROUTES, call)), call + 1,
                            time=now + 60 * minutes + 55 + 600 * ((trip - first) // ROUTES))
        for call in range(5, CALLS))) for trip in range(first, first + ROUTES + 3000)]
    # Dated last, or the feed that is being served meanwhile would be the newer.
    return transit.feed(int(time.time()) + 1, *updates)


@dataclasses.dataclass
class Service:
    process: "subprocess.Popen[str]"

    def cpu_s(self) -> float:
        fields = pathlib.Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_mb(self) -> float:
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def all_show(panels: host.Simulator, legend: str) -> bool:
    return all(panel["rows"] and all(row[1] == legend for row in panel["rows"])
               for panel in panels.ask("truth all")["panels"])


def time_feeds(server: transit.Server, panels: host.Simulator) -> float:
    """The slowest, from the request that gets a feed until every row of every panel shows it."""
    slowest = 0.0
    for minutes in range(1, FEEDS + 2):
        data, served = make_feed(minutes), list[float]()

        def answer(request: transit.Handler, data: bytes = data, served: list[float] = served) -> None:
            served.append(time.monotonic())
            request.answer(data)

        server.pages["/trips"] = answer
        host.await_true(lambda: all_show(panels, f"{minutes} min"), "the panels")
        # The first also fills the panels' tables.
        if minutes > 1:
            slowest = max(slowest, time.monotonic() - served[0])
    print(f"A feed of {len(data) / 1e6:.1f} MB reached all panels within {slowest:.2f} s.")
    return slowest


def measure(folder: pathlib.Path, trips: int, is_shuffled: bool, with_feeds: bool) -> float:
    """Returns the CPU time of the load."""
    name = f"{trips * CALLS:,} {'shuffled' if is_shuffled else 'sorted'} stop times"
    write_timetable(folder / "gtfs.zip", trips, is_shuffled)
    server, (port,) = transit.Server(), host.free_ports(1)
    server.publish("/trips")
    with (host.daemon(f"[indra city]\nlisten = {port}\n") as daemon,
          host.simulator("panel", port, f"0-{PANELS - 1}") as panels,
          tempfile.TemporaryDirectory(dir=folder) as state):
        (folder / "conf").write_text(
            f"[gtfs]\ntimetable = gtfs.zip\ntrip_updates = {server.url}/trips\npoll_period = 1s\n"
            f"socket = {daemon.socket}\nstate = {state}\nwithout_prediction = nothing\n" +
            "".join(f"[panel {code}]\nstops = {code}\n" for code in range(PANELS)))
        began = time.monotonic()
        with host.running("urbus-gtfs", "-c", folder / "conf", "--log-level", "error") as process:
            service = Service(process)
            host.await_true(lambda: "valid until" in str(daemon.call("status", only="programs")), name)
            seconds, cpu_s = time.monotonic() - began, service.cpu_s()
            print(f"{name}: {seconds:.1f} s, {cpu_s:.1f} s of CPU, {service.peak_mb():.0f} MB")
            if with_feeds:
                host.target("a new feed to 200 panels", time_feeds(server, panels), "<=", 2, "s")
            if trips == TRIPS:
                host.target(f"{name}, load", seconds, "<=", 15, "s")
                host.target(f"{name}, peak memory", service.peak_mb(), "<=", 64, "MB")
    server.stop()
    return cpu_s


def main() -> None:
    os.environ.update(TZ=ZONE, no_proxy="127.0.0.1")
    with tempfile.TemporaryDirectory(dir=os.environ["BUILD"]) as name:
        folder = pathlib.Path(name)
        quarter = measure(folder, TRIPS // 4, False, False)
        whole = measure(folder, TRIPS, False, True)
        measure(folder, TRIPS, True, False)
    host.target("CPU for 4 times the stop times", whole / quarter, "<=", 5, "times")
    host.report_targets()


main()
