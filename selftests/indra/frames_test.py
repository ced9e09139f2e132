# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Every frame, as bytes worked out from the manual; texts; and input that is no frame."""

import datetime
import os
import random
import time

import tap
from panels import LATER, PanelTest, Wire, time_bytes


class ToThePanel(PanelTest):
    def test_the_clock_is_local_time_or_utc(self):
        for settings, hours, base in [("", 5, 2000), ("utc_clock = yes\nyear_base = 1900", 0, 1900)]:
            self.start(settings, env={**os.environ, "TZ": "AAA-5"})
            wire, before = Wire(self, self.port), int(time.time())
            wire.send("02 06 10 07 00 03")
            day, month, year, *rest = wire.clock()
            zone = datetime.timezone(datetime.timedelta(hours=hours))
            sent = datetime.datetime(base + year, month, day, *rest, tzinfo=zone).timestamp()
            self.assertTrue(before <= sent <= time.time())

    def test_messages_and_parameters(self):
        self.start()
        wire = self.connect()
        for frame, method, params in [
            ("02 08 14 486f6c61 03", "standby", {"text": "Hola"}),
            ("02 04 14 03", "standby", {"text": ""}),
            ("02 07 15 00 4869 03", "message", {"text": "Hi"}),
            ("02 07 15 03 4869 03", "message", {"text": "Hi", "minutes": 3}),
            ("02 07 16 02 01 41 03", "predefined", {"index": 2, "text": "A"}),
            ("02 06 16 03 00 03", "predefined", {"index": 3, "visible": False}),
            ("02 06 16 00 00 03", "clear-predefined", {}),
            ("02 06 11 01 50 03", "parameter", {"name": "brightness", "value": 80}),
            ("02 06 11 02 03 03", "parameter", {"name": "heartbeat", "value": 3}),
            ("02 06 11 03 0a 03", "parameter", {"name": "climate", "value": 10}),
            ("02 06 11 00 09 03", "code", {"code": 9}),
        ]:
            self.exchange(wire, [frame], method, **params)
        self.assertTrue(self.call("show", panel=9)["online"])

    def test_resets(self):
        self.start("reset_delay = 0")
        wire = self.connect()
        for number, target in enumerate(["display", "controller", "modem"]):
            self.exchange(wire, [f"02 05 10 0{number} 03"], "reset", target=target)
            wire.clock()

    def test_modes(self):
        self.start()
        wire = self.connect()
        self.assert_refused("no free message", "mode", mode="message")
        self.exchange(wire, ["02 06 15 00 41 03"], "message", text="A")
        for frame, params in [
            ("02 06 13 02 00 03", {"mode": "information"}),
            ("02 06 13 01 01 03", {"mode": "presentation", "permanent": True}),
            ("02 06 13 03 05 03", {"mode": "message", "minutes": 5}),
            ("02 06 13 00 00 03", {"mode": "standby"}),
        ]:
            self.send("mode", **params)
            wire.expect(frame)
            wire.send(f"02 05 12 {frame[9:11]} 03")
            self.assertEqual(self.client.result()["state"], "done")
            self.assert_event("mode", mode=params["mode"])

    def test_itineraries_and_estimates(self):
        self.start()
        wire = self.connect()
        hide, show = "02 07 17 03 0203 03", "02 07 17 04 0203 03"
        self.exchange(wire, ["02 05 17 00 03", "02 09 17 01 0203 4c31 03", hide],
                      "itinerary", itinerary=0x203, text="L1")
        for frames, estimate in [
            (["02 09 18 0203 00 012c 03", show], {"seconds": 300}),
            ([f"02 09 18 0203 01 {time_bytes(LATER)} 03"], {"time": LATER}),
            (["02 09 18 0203 02 0000 03"], {"cancelled": True}),
            (["02 09 18 0203 03 0000 03"], {"diverted": True}),
        ]:
            self.exchange(wire, frames, "estimates", estimates=[{"itinerary": 0x203, **estimate}])
        for frame, params in [
            (hide, {"hidden": True}), (show, {"hidden": False}),
            ("02 08 17 05 0203 58 03", {"incident": "X"}), ("02 07 17 06 0203 03", {"incident": ""}),
        ]:
            self.exchange(wire, [frame], "itinerary", itinerary=0x203, **params)
        self.exchange(wire, ["02 07 17 02 0203 03"], "remove-itinerary", itinerary=0x203)
        self.exchange(wire, ["02 05 17 00 03"], "clear-itineraries")
        self.assert_nothing_more(wire)

    def test_fifty_estimates_go_in_a_frame(self):
        self.start()
        for code in range(120):
            self.send("itinerary", itinerary=code, text="L")
        for code in range(120):
            self.client.result()
        self.call("estimates", estimates=[{"itinerary": code, "cancelled": True} for code in range(120)])
        wire, batches = self.connect(), []
        while (frame := wire.frame())[2:4] != b"\x17\x04":
            wire.acknowledge(frame)
            batches += [frame] if frame[2] == 0x18 else []
        self.assertEqual([len(batch) for batch in batches], [254, 254, 104])
        self.assertEqual(b"".join(batch[3:-1] for batch in batches),
                         b"".join(bytes([0, code, 2, 0, 0]) for code in range(120)))


