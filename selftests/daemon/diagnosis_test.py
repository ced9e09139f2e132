# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""What the daemon says of what is wrong: its log, its problems and its frame traces."""

import binascii
import json
import os
import signal
import socket
import subprocess
import unittest

import tap
from urbusd import PATIENCE, Daemon, RpcError, free_port, run


def eco_frame(covered, seed=0):
    covered = bytes.fromhex(covered)
    return b"\x3c" + covered + binascii.crc_hqx(covered, seed).to_bytes(2, "big")


# Unit 7 acknowledges a greeting.
GREETED = eco_frame("06 80 fc 07 00 0f 2e")
BAD_CRC = GREETED[:-1] + bytes([GREETED[-1] ^ 1])
PANEL_7 = bytes.fromhex("02 06 10 07 00 03")


class Site(unittest.TestCase):
    def setUp(self):
        self.ports = {"eco": free_port(), "indra": free_port()}
        self.sections = (f"[eco roads]\nlisten = {self.ports['eco']}\nclock_period = off\n"
                         f"[indra city]\nlisten = {self.ports['indra']}\n")
        self.daemon = Daemon(self, self.sections)

    def connect(self, kind):
        peer = socket.create_connection(("127.0.0.1", self.ports[kind]), PATIENCE)
        self.addCleanup(peer.close)
        return peer


