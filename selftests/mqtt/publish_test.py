# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""State and events reach a real broker, whichever of the three programs goes away."""

import shutil
import signal
import time

import tap
from bridges import BridgeTest, Broker, Watcher, put_events
from tap import await_true
from urbusd import Daemon, free_port

CAR_PARK = """[bus main]
tty = absent
[zone garage]
[bays east]
bus = main
zone = garage
"""
ODD_NAME, ODD_LEVEL = 'a/+#%ñ "x', "a%2F%2B%23%25%C3%B1%20%22x"
HERE = {"type": "Point", "coordinates": [-70.65, -33.45]}


def readings(count):
    return [("meter.reading", {"meter": "hall", "point": "water", "value": n, "unit": "m3"})
            for n in range(count)]


class Publishing(BridgeTest):
    def setUp(self):
        super().setUp()
        self.broker = Broker(self)
        self.watcher = Watcher(self, self.broker)

    def test_three_sites_with_simulated_detectors(self):
        sites = {}
        for site in "north", "south", "east":
            port = free_port()
            sites[site] = Daemon(self, f"[eco ring]\nlisten = {port}\n")
            self.bridge(sites[site], self.broker.port, "--fiware", "0,0",
                        *["--mqtt311"] * (site == "east"), site=site)
            self.simulator("eco", "--silent", "--backlog=9", port, len(sites))
        for unit, (site, daemon) in enumerate(sites.items(), 1):
            topic = f"urbus/{site}/event/eco.interval/ring/{unit}"
            self.watcher.until(lambda: len(self.watcher.under(topic)) == 9)
            self.watcher.expect(f"urbus/{site}/state/units/ring/{unit}", online=True, stale=False)
            journal, store = daemon.subscribe(after=0), daemon.status("daemon")[0]["store"]
            truth = [journal.event("eco.interval") | {"store": store} for _ in range(9)]
            self.assertEqual(self.watcher.under(topic), truth)
            flows = self.watcher.under(f"urbus/{site}/fiware/event/TrafficFlowObserved/")
            self.assertEqual([(flow["dateObservedFrom"], flow["intensity"]) for flow in flows],
                             [(row["start"], row["count"]) for row in truth])

    def test_state_is_kept_marked_and_cleared(self):
        daemon = Daemon(self, start=False)
        (daemon.folder / "bays.csv").write_text('bay,address\n"a/+#%ñ ""x",0x1d00\nB,0x1d01\nC,0x1d02\n', "utf-8")
        daemon.configure(CAR_PARK + "file = bays.csv\n")
        daemon.start()
        bridge = self.bridge(daemon, self.broker.port, "--fiware", "-33.45,-70.65")
        bay, spot = f"urbus/north/state/bays/{ODD_LEVEL}", f"urbus/north/fiware/state/ParkingSpot/{ODD_LEVEL}"
        self.watcher.expect("urbus/north/status", online=True, stale=False)
        self.assertEqual(self.watcher.latest[bay], daemon.status("bays")[0] | {"stale": False})

        daemon.call("parking.close", bays=[ODD_NAME])
        self.watcher.expect(bay, bay=ODD_NAME, state="closed")
        self.watcher.expect(spot, status="closed")
        self.watcher.expect("urbus/north/state/zones/garage", closed=1)

        self.broker.stop(signal.SIGKILL)
        self.broker.start()
        watcher = Watcher(self, self.broker)
        watcher.expect("urbus/north/status", stale=False)
        retained = Watcher(self, self.broker).retained
        self.assertEqual(retained[bay]["state"], "closed")
        self.assertEqual([topic for topic in retained if "/event/" in topic], [])

        (daemon.folder / "bays.csv").write_text('bay,address\n"a/+#%ñ ""x",0x1d00\nB,0x1d01\n', "utf-8")
        self.assertTrue(daemon.reload(CAR_PARK + "file = bays.csv\n"))
        watcher.until(lambda: watcher.latest["urbus/north/state/bays/C"] is None)

        daemon.stop(signal.SIGKILL)
        watcher.expect("urbus/north/status", online=True, stale=True)
        watcher.expect(bay, state="closed", stale=True)
        watcher.expect(spot, status="unknown")
        bridge.stop(signal.SIGKILL)
        self.assertEqual(watcher.expect("urbus/north/status", online=False), {"online": False, "stale": True})

        # Bays and the option both go while the bridge is away.
        self.bridge(daemon, self.broker.port)
        watcher.until(lambda: watcher.latest[bay] == {"bay": ODD_NAME, "zone": "garage", "stale": True})
        daemon.configure(CAR_PARK + "addresses = 0x1c00-0x1cff\n")
        daemon.start()
        watcher.expect("urbus/north/status", stale=False)
        self.assertEqual({topic for topic in Watcher(self, self.broker).retained if "bays" in topic or "fiware" in topic},
                         {f"urbus/north/state/bays/east-1c{n:02x}" for n in range(256)})

    def test_the_counts_of_a_type_of_bay_are_followed(self):
        daemon = Daemon(self, CAR_PARK + "addresses = 0x1c00-0x1c01\ntype = electric\n")
        self.bridge(daemon, self.broker.port)
        topic = "urbus/north/state/bay_types/garage/electric"
        self.watcher.expect(topic, capacity=2, closed=0)
        daemon.call("parking.close", bays=["east-1c00"])
        self.watcher.expect(topic, closed=1)

    def test_the_broker_is_killed_midway(self):
        daemon = Daemon(self)
        bridge = self.bridge(daemon, self.broker.port)
        self.watcher.expect("urbus/north/event/daemon.started", seq=1)
        self.watcher.expect("urbus/north/status", stale=False)

        # It takes a window of events, and acknowledges none.
        self.broker.process.send_signal(signal.SIGSTOP)
        put_events(daemon, readings(300))
        await_true(lambda: bridge.log().count("following the daemon") == 2)
        time.sleep(1.2)
        self.broker.stop(signal.SIGKILL)
        bridge.await_log("connection lost")
        bridge.process.send_signal(signal.SIGSTOP)
        self.broker.start()
        watcher = Watcher(self, self.broker)
        bridge.process.send_signal(signal.SIGCONT)
        watcher.expect("urbus/north/event/daemon.started", seq=303)
        self.assertEqual([event["seq"] for event in watcher.under("urbus/north/event/")][-302:], list(range(2, 304)))

    def test_the_bridge_is_killed_midway(self):
        daemon = Daemon(self)
        bridge = self.bridge(daemon, self.broker.port, "--max-rate", "0")
        self.watcher.expect("urbus/north/event/daemon.started", seq=1)
        bridge.stop()
        put_events(daemon, readings(3000))
        for _ in range(3):
            seen = len(self.watcher.messages)
            bridge.start()
            self.watcher.until(lambda: len(self.watcher.messages) > seen + 100 or
                               self.watcher.latest["urbus/north/event/daemon.started"]["seq"] > 1)
            bridge.stop(signal.SIGKILL)
        bridge.start()
        self.watcher.expect("urbus/north/event/daemon.started", seq=3003)
        numbers = [event["seq"] for event in self.watcher.under("urbus/north/event/")]
        self.assertEqual(list(dict.fromkeys(numbers)), list(range(1, 3004)))
        self.assertEqual(numbers.count(1), 1)

    def test_a_gap_and_a_replaced_store_are_announced(self):
        daemon = Daemon(self)
        first = daemon.status("daemon")[0]["store"]
        put_events(daemon, readings(5), "DELETE FROM events WHERE seq BETWEEN 2 AND 6")
        self.bridge(daemon, self.broker.port)
        self.watcher.expect("urbus/north/event/daemon.started", seq=8)
        self.watcher.expect("urbus/north/event/bridge.gap", first=2, last=6, store=first)

        daemon.stop(signal.SIGKILL)
        shutil.rmtree(daemon.store.parent)
        daemon.start()
        second = daemon.status("daemon")[0]["store"]
        self.watcher.expect("urbus/north/event/daemon.started", seq=1, store=second)
        self.watcher.expect("urbus/north/event/bridge.store-replaced", store=second, previous_store=first,
                            previous_seq=8)

    def test_smart_data_models(self):
        zone = {"zone": "roof", "capacity": 80, "free": 30, "occupied": 45}
        interval = {"group": "ring", "unit": 2, "detector": 1, "start": "2026-03-01T23:55:00Z", "seconds": 300,
                    "count": 41, "occupied_ms": 30000, "may_overflow": 0, "clock_changed": 0}
        reading = {"meter": "hall", "point": "water", "unit": "m3"}
        daemon = Daemon(self)
        put_events(daemon, [
            ("parking.bay", {"bay": ODD_NAME, "zone": "roof", "state": "reserved", "since": None}),
            ("parking.zone", zone | {"trusted": True}), ("parking.zone", zone | {"trusted": False}),
            ("eco.interval", interval), ("eco.interval", interval | {"may_overflow": 1}),
            ("meter.reading", reading | {"value": 0.1 + 0.2}), ("meter.reading", reading | {"value": None})])
        self.bridge(daemon, self.broker.port, "--fiware", "-33.45,-70.65", "--prefix", "city/x")
        self.watcher.expect("city/x/north/event/daemon.started", seq=10)

        roof = {"id": "urn:ngsi-ld:OffStreetParking:north:roof", "type": "OffStreetParking", "name": "roof",
                "location": HERE, "totalSpotNumber": 80, "observationDateTime": "2100-01-01T00:00:00Z"}
        flow = {"id": "urn:ngsi-ld:TrafficFlowObserved:north:ring:2:1", "type": "TrafficFlowObserved",
                "dateObserved": "2026-03-01T23:55:00Z/2026-03-02T00:00:00Z", "intensity": 41,
                "dateObservedFrom": "2026-03-01T23:55:00Z", "dateObservedTo": "2026-03-02T00:00:00Z"}
        water = {"id": "urn:ngsi-ld:DeviceMeasurement:north:hall:water", "type": "DeviceMeasurement", "name": "hall",
                 "controlledProperty": "water", "unit": "m3", "unitCode": "MTQ",
                 "dateObserved": "2100-01-01T00:00:00Z"}
        self.assertEqual(self.watcher.under("city/x/north/fiware/event/"), [
            {"id": f"urn:ngsi-ld:ParkingSpot:north:{ODD_LEVEL}", "type": "ParkingSpot", "name": ODD_NAME,
             "status": "closed", "category": ["offStreet"], "refParkingSite": roof["id"], "location": HERE},
            roof | {"availableSpotNumber": 30, "occupiedSpotNumber": 45}, roof,
            flow | {"occupancy": 0.1}, flow, water | {"numValue": 0.1 + 0.2}, water])
        # An old event does not pass for the present state.
        self.assertEqual(self.watcher.under("city/x/north/state/bays"), [])

    def entities(self, events):
        daemon = Daemon(self)
        put_events(daemon, events)
        self.bridge(daemon, self.broker.port, "--fiware", "0,0")
        self.watcher.expect("urbus/north/event/daemon.started", seq=len(events) + 3)
        return self.watcher.under("urbus/north/fiware/event/")

    def test_a_spot_has_its_time_in_both_spellings(self):
        since = "2026-03-01T10:00:00Z"
        spot, = self.entities([("parking.bay", {"bay": "A", "zone": "z", "state": "free", "since": since})])
        self.assertEqual((spot["timeInstant"], spot["TimeInstant"]), (since, since))

    def test_a_flagged_interval_has_no_counts(self):
        flow, = self.entities([("eco.interval", {"group": "g", "unit": 1, "detector": 1, "start": "2026-03-01T10:00:00Z",
                                                 "seconds": 60, "count": 9, "occupied_ms": 5, "flags": "test"})])
        self.assertEqual({"intensity", "occupancy", "dateObserved"} & set(flow), {"dateObserved"})

    def test_unit_codes(self):
        codes = {"kWh": "KWH", "KWH": "KWH", "m³": "MTQ", "°C": "CEL", "MW": "MAW", "mW": "C31", "mw": "C31",
                 "mWh": None, "S": None, "pulses": None, None: None}
        entities = self.entities([("meter.reading", {"meter": "m", "point": "p", "value": 1, "unit": unit})
                                  for unit in codes])
        self.assertEqual({entity.get("unit"): entity.get("unitCode") for entity in entities}, codes)

    def test_a_damaged_store_costs_only_its_lost_events(self):
        daemon = Daemon(self)
        put_events(daemon, readings(5), "UPDATE events SET fields = '{' WHERE seq = 4")
        self.bridge(daemon, self.broker.port)
        self.watcher.expect("urbus/north/event/daemon.started", seq=8)
        self.watcher.expect("urbus/north/event/bridge.gap", first=4, last=4, reason="damaged")
        self.assertEqual([event["value"] for event in self.watcher.under("urbus/north/event/meter")], [0, 2, 3, 4])


tap.main()