class Texts(PanelTest):
    def check(self, wire, text, sent):
        self.exchange(wire, [f"02 {len(sent) + 4:02x} 14 {sent.hex()} 03"], "standby", text=text)

    def test_ascii_in_any_locale(self):
        for locale in "C", "C.UTF-8":
            self.start(env={**os.environ, "LC_ALL": locale})
            wire = self.connect()
            self.check(wire, "¿España? Nº 2 – Güell… 1€", b"Espana? No 2 - Guell... 1EUR")
            self.check(wire, "Espan\u0303a Łódź Straße Àÿž", b"Espana Lodz Strasse Ayz")

    def test_latin1_and_a_change_of_charset(self):
        self.start("charset = latin1")
        wire = self.connect()
        self.check(wire, "¿Espan\u0303a? ç €", b"\xbfEspa\xf1a? \xe7 EUR")
        self.check(wire, "ñ", b"\xf1")
        self.assertTrue(self.daemon.reload(self.config.replace("latin1", "ascii")))
        wire.clock()
        wire.expect("02 05 14 6e 03")

    def test_what_does_not_fit_is_refused(self):
        self.start()
        for method, room, params in [("standby", 251, {}), ("message", 250, {}),
                                     ("predefined", 249, {"index": 1}), ("itinerary", 248, {"itinerary": 1})]:
            self.assert_refused(f"room for {room}", method, text="x" * (room + 1), **params)
            self.assert_refused(f"room for {room}", method, text="x" * (room - 1) + "€", **params)
            self.assertEqual(self.call(method, text="ñ" * room, **params)["state"], "pending")
        for text, character in [("a\nb", "000A"), ("\x1b[2J", "001B"), ("\x03", "0003"), ("\x9b", "009B"),
                                ("\u202e", "202E"), ("北", "5317"), ("🚌", "1F68C")]:
            self.assert_refused(f"U\\+{character}", "standby", text=text)

    def test_a_refused_command_changes_nothing(self):
        self.start()
        for message, method, params in [
            ("panel must be from 0 to 255", "clock", {"panel": 256}),
            ("no group 'town'; there are: city", "clock", {"group": "town"}),
            ("bad parameters", "standby", {"text": "a", "txet": "b"}),
            ("minutes must be", "message", {"text": "a", "minutes": 10 ** 6}),
            ("a mode is", "mode", {"mode": "party"}),
            ("permanent goes only", "mode", {"mode": "standby", "permanent": True}),
            ("index must be from 1", "predefined", {"index": 0}),
            ("brightness must be from 0 to 100", "parameter", {"name": "brightness", "value": 101}),
            ("a parameter is", "parameter", {"name": "code", "value": 1}),
            ("no itinerary 1", "itinerary", {"itinerary": 1, "hidden": True}),
            ("no itinerary 1", "estimates", {"estimates": [{"itinerary": 1, "seconds": 1}]}),
            ("an estimate has", "estimates", {"estimates": [{"itinerary": 1, "seconds": 65536}]}),
            ("an estimate has", "estimates", {"estimates": [{"itinerary": 1, "time": "24:00"}]}),
            ("never connected", "show", {}),
        ]:
            self.assert_refused(message, method, **params)
        self.assertEqual(self.daemon.status("panels"), [])

    def test_the_limit_on_itineraries(self):
        self.start()
        for code in range(200):
            self.send("itinerary", itinerary=code, text="Plaza de España")
        for code in range(200):
            self.client.result()
        self.assert_refused("can have 200", "itinerary", itinerary=200, text="L")
        self.call("estimates", estimates=[{"itinerary": code, "seconds": 60} for code in range(200)])
        display = self.call("show")["display"]
        self.assertTrue(display.endswith("...") and len(display.encode()) <= 200, display)


