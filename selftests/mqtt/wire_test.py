# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
"""Simulated bays and a meter, through the kernel and the daemon, to a broker and to urbus-web."""

import json
import time
import urllib.request

import tap
from bridges import BridgeTest, Broker, Process, Watcher
from car_park import MODBUS, Port, Simulator
from urbusd import PATIENCE, Daemon, free_port

SITE = """[bus deck]
tty = /dev/ttyRS0a
[bus plant]
tty = /dev/ttyRS1a
[zone deck]
debounce = 0
[bays A]
bus = deck
zone = deck
addresses = 0x1c00-0x1c02
[ttim hall]
bus = plant
id = 1
period = 1s
input0 = water, m3, 0.001
"""
ROOT = "urbus/north"


class FromTheWire(BridgeTest):
    def setUp(self):
        super().setUp()
        self.cars = Simulator(self, "cpxb", Port(self, "ttyRS0b"), "--rate=0", "--occupied=0", "sp3:0x1c00-0x1c02")
        self.meter = Simulator(self, "ttim", Port(self, "ttyRS1b", MODBUS), "--days=0", "--still", "1")
        self.meter.tell("set 1 total0 1000")
        Port(self, "ttyRS0a")
        Port(self, "ttyRS1a", MODBUS)
        daemon, broker = Daemon(self, SITE), Broker(self)
        self.watcher, self.web_port = Watcher(self, broker), free_port()
        self.bridge(daemon, broker.port, "--fiware", "0,0", "--allow", "parking.reserve")
        Process(self, "web", "urbus-web", "-s", daemon.socket, "--listen", self.web_port).start().await_log("ready")

    def get(self, path):
        """What urbus-web kept from before has expired by then."""
        time.sleep(1.2)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{self.web_port}/{path}", timeout=PATIENCE) as response:
            return response.read().decode()

    def test_cars_and_pulses(self):
        expect = self.watcher.expect
        expect(f"{ROOT}/state/zones/deck", free=3, trusted=True)
        for bay in "A-1c00", "A-1c01", "A-1c02":
            expect(f"{ROOT}/state/bays/{bay}", state="free", stale=False)
        expect(f"{ROOT}/state/readings/hall/water", value=1, unit="m3")

        self.cars.tell("park 0x1c01")
        self.meter.tell("pulse 1 0 250")
        expect(f"{ROOT}/event/parking.bay/A-1c01", state="occupied")
        expect(f"{ROOT}/state/bays/A-1c01", state="occupied")
        expect(f"{ROOT}/fiware/state/OffStreetParking/deck", availableSpotNumber=2, occupiedSpotNumber=1)
        expect(f"{ROOT}/event/meter.reading/hall/water", value=1.25)
        expect(f"{ROOT}/fiware/state/DeviceMeasurement/hall/water", numValue=1.25)

        self.watcher.client.publish(f"{ROOT}/command/1", json.dumps(
            {"method": "parking.reserve", "params": {"bays": ["A-1c00"]}, "expires": time.time() + 600}), 1)
        self.assertEqual(expect(f"{ROOT}/answer/1")["result"]["places"], 1)
        self.watcher.until(lambda: self.cars.devices()["0x1c00"]["light"] == "orange")

        self.cars.tell("kill 0x1c02")
        expect(f"{ROOT}/fiware/state/ParkingSpot/A-1c02", status="unknown")
        expect(f"{ROOT}/state/zones/deck", reserved=1, occupied=1, unknown=1)

        overview = json.loads(self.get("api/overview"))
        self.assertEqual([(plan["zone"], plan["names"], plan["states"]) for plan in overview["maps"]],
                         [("deck", ["A-1c00", "A-1c01", "A-1c02"], "rou")])
        self.assertIn(["A-1c02"], [problem["names"] for problem in overview["problems"]])
        metrics = self.get("metrics").splitlines()
        self.assertIn('urbus_reading{meter="hall",point="water",unit="m3"} 1.25', metrics)
        self.assertIn('urbus_bus_up{bus="deck"} 1', metrics)

        self.cars.tell("revive 0x1c02", "leave 0x1c01")
        expect(f"{ROOT}/state/zones/deck", free=2, unknown=0)
        self.assertEqual(json.loads(self.get("api/overview"))["maps"][0]["states"], "rff")


tap.main()
