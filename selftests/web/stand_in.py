# SPDX-License-Identifier: GPL-2.0-only
"""A control socket with an invented site behind it, for what needs buses or a day of history."""

import datetime
import json
import math
import pathlib
import random
import socketserver
import struct
import tempfile
import threading
import time
import zlib

from urbusd import Daemon

STATES = ("free", "occupied", "reserved", "closed", "unknown")
PAGE_ROWS = 50
DEGRADED = "it has had more than one fault for 20 good frames"
RUSHES = [(8, 1.5, 0.8), (13, 4, 0.45), (18.5, 2, 0.75)]
USAGE = ["zone", "trusted_seconds", "occupancy_percent", "arrivals", "mean_stay_seconds"]
COLUMNS = {"traffic": ["group", "unit", "detector", "start", "seconds", "count"],
           "curve": ["start", "meter", "point", "value", "unit"],
           "parking-hours": ["start", *USAGE], "parking-days": ["start", "day", *USAGE]}


def iso(seconds):
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def seconds_of(text):
    return datetime.datetime.fromisoformat(text).timestamp()


def zone_of(name, parent, bays):
    return {"zone": name, "parent": parent, "capacity": len(bays), "trusted": True,
            **{state: sum(bay["state"] == state for bay in bays) for state in STATES}}


def lively_status(levels, size):
    dice, bays, zones = random.Random(1), [], []
    for level in range(1, levels + 1):
        own = [{"bay": f"L{level}-{place + 1}", "zone": f"level-{level}", "bus": "north",
                "state": "occupied" if dice.random() < 0.6 + 0.5 / level - 0.4 * place / size
                else "free"} for place in range(size)]
        for bay in own[:6] if level == 1 else []:
            bay["state"] = "reserved"
        for bay in own[-14:] if level == 3 else []:
            bay["state"] = "closed"
        for bay in own[50:53] if level == 2 else []:
            bay.update(state="unknown", problem="its sensor does not answer")
        zones.append(zone_of(f"level-{level}", "garage", own))
        bays += own
    zones.insert(0, zone_of("garage", None, bays))
    zones.append(zone_of("roof", None, [{"state": "occupied"}] * 80))
    signs = [{"sign": f"to-{zone['zone']}", "zones": zone["zone"], "number": zone["free"],
              "shows": "number" if zone["free"] else "full"} for zone in zones[:3] + zones[-1:]]
    panels = [{"group": "city", "panel": code, "online": True, "mode": mode,
               "temperature": 17 + code, "humidity": 55, "pending": 0, "display": display}
              for code, mode, display in [
        (1, "information", "27 Plaza Mayor: 4 min | 14 Hospital: 11 min"),
        (2, "information", "3 Airport: 2 min | 27 Plaza Mayor: diverted"),
        (3, "message", "Stop closed for roadworks until 18:00"), (4, "standby", "Welcome")]]
    panels[3].update(online=False, mode=None, temperature=None, humidity=None, problem="offline")
    return {
        "daemon": [{"version": "0.1.0", "started": "2026-03-01T00:00:00Z", "store_bytes": 4096}],
        "buses": [{"bus": name, "tty": f"/dev/ttyUSB{port}", "node": f"cpxb{port}", "up": True,
                   "baud": 19200, "health": health, "requests": 912000, "replies": 912000 - lost,
                   "timeouts": lost, "checksum_errors": 2, "framing_errors": 0, "noise_bytes": 7,
                   **({} if health == "ok" else {"problem": DEGRADED})}
                  for port, (name, health, lost) in
                  enumerate([("north", "ok", 31), ("south", "degraded", 60210)])],
        "zones": zones, "signs": signs, "bays": bays, "panels": panels,
        "counters": [{"counter": "ramp", "forward": 412, "reverse": 332}],
        "meters": [{"meter": "hall", "up": True, "clock_error": -2, "curve_to": None}],
        "readings": [{"meter": "hall", "point": "lighting", "value": 18211.25, "unit": "kWh"}],
    }


