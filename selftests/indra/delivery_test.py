# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Answers and their absence, supervision, clocks, and restoring what a panel should show."""

import contextlib
import os
import signal
import sqlite3
import time

import tap
from panels import LATER, PanelTest, Wire, time_bytes
from urbusd import RpcError

STANDBY = "02 05 14 53 03"
ERASE, ADD = "02 05 17 00 03", "02 08 17 01 0001 4c 03"
HIDE, SHOW = "02 07 17 03 0001 03", "02 07 17 04 0001 03"
ESTIMATE = f"02 09 18 0001 01 {time_bytes(LATER)} 03"
AT_LATER = [{"itinerary": 1, "time": LATER}]


class Answers(PanelTest):
    def test_one_command_is_outstanding(self):
        self.start()
        wire = self.connect()
        self.send("standby", text="S")
        wire.expect(STANDBY, acknowledge=False)
        self.send("predefined", index=1, text="P")
        wire.send("02 05 13 16 03  02 06 15 01 01 03")
        self.assert_event("climate")
        tap.await_true(lambda: self.call("show")["pending"] == 2)
        wire.socket.setblocking(False)
        self.assertRaises(BlockingIOError, wire.socket.recv, 1)
        wire.socket.settimeout(60)
        wire.send("02 05 13 14 03")
        wire.expect("02 07 16 01 01 50 03")
        self.assertEqual([self.client.result()["state"] for _ in range(2)], ["done", "done"])

    def test_only_the_notification_confirms_a_mode(self):
        self.start()
        wire = self.connect()
        self.send("mode", mode="information")
        wire.expect("02 06 13 02 00 03")
        wire.send("02 05 13 13 03  02 05 12 01 03")
        self.assert_event("mode", mode="presentation")
        self.assertEqual(self.call("show")["pending"], 1)
        wire.send("02 05 12 02 03")
        self.assertEqual(self.client.result()["state"], "done")
        self.exchange(wire, ["02 06 13 02 00 03"], "mode", mode="information")

    def test_a_late_answer_does_not_pass_for_the_next(self):
        self.start("ack_timeout = 1s\nretries = 10")
        wire = self.connect()
        self.send("standby", text="S")
        wire.expect(STANDBY, STANDBY, acknowledge=False)
        self.send("standby", text="T")
        tap.await_true(lambda: self.call("show")["standby"] == "T")
        wire.send("02 05 13 14 03" * 2)
        wire.clock()
        wire.expect("02 05 14 54 03", acknowledge=False)
        self.assertEqual(self.call("show")["pending"], 1)

    def test_an_ignored_command_is_put_aside_and_tried_again(self):
        self.start("ack_timeout = 700ms\nretries = 1\nretry_interval = 300ms")
        wire = self.connect()
        self.send("predefined", index=200, visible=False)
        wire.expect(*["02 06 16 c8 00 03"] * 2, acknowledge=False)
        with self.assertRaisesRegex(RpcError, "did not answer; the command is kept"):
            self.client.result()
        wire.clock()
        wire.expect("02 06 16 c8 00 03")
        tap.await_true(lambda: not self.call("show")["pending"])
        self.assertNotIn("problem", self.call("show"))

    def test_a_panel_that_answers_nothing_is_dropped(self):
        self.start("ack_timeout = 50ms")
        wire = Wire(self, self.port)
        wire.send("02 06 10 07 00 03")
        self.assertEqual(wire.rest()[2::10], b"\x12" * 3)
        self.assert_event("offline", reason="it does not acknowledge commands")

    def test_a_reset_is_never_repeated(self):
        self.start()
        self.assertEqual(self.call("reset", target="controller")["state"], "pending")
        wire = Wire(self, self.port)
        wire.send("02 06 10 07 00 03")
        wire.expect("02 05 10 01 03", acknowledge=False)
        self.assert_nothing_more(self.connect())

    def test_a_peer_that_never_reads(self):
        self.start("max_output = 1024")
        wire = Wire(self, self.port, receive_buffer=1024)
        for code in range(200):
            self.send("itinerary", itinerary=code, text="L")
        for code in range(200):
            self.client.result()
        wire.send("02 06 10 07 00 03")
        while (frame := wire.frame()) != bytes.fromhex("02 07 17 03 00c7 03"):
            wire.acknowledge(frame)
        other = self.connect("02 06 10 08 00 03")
        estimates = [{"itinerary": code, "seconds": 60} for code in range(200)]
        for _ in range(2000):
            if self.call("estimates", estimates=estimates)["state"] == "pending":
                break
        self.assert_event("offline", reason="it does not read what is sent to it")
        other.send("02 06 15 01 01 03")
        self.assert_event("climate", panel=8)