class FromThePanel(PanelTest):
    def test_every_report(self):
        self.start()
        wire = self.connect("02 06 10 07 02 03")
        self.assert_event("online", mode="information")
        wire.send("02 05 11 01 03  02 05 12 03 03  02 05 14 01 03  02 05 14 02 03  02 05 14 00 03"
                  "02 05 14 63 03  02 06 15 fb 64 03")
        self.assert_event("mode", mode="presentation")
        self.assert_event("mode", mode="message")
        for number, text in [(1, "the LED display does not respond"), (2, "overheating"),
                             (0, "general error"), (99, "unknown incident")]:
            self.assert_event("incident", incident=number, text=text)
        self.assert_event("climate", temperature=-5, humidity=100)
        self.assertIn("overheating", self.daemon.call("status")["panels"][0]["problem"])
        self.call("clear-incidents")
        self.assertEqual(self.daemon.call("status")["panels"], [])

        rows = self.daemon.urbus("export", "climate", "panel=7").stdout.splitlines()
        self.assertEqual([row.split(",")[1:] for row in rows],
                         [["group", "panel", "temperature", "humidity"], ["city", "7", "-5", "100"]])
        wire.socket.close()
        self.assert_event("offline", reason="closed by the peer")

    def test_an_unsigned_temperature(self):
        self.start("signed_temperature = no")
        self.connect().send("02 06 15 82 00 03")
        self.assert_event("climate", temperature=130)

    def test_framing_recovers(self):
        self.start()
        wire = self.connect("ff 02 ff 03 02 02 06 10 07 00 03")
        for humidity, noise in enumerate(["02", "02 ff", "02 ff 15", "02 06", "02 06 15", "02 06 10", "02 05 14",
                                          "02 06 15 10 65 03", "02 05 12 04 03", "02 00 03", "02 04 19 03",
                                          "02 06 15 01 01 04"]):
            wire.send(f"{noise} 02 06 15 02 {humidity:02x} 03")
            event = self.events.event("panel.climate")
            self.assertEqual((event["temperature"], event["humidity"]), (2, humidity), noise)
        for byte in "02 06 15 03 02 03".split():
            wire.send(byte)
            self.daemon.call("ping")
        self.assert_event("climate", temperature=3, humidity=2)
        self.assertEqual(self.call("show")["mode"], "standby")

    def test_garbage_costs_only_its_sender(self):
        self.start()
        wire, stranger = self.connect(), Wire(self, self.port)
        stranger.socket.sendall(random.Random(1).randbytes(300000))
        stranger.send("02 06 15 01 01 03  02 06 10 08 00 03  02 06 15 09 09 03")
        self.assert_event("climate", panel=8, temperature=9)
        self.assertEqual(self.call("show", panel=8)["discarded_bytes"], 300000)
        self.assert_nothing_more(wire)
        stranger.send("02 06 10 07 00 03")
        self.assert_event("offline", panel=8, reason="it claimed another code")
        self.assert_nothing_more(wire)

    def test_a_flood_of_reports_is_not_stored(self):
        self.start("max_reports = 5")
        self.connect().send("02 06 15 01 01 03" * 100)
        tap.await_true(lambda: self.call("show")["dropped_reports"] == 95)
        self.assertEqual(len(self.daemon.call("export", name="climate")["rows"]), 5)


tap.main()