class Traces(Site):
    def trace(self, kind, **params):
        self.tracer = self.daemon.client()
        self.tracer.call("trace.subscribe", kind=kind, name={"eco": "ROADS", "indra": "city"}[kind], **params)

    def line(self, what):
        while (line := self.tracer.receive()["params"])["what"] != what:
            pass
        return line

    def refusal(self, kind, data):
        self.trace(kind)
        self.connect(kind).sendall(data)
        line = self.line("refused")
        return bytes.fromhex(line["bytes"]), line["note"]

    def test_bytes_in_both_directions(self):
        self.trace("eco")
        peer = self.connect("eco")
        self.assertEqual(self.line("out")["bytes"], eco_frame("06 fc 80 00 00 2e 00").hex())
        peer.sendall(GREETED)
        line = self.line("in")
        self.assertEqual((line["bytes"], line["peer"]), (GREETED.hex(), "%s:%d" % peer.getsockname()))

    def test_a_bad_crc(self):
        ones = eco_frame("06 80 fc 07 00 0f 2e", 0xFFFF)
        self.assertEqual(self.refusal("eco", BAD_CRC), (BAD_CRC, (
            f"bad CRC {BAD_CRC[-2:].hex()}; expected {GREETED[-2:].hex()}, "
            f"or {ones[-2:].hex()} if it starts from 0xffff")))

    def test_a_crc_the_other_way_round(self):
        self.assertIn("swapped", self.refusal("eco", GREETED[:-2] + GREETED[:-3:-1])[1])

    def test_an_impossible_count(self):
        self.assertIn("its count is 255", self.refusal("eco", b"\x3c\xff")[1])

    def test_text_from_a_modem(self):
        self.assertEqual(self.refusal("eco", b"RING\r\n"), (b"RING\r\n", "not the start of a frame"))

    def test_a_good_frame_with_an_unknown_code(self):
        unknown = eco_frame("05 80 fc 07 00 7b")
        self.assertEqual(self.refusal("eco", GREETED + unknown), (unknown, "an unknown code, or one not from a unit"))

    def test_a_refused_frame_is_one_line(self):
        self.refusal("eco", BAD_CRC + b"?")
        self.assertEqual(self.line("refused")["bytes"], "3f")

    def test_what_is_wrong_with_a_panel_s_frame(self):
        for frame, why in [("02 05 7f 00 03", "unknown code 0x7f"),
                           ("02 07 10 07 00 00 03", "a length of 7 does not fit code 0x10"),
                           ("02 06 10 07 09 03", "byte 5 is 0x09, which is out of range"),
                           ("02 06 10 07 00 0d", "byte 6 is 0x0d, and not the ETX"),
                           ("02 05 11 00 03", "has not identified itself")]:
            with self.subTest(frame):
                self.assertIn(why, self.refusal("indra", bytes.fromhex(frame))[1])

    def test_one_device(self):
        peers = {code: self.connect("indra") for code in (7, 8)}
        for code, peer in peers.items():
            peer.sendall(bytes([2, 6, 0x10, code, 0, 3]))
            peer.recv(100)
        self.trace("indra", device=8)
        peers[7].sendall(bytes.fromhex("02 05 11 01 03"))
        tap.await_true(lambda: self.daemon.status("panels")[0]["mode"] == "presentation")
        peers[8].sendall(bytes.fromhex("02 05 11 02 03"))
        line = self.line("in")
        self.assertEqual((line["device"], line["bytes"]), (8, "0205110203"))

    def test_a_device_that_never_gets_a_frame_through(self):
        self.trace("eco", device=7)
        self.connect("eco").sendall(BAD_CRC)
        self.assertIsNone(self.line("refused")["device"])

    def test_it_outlasts_a_reload(self):
        self.trace("indra")
        self.assertTrue(self.daemon.reload(self.sections + "retries = 1\n"))
        self.connect("indra").sendall(PANEL_7)
        self.assertEqual(self.line("in")["bytes"], PANEL_7.hex())

    def test_a_reader_that_stalls_is_told_what_it_missed(self):
        self.trace("eco")
        peer = self.connect("eco")
        peer.sendall(bytes(500000) + GREETED)
        tap.await_true(lambda: self.daemon.status("units"))
        while "missed" not in self.tracer.receive()["params"]:
            peer.sendall(GREETED)
        self.assertTrue(self.daemon.status("units")[0]["online"])

    def test_a_wrong_name_lists_the_right_ones(self):
        with self.assertRaisesRegex(RpcError, r"no section \[eco city\].*eco roads, indra city"):
            self.daemon.call("trace.subscribe", kind="eco", name="city")

    def test_the_command(self):
        with subprocess.Popen(["urbus", "-s", self.daemon.socket, "trace", "-c", "3", "indra", "city"],
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as command:
            self.assertIn("tracing [indra city]", command.stderr.readline())
            self.connect("indra").sendall(bytes.fromhex("02 05 7f"))
            lines = command.communicate(timeout=PATIENCE)[0].splitlines()
        self.assertEqual([line.split(" ", 2)[2] for line in lines],
                         ["link: connected", "in 02057f", "refused 02057f: unknown code 0x7f"])


class Log(Site):
    def refuse_twice(self):
        self.connect("eco").sendall(BAD_CRC + b"\x3c\xff" + GREETED)
        tap.await_true(lambda: self.daemon.status("units"))
        return self.daemon.log()

    def test_a_link_s_first_refusal_is_a_warning(self):
        log = self.refuse_twice()
        self.assertRegex(log, "warning: eco roads: .*bad CRC.*see 'urbus trace eco roads'")
        self.assertNotIn("its count is", log)

    def test_a_signal_switches_debug_messages_on(self):
        self.daemon.process.send_signal(signal.SIGUSR1)
        self.daemon.call("ping")
        self.assertIn("its count is 255", self.refuse_twice())

    def test_a_reload_changes_the_level(self):
        self.assertTrue(self.daemon.reload("log_level = error\n" + self.sections))
        self.assertEqual(self.refuse_twice(), "urbusd: ready\n")


class Formats(unittest.TestCase):
    def log_of(self, *command, stream=None):
        """Of a daemon that warns, and then fails to start."""
        daemon = Daemon(self, start=False)
        daemon.path.write_text("[daemon]\nretention = 1h\nstate = /proc/none\n")
        with open(daemon.folder / "log", "wb") as log:
            file = os.fstat(log.fileno())
            journal = {"JOURNAL_STREAM": stream.format(file.st_dev, file.st_ino)} if stream else {}
            subprocess.run(["urbusd", "-c", daemon.path, *command], stderr=log, check=False,
                           env={**os.environ, **journal})
        return daemon.log().splitlines()

    def test_priorities_for_the_journal(self):
        self.assertEqual([line[:10] for line in self.log_of(stream="{}:{}")], ["<4>urbusd:", "<3>urbusd:"])

    def test_none_if_the_output_goes_elsewhere(self):
        self.assertEqual([line[:7] for line in self.log_of(stream="{}:1")], ["urbusd:"] * 2)

    def test_the_option(self):
        (line,) = self.log_of("--log-level", "error")
        self.assertIn("cannot make the directory", line)

    def test_json(self):
        lines = [json.loads(line) for line in self.log_of("--json")]
        self.assertEqual([(line["level"], line["line"]) for line in lines], [("warning", 2), ("error", None)])

    def test_every_service_has_levels(self):
        for command in ("urbusd", "urbus-mqtt", "urbus-web", "urbus-mbtcp", "urbus-attach run", "urbus-sim eco"):
            with self.subTest(command):
                self.assertIn("takes one of error, warning, notice, info, debug",
                              run(*command.split(), "--log-level", "loud").stderr)


class Problems(Site):
    def spoil(self):
        self.daemon.call("panel.standby", panel=7, text="Welcome")
        self.assertTrue(self.daemon.reload(self.sections + "[bus north]\ntty = /dev/urbus/nowhere\n"))
        tap.await_true(lambda: self.daemon.status("buses")[0].get("problem"))

    def test_none(self):
        result = self.daemon.urbus("status", "--problems")
        self.assertEqual((result.returncode, result.stdout), (0, ""))

    def test_causes_come_first(self):
        self.spoil()
        result = self.daemon.urbus("status", "--problems")
        self.assertEqual((result.returncode, [line.split()[:3] for line in result.stdout.splitlines()]), (1, [
            ["PART", "NAME", "PROBLEM"], ["buses", "north", "/dev/urbus/nowhere"], ["panels", "city/7", "offline,"]]))

    def test_of_one_part_as_json(self):
        self.spoil()
        result = self.daemon.urbus("status", "--problems", "--json", "panels")
        self.assertEqual((result.returncode, json.loads(result.stdout)),
                         (1, [{"part": "panels", "name": "city/7",
                               "problem": "offline, and no panel with this code has ever connected"}]))

    def test_more_than_the_overview_shows(self):
        for code in range(120):
            self.daemon.call("panel.clock", panel=code)
        self.assertEqual(self.daemon.urbus("status", "--problems").stdout.count("offline"), 120)

    def test_a_daemon_that_is_away_is_one(self):
        self.daemon.stop()
        self.assertEqual(self.daemon.urbus("status", "--problems").returncode, 1)

    def test_every_part_is_described(self):
        self.spoil()
        status = self.daemon.call("status", all=True)
        parts = {part["name"]: part for part in self.daemon.call("status.describe")["parts"]}
        self.assertEqual(parts.keys(), status.keys())
        for name, items in status.items():
            for item in items:
                self.assertLessEqual(set(parts[name]["keys"]), item.keys(), name)


if __name__ == "__main__":
    tap.main()