class Supervision(PanelTest):
    def test_heartbeats_keep_a_link_and_garbage_does_not(self):
        self.start("heartbeat = 500ms")
        wire = self.connect()
        for _ in range(15):
            wire.send("02 05 11 00 03")
            time.sleep(0.1)
        self.assertTrue(self.call("show")["online"])
        with contextlib.suppress(ConnectionError):
            tap.await_true(lambda: wire.send("02 ff") or not self.call("show")["online"])
        self.assert_event("offline", reason="its heartbeat stopped")

    def test_a_new_link_replaces_one_that_looks_open(self):
        self.start()
        old = self.connect()
        self.send("standby", text="S")
        old.expect(STANDBY, acknowledge=False)
        new = self.connect()
        new.expect(STANDBY)
        self.assertEqual((old.rest(), self.client.result()["state"]), (b"", "pending"))
        self.assert_event("offline", reason="it has connected again")
        self.assert_event("online")
        self.assert_nothing_more(new)

    def test_the_clock_is_set_again(self):
        self.start("clock_interval = 100ms")
        wire = self.connect()
        wire.clock()
        wire.clock()

    def test_the_clock_follows_daylight_saving(self):
        # A zone whose summer time begins in a moment. A slow start finds it begun already.
        change = time.gmtime(time.time() + 2)
        day = change.tm_yday - 1
        rule = f"AAA0BBB,{day}/{time.strftime('%H:%M:%S', change)},{(day + 100) % 365}"
        self.start(env={**os.environ, "TZ": rule})
        wire = Wire(self, self.port)
        wire.send("02 06 10 07 00 03")
        for _ in range(2):
            hour, minute = wire.clock()[3:5]
            ahead = (hour * 60 + minute - time.time() // 60) % 1440
            if ahead in (59, 60):
                break
        self.assertIn(ahead, (59, 60))


class Restoring(PanelTest):
    def restart(self, sql=None, number=signal.SIGKILL):
        self.daemon.stop(number)
        with contextlib.closing(sqlite3.connect(self.daemon.store)) as store, store:
            store.execute(sql or "SELECT 1")
        self.daemon.start()
        self.attach()

    def test_everything_is_pending_and_then_restored(self):
        self.start("reset_delay = 10ms")
        for method, params in [
            ("mode", {"mode": "presentation", "permanent": True}), ("standby", {"text": "S"}),
            ("clear-predefined", {}), ("predefined", {"index": 1, "text": "P"}),
            ("predefined", {"index": 1, "visible": False}),
            ("itinerary", {"itinerary": 1, "text": "L", "incident": "X"}),
            ("itinerary", {"itinerary": 2, "text": "M", "incident": "Y", "hidden": True}),
            ("itinerary", {"itinerary": 3, "text": "N"}), ("remove-itinerary", {"itinerary": 3}),
        ]:
            self.assertEqual(self.call(method, **params), {"group": "city", "panel": 7, "state": "pending"})
        frames = [ERASE, ADD, HIDE, "02 08 17 01 0002 4d 03", "02 07 17 03 0002 03",
                  "02 08 17 05 0001 58 03", SHOW, "02 08 17 05 0002 59 03", STANDBY,
                  "02 06 16 00 00 03", "02 07 16 01 00 50 03", "02 06 13 01 01 03"]
        for restart in False, False, True:
            if restart:
                self.restart()
                self.assertEqual(self.daemon.status("panels")[0]["problem"], "offline")
            wire = self.connect("02 06 10 07 01 03")
            wire.expect(*frames)
        self.exchange(wire, ["02 05 10 00 03"], "reset", target="display")
        wire.clock()
        wire.expect(*frames)
        wire.send("02 06 10 07 01 03")
        wire.clock()
        wire.expect(*frames)
        self.assert_nothing_more(wire)

    def test_a_message_keeps_its_remaining_time_and_ends(self):
        self.start()
        self.call("mode", mode="information")
        self.call("message", text="A", minutes=30)
        self.assert_event("display", display="A")
        self.restart("UPDATE panel_items SET time_ms = time_ms - 20 * 60000 WHERE kind = 'message'")
        wire = self.connect()
        wire.expect("02 06 15 0a 41 03")
        self.assert_nothing_more(wire)
        self.restart("UPDATE panel_items SET time_ms = time_ms - 10 * 60000 WHERE kind = 'message'")
        self.connect("02 06 10 07 03 03").expect("02 06 13 02 00 03")
        self.assertIsNone(self.call("show")["message"])

    def test_flash_is_written_only_for_a_change(self):
        self.start()
        frame, bright = "02 06 11 01 32 03", {"name": "brightness", "value": 50}
        self.call("parameter", **bright)
        self.connect().expect(frame, acknowledge=False)
        wire = self.connect()
        wire.expect(frame)
        self.exchange(wire, [], "parameter", **bright)
        self.restart()
        self.call("parameter", name="brightness", value=60)
        self.call("parameter", **bright)
        wire = self.connect()
        self.assert_nothing_more(wire)
        self.exchange(wire, [frame], "parameter", force=True, **bright)

    def test_the_state_follows_a_new_code_even_without_an_acknowledgment(self):
        self.start()
        self.call("standby", panel=8, text="other")
        self.assert_refused("panel 8 already", "code", code=8)
        self.call("standby", text="S")
        self.call("code", code=9)
        wire = self.connect()
        wire.expect(STANDBY)
        wire.expect("02 06 11 00 09 03", acknowledge=False)
        self.call("clear-incidents")
        self.restart()
        wire = self.connect("02 06 10 09 00 03")
        wire.expect(STANDBY)
        self.assert_event("code", code=9)
        self.restart()
        self.assertEqual([panel["panel"] for panel in self.daemon.status("panels")], [8, 9])
        self.call("forget", panel=8)
        self.restart()
        self.assertEqual([panel["panel"] for panel in self.daemon.status("panels")], [9])

    def with_itinerary(self, settings=""):
        self.start(settings)
        self.call("itinerary", itinerary=1, text="L")
        wire = self.connect("02 06 10 07 02 03")
        wire.expect(ERASE, ADD, HIDE)
        return wire

    def test_an_estimate_expires(self):
        wire = self.with_itinerary("estimate_ttl = 700ms")
        self.exchange(wire, [ESTIMATE, SHOW, HIDE], "estimates", estimates=AT_LATER)
        self.assert_event("display", display=f"L: {LATER}")
        self.assert_event("display", display="")

        self.exchange(wire, ["02 08 17 05 0001 58 03", SHOW], "itinerary", itinerary=1, incident="X")
        self.exchange(wire, [HIDE, "02 07 17 06 0001 03"], "itinerary", itinerary=1, incident="")

    def test_an_incident_that_the_panel_ignores_does_not_cover_an_old_estimate(self):
        wire = self.with_itinerary("ack_timeout = 1s\nretries = 0")
        self.exchange(wire, [ESTIMATE, SHOW], "estimates", estimates=AT_LATER)
        self.send("itinerary", itinerary=1, incident="X")
        wire.expect("02 08 17 05 0001 58 03", acknowledge=False)
        self.call("estimates", estimates=AT_LATER, ttl=1)
        while (frame := wire.frame()) != bytes.fromhex(HIDE):
            if frame[2] == 0x12:
                wire.acknowledge(frame)
        self.assertIsNone(self.call("show")["itineraries"][0]["estimate"])

    def test_an_estimate_ages_across_a_reconnection(self):
        wire = self.with_itinerary()
        self.call("estimates", estimates=[{"itinerary": 1, "seconds": 600}])
        time.sleep(1.1)
        wire = self.connect()
        wire.expect(ERASE, ADD)
        self.assertIn(int.from_bytes(wire.frame()[6:8], "big"), range(480, 600))

        wire.socket.close()
        self.call("estimates", estimates=AT_LATER, ttl=1)
        tap.await_true(lambda: not self.call("show")["itineraries"][0]["estimate"])
        self.connect().expect(ERASE, ADD, HIDE)

    def test_no_estimate_outlives_the_daemon(self):
        wire = self.with_itinerary()
        self.exchange(wire, [ESTIMATE, SHOW], "estimates", estimates=AT_LATER)
        self.restart()
        wire = self.connect()
        wire.expect(ERASE, ADD, HIDE)
        self.exchange(wire, [ESTIMATE, SHOW], "estimates", estimates=AT_LATER)
        self.assert_nothing_more(wire)
        self.daemon.stop()
        self.assertEqual(wire.rest(), bytes.fromhex(ERASE))

    def test_a_command_that_cannot_be_stored_says_so_and_is_stored_later(self):
        self.start()
        with contextlib.closing(sqlite3.connect(self.daemon.store, isolation_level=None)) as store:
            store.execute("BEGIN IMMEDIATE")
            self.assert_refused("could not be stored", "standby", text="S")
        self.restart(number=signal.SIGTERM)
        self.connect().expect(STANDBY)

    def test_reloads(self):
        self.start()
        wire = self.connect()
        self.send("standby", text="S")
        wire.expect(STANDBY, acknowledge=False)
        self.assertTrue(self.daemon.reload(self.config + "retries = 5"))
        wire.send("02 05 13 14 03")
        self.assertEqual(self.client.result()["state"], "done")

        self.send("predefined", index=1, text="P")
        wire.expect("02 07 16 01 01 50 03", acknowledge=False)
        self.assertTrue(self.daemon.reload(self.config.replace("city", "town")))
        self.assertEqual((wire.rest(), self.client.result()["state"]), (b"", "pending"))
        self.assertEqual(self.daemon.status("panels"), [])
        self.assertTrue(self.daemon.reload(self.config.replace("city", "CITY")))
        self.connect().expect(STANDBY, "02 07 16 01 01 50 03")


tap.main()
