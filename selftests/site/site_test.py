# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=600
"""1,000 bays on 4 buses, 20 signs and 4 TTIMs end up as the simulators say they are."""

import math
import pathlib
import subprocess
import time

import tap
from car_park import MODBUS, CarParkTest, Port, Simulator, displayed
from urbusd import Daemon

LEVELS, AISLES, METERS = range(4), range(5), range(1, 5)
FIRST, PER_AISLE = 0x1c00, 50
SWEEP_S = 3
# Level 0 loses a few sensors, and an aisle of level 1 too many to be trusted.
DEAD = {0: "0x1c10-0x1c13", 1: "0x1c40-0x1c45"}


def configuration():
    yield "[zone site]\ndebounce = 500ms\n[bus plant]\ntty = /dev/ttyRS4a\n"
    for level in LEVELS:
        yield f"[bus b{level}]\ntty = /dev/ttyRS{level}a\ntimeout = 30ms\n"
        yield f"[zone p{level}]\nparent = site\n"
        for aisle in AISLES:
            name, first = f"p{level}-{aisle}", FIRST + aisle * PER_AISLE
            yield (f"[zone {name}]\nparent = p{level}\n[bays {name}]\nbus = b{level}\n"
                   f"zone = {name}\naddresses = {first:#x}-{first + PER_AISLE - 1:#x}\n"
                   f"[sign {name}]\nbus = b{level}\naddress = {aisle + 1}\ndigits = 3\n"
                   f"zones = {zone_of_sign(level, aisle)}\n")
    for meter in METERS:
        yield (f"[ttim m{meter}]\nbus = plant\nid = {meter}\nperiod = 3s\n"
               "input0 = power, kWh, 0.5\n")


def zone_of_sign(level, aisle):
    return "site" if (level, aisle) == (3, 0) else f"p{level}-{aisle}" if aisle else f"p{level}"


class Site(CarParkTest):
    def setUp(self):
        subprocess.run("rmmod rs485_sim && modprobe rs485_sim wires=5", shell=True, check=True)
        self.sims = [Simulator(self, "cpxb", Port(self, f"ttyRS{level}b"), "--rate", "600",
                               "--seed", str(level + 1), "sp3:0x1c00-0x1cf9", "dx3:1-5")
                     for level in LEVELS]
        self.ttims = Simulator(self, "ttim", Port(self, "ttyRS4b", MODBUS), "--days", "1",
                               *map(str, METERS))
        self.ttims.tell(*(f"flow {meter} 0 0" for meter in METERS))
        self.ports = [Port(self, f"ttyRS{level}a") for level in LEVELS]
        Port(self, "ttyRS4a", MODBUS)
        self.daemon = Daemon(self, "".join(configuration()), start=False)

    def pulse(self):
        self.ttims.tell(*(f"pulse {meter} 0 {7 * meter}" for meter in METERS))

    def noise(self, ppm, interval_us):
        for wire in (2, 4):
            folder = pathlib.Path(f"/sys/class/rs485_sim/wire{wire}")
            (folder / "error_ppm").write_text(str(ppm))
            (folder / "noise_interval_us").write_text(str(interval_us))

    def true_site(self):
        """Each bay's state, and each zone's free bays, or None past 10 % unknown."""
        bays, zones = {}, {}
        for level, sim in enumerate(self.sims):
            for sensor in sim.truth()["devices"]:
                if sensor["wide"]:
                    aisle = f"p{level}-{(sensor['address'] - FIRST) // PER_AISLE}"
                    state = ("unknown" if not sensor["alive"] else
                             "occupied" if sensor["occupied"] else "free")
                    bays[f"{aisle}-{sensor['address']:04x}"] = state
                    for zone in (aisle, f"p{level}", "site"):
                        zones.setdefault(zone, []).append(state)
        return bays, {zone: None if states.count("unknown") > math.ceil(len(states) / 10) else
                      states.count("free") for zone, states in zones.items()}

    def matches_the_truth(self):
        for sim in self.sims:
            sim.tell("stop")
        bays, zones = self.true_site()
        self.assertEqual((len(bays), list(bays.values()).count("unknown")), (1000, 10))
        self.assertEqual([zone for zone, free in zones.items() if free is None], ["p1-1"])

        # Two changes can cancel out in a zone, but not outlast a sweep and the debounce.
        time.sleep(SWEEP_S + 1)
        self.becomes(lambda: {name: zone["free"] if zone["trusted"] else None
                              for name, zone in self.status("zones").items()}, zones, pause=1)
        self.becomes(lambda: {name: bay["state"] for name, bay in self.status("bays").items()},
                     bays, pause=1)
        for level, sim in enumerate(self.sims):
            self.becomes(lambda: [displayed(sign) for sign in sim.truth()["devices"]
                                  if "shows" in sign],
                         [zones[zone_of_sign(level, aisle)] or "dark" for aisle in AISLES], pause=1)

        totals = {f"m{meter['id']}": meter["variables"]["total0"] / 2
                  for meter in self.ttims.truth()}
        self.becomes(lambda: {name: row["value"] for name, row in self.status("readings").items()},
                     totals, pause=1)

    def test_site(self):
        self.start()
        self.becomes(lambda: self.status("zones")["site"]["trusted"], True, pause=1)

        for level, sensors in DEAD.items():
            self.sims[level].tell(f"kill {sensors}")
        self.noise(2000, 200000)
        self.pulse()
        self.ports[3].unplug()
        time.sleep(SWEEP_S)
        zones = self.status("zones")
        self.assertEqual((zones["p3"]["unknown"], zones["site"]["trusted"]), (250, False))
        self.ports[3].plug()
        time.sleep(1)
        self.noise(0, 0)
        self.matches_the_truth()

        self.daemon.stop()
        self.pulse()
        for sim in self.sims:
            self.assertEqual({displayed(sign) for sign in sim.truth()["devices"] if "shows" in sign},
                             {"dark"})
            sim.tell("start")
        self.start()
        time.sleep(SWEEP_S)
        self.matches_the_truth()


tap.main()
