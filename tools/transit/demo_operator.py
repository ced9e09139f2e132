# SPDX-License-Identifier: GPL-2.0-only
"""Usage: demo_operator.py PORT

Serves two made-up bus lines on loopback, in UTC. Line 27 runs late, and line 5 has no predictions.
"""

import sys
import threading
import time

import transit

HEADWAY = 600
STARTS = range(0, 86400, HEADWAY)
LINES = {"27": "Plaza Mayor", "5": "Chamartín"}


def answer_with_predictions(request: transit.Handler) -> None:
    now = int(time.time())
    coming = (start % 86400 for start in range(now - now % HEADWAY, now + 3600, HEADWAY))
    request.answer(transit.feed(now, *(
        transit.trip_update(f"27-{start}", transit.stop_update("1001", delay=150))
        for start in coming)))


server = transit.Server(int(sys.argv[1]))
server.pages["/trips.pb"] = answer_with_predictions
server.pages["/gtfs.zip"] = transit.archive({
    "agency.txt": "agency_name,agency_timezone\nDemo Buses,Etc/UTC\n",
    "stops.txt": "stop_id,stop_name\n1001,Cibeles\n1002,Sevilla\n",
    "routes.txt": "route_id,route_short_name\n" + "".join(f"{line},{line}\n" for line in LINES),
    "calendar.txt": transit.EVERY_DAY,
    "trips.txt": "route_id,service_id,trip_id,trip_headsign\n" + "".join(
        f"{line},all,{line}-{start},{headsign}\n" for line, headsign in LINES.items()
        for start in STARTS),
    "stop_times.txt": "trip_id,departure_time,stop_id,stop_sequence\n" + "".join(
        f"{line}-{start},{transit.day_time(start + 240 * number)},{1000 + number},{number}\n"
        for line in LINES for start in STARTS for number in (1, 2)),
})
print("ready", flush=True)
threading.Event().wait()