def lively_exports():
    dice, last = random.Random(2), time.time() // 900 * 900
    exports = {"traffic": [], "curve": []}
    for start in (last - 900 * back for back in range(96, 0, -1)):
        hour = start % 86400 / 3600
        rush = 0.08 + sum(height * math.exp(-((hour - peak) / width) ** 2)
                          for peak, width, height in RUSHES)
        exports["traffic"] += [
            ["ring-road", unit, lane, iso(start), 900,
             round(rush * dice.uniform(230, 270) / lane ** 0.6 / unit ** 0.4)]
            for unit in (1, 2, 3) for lane in (1, 2)
            if unit != 2 or not 40 < (last - start) / 900 < 48]
        exports["curve"].append(
            [iso(start), "hall", "lighting", round(2 + 4 * rush + dice.random() / 3, 2), "kWh"])
    return exports


def lively_usage(zones):
    """Two days of hours, of which the last zone lacks three, and a month of days."""
    dice, hour, day = random.Random(3), time.time() // 3600 * 3600, time.time() // 86400 * 86400

    def figures(load, seconds):
        return [seconds, round(min(load * dice.uniform(85, 100), 100), 1),
                round(load * seconds * dice.uniform(0.012, 0.016)), dice.randrange(3000, 9000)]

    return {
        "parking-hours": [
            [iso(start), zone, *figures(0.15 + 0.85 * math.exp(-(start % 86400 / 3600 - 13) ** 2 / 30),
                                        3600)]
            for start in (hour - 3600 * back for back in range(47, -1, -1)) for zone in zones
            if zone != zones[-1] or not 10 <= (hour - start) / 3600 < 13],
        "parking-days": [
            [iso(start), iso(start)[:10], zone,
             *figures(0.3 if time.gmtime(start).tm_wday > 4 else 0.6, 86400)]
            for start in (day - 86400 * back for back in range(29, -1, -1)) for zone in zones]}


def floor(level, size, path=None):
    """Rows of 20 bays, back to back. With a path, a drawing of them is saved there as a PNG."""
    places = [(60 + 40 * (n % 20), 60 + n // 20 % 2 * 130 + n // 40 * 200) for n in range(size)]
    width, height = 880, places[-1][1] + 60
    if path:
        rows = [bytearray(b"\0" + b"\xf4" * width) for _ in range(height)]
        for y, row in enumerate(rows):
            row[10:14] = row[-13:-9] = b"\x50" * 4 if 10 <= y < height - 10 else b"\xf4" * 4
            if 10 <= min(y, height - y) < 14:
                row[10:-9] = b"\x50" * (width - 18)
        for x, y in places:
            for row in rows[y - 35:y + 35]:
                row[x - 19] = row[x + 21] = 0xa0
        chunks = [b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0),
                  b"IDAT" + zlib.compress(b"".join(rows)), b"IEND"]
        path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(
            struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
            for chunk in chunks))
    return {"image": path and str(path),
            "bays": [[f"L{level}-{n + 1}", *place] for n, place in enumerate(places)]}


def real_description(test):
    """The parts of the status, as a real daemon describes them."""
    daemon = Daemon(test)
    description = daemon.call("status.describe")
    daemon.stop()
    return description


class Handler(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            request = json.loads(line)
            self.server.calls.append(request["method"])
            if not self.server.is_mute:
                result = self.server.answer(request["method"], request.get("params"))
                reply = {"jsonrpc": "2.0", "id": request["id"], "result": result}
                self.wfile.write(json.dumps(reply).encode() + b"\n")


class StandIn(socketserver.ThreadingUnixStreamServer):
    daemon_threads = True

    def __init__(self, test, status, exports=None):
        folder = tempfile.TemporaryDirectory(prefix="stand-in-")
        test.addCleanup(folder.cleanup)
        self.path = pathlib.Path(folder.name) / "control"
        self.status, self.exports, self.calls, self.is_mute = status, exports or {}, [], False
        self.plans = {}
        self.description = real_description(test)
        super().__init__(str(self.path), Handler)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        test.addCleanup(self.server_close)
        test.addCleanup(self.shutdown)

    def answer(self, method, params):
        if method == "status.describe":
            return self.description
        if method == "parking.plans":
            return {"plans": self.plans}
        return self.status if method == "status" else self.page(**params)

    def page(self, name, to="9999", cursor=0, **params):
        start = COLUMNS[name].index("start")
        rows = [row for row in self.exports.get(name, []) if params["from"] <= row[start] < to]
        end = cursor + PAGE_ROWS
        return {"columns": COLUMNS[name], "rows": rows[cursor:end],
                "cursor": end if end < len(rows) else None}
