# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Connections both ways, bad peers, reloads and the maintenance port."""

import random
import socket
import time

import tap
from units import (CENTRE, HELLO, MAINTENANCE, REPORT_ACK, UNIT, EcoCase, Simulator, Unit, export,
                   frame, pick, report)
from urbusd import PATIENCE, Daemon, RpcError, free_port, run

DATE = "2026-03-01"


class Listening(EcoCase):
    def test_both_seeds_are_tried_in_turn(self):
        self.assertEqual([frame(CENTRE, UNIT, 1, "2e 00", seed).hex() for seed in (0, 0xFFFF)],
                         ["3c06fc8001002e004af7", "3c06fc8001002e00bb39"])
        self.start("probe_interval = 10ms")
        unit = Unit(self, self.port, greet=False)
        for seed in (0, 0xFFFF, 0):
            self.assertEqual(unit.read(), frame(CENTRE, UNIT, 0, "2e 00", seed))

        self.assertTrue(self.daemon.reload(self.config("probe_interval = 10ms\ncrc = 0xffff")))
        unit = Unit(self, self.port, greet=False)
        self.assertEqual({unit.read(), unit.read()}, {frame(CENTRE, UNIT, 0, "2e 00", 0xFFFF)})

    def test_framing_recovers(self):
        self.start()
        unit, noise = self.connect(), random.Random(1)
        damaged = bytearray(unit.frame(UNIT, report(DATE, 99, 60, (1, 1, 1))))
        damaged[9] ^= 1
        for interval, before in enumerate([b"\x55" * 70, b"\x3c", b"\x3c\x1e", b"\x3c\xff", damaged,
                                           damaged[:8], noise.randbytes(100000),
                                           unit.frame(UNIT, "7e 01")]):
            unit.socket.sendall(before + unit.frame(UNIT, report(DATE, interval, 60, (1, 0x3C, 0x3C))))
            unit.expect(REPORT_ACK)
        for byte in unit.frame(UNIT, report(DATE, 8, 60, (1, 1, 1))):
            unit.socket.sendall(bytes([byte]))
            self.daemon.call("ping")
        unit.expect(REPORT_ACK)
        self.assertEqual(len(export(self.daemon)), 9)

    def test_a_peer_that_never_reads_costs_only_itself(self):
        """The maintenance port fills the kernel's buffers, which answers alone would take long to."""
        port = free_port()
        self.start(f"max_output = 1024\ncopy_window = 0\nmaintenance = {port}")
        good, deaf, program = self.connect(1), self.connect(2), Unit(self, port, greet=False)
        events = self.daemon.subscribe(types=["eco.offline"])
        with self.assertRaises(ConnectionError):
            for _ in range(3000):
                program.socket.sendall(frame(MAINTENANCE, UNIT, 2, bytes(26)) * 1000)
                deaf.say(UNIT, *(report(DATE, n, 60, (1, 1, 1)) for n in range(50)))
                time.sleep(0.01)
        self.assertIn("does not read", events.event()["reason"])
        good.deliver(DATE, 1, 60, (1, 1, 1))

    def test_an_echo_identifies_nobody(self):
        self.start("identify_timeout = 300ms")
        peer = Unit(self, self.port, greet=False)
        peer.socket.sendall(peer.read())
        peer.await_end()
        self.assertEqual(self.daemon.status("units"), [])

    def test_a_dead_link_is_found(self):
        self.start("keepalive = 50ms\nreply_timeout = 50ms")
        events = self.daemon.subscribe(types=["eco.offline"])
        unit = self.connect()
        for _ in range(3):
            unit.expect(HELLO)
        self.assertEqual(events.event()["reason"], "it stopped answering")
        self.daemon.stop()
        self.daemon.start()
        self.assertIn("offline", self.daemon.call("status")["units"][0]["problem"])

    def test_a_unit_reconnects_while_its_old_link_looks_open(self):
        self.start()
        old, client = self.connect(), self.daemon.client()
        client.send("eco.get-interval", unit=1)
        old.expect("80 0b 00 00")
        new = Unit(self, self.port)
        old.await_end()
        new.expect("80 0b 00 00")
        new.say(UNIT, "0b 3c00")
        self.assertEqual(client.result()["answers"][0]["seconds"], 60)
        self.assertTrue(self.daemon.status("units")[0]["online"])

    def test_reloads_keep_links_and_commands_until_the_section_goes(self):
        self.start()
        unit, client = self.connect(), self.daemon.client()
        client.send("eco.totals", unit=1, device=1)
        unit.wake(awake="00 00")
        self.assertTrue(self.daemon.reload(self.config("low_battery = 3")))
        unit.deliver(DATE, 1, 60, (1, 1, 1))
        self.assertTrue(self.daemon.reload(self.config().replace("[eco road]", "[eco other]")))
        self.assertRaisesRegex(RpcError, "section was stopped", client.result)
        unit.await_end()
        self.connect().deliver(DATE, 1, 60, (1, 1, 1))
        self.assertEqual(pick(export(self.daemon), "group"), [("road",), ("other",)])

    def test_a_thousand_units_with_the_least_configuration(self):
        port = free_port()
        daemon = Daemon(self, f"[eco road]\nlisten = {port}")
        simulator = Simulator(self, "--crc=0xffff", "--silent", "--backlog=4", port, "64536-65535")
        tap.await_true(lambda: not simulator.summary()["outstanding"])
        self.assertEqual(len(daemon.call("eco.get-interval", unit="all")["answers"]), 1000)
        self.assertEqual(len(export(daemon)), 4000)

    def test_configuration_errors(self):
        daemon = Daemon(self, start=False)
        for keys, message in [("", ":4: [eco a] needs the key"), ("dial = x", ":5: dial and poll take"),
                              ("dial = 1\npoll = 1", ":6: 127.0.0.1:1 is also dialled on line 5"),
                              ("dial = 1\nepoch = 2000-02-30", ":6: epoch takes")]:
            daemon.configure("[eco a]\n" + keys)
            self.assertIn(message, run("urbusd", "--check", "-c", daemon.path).stderr)


class Dialling(EcoCase):
    def adapter(self, listening=True):
        server = socket.socket()
        self.addCleanup(server.close)
        server.settimeout(PATIENCE)
        server.bind(("127.0.0.1", 0))
        if listening:
            server.listen()
        return server, server.getsockname()[1]

    def test_staying_connected(self):
        server, port = self.adapter(listening=False)
        keys = f"dial = {port}\nredial_min = 10ms\nredial_max = 100ms"
        self.start(keys)
        tap.await_true(lambda: "refused" in self.daemon.status("dialled")[0].get("problem", ""))
        server.listen()
        Unit(self, server, 7).socket.close()
        unit = Unit(self, server, 7)
        self.assertTrue(self.daemon.reload(self.config(keys + "\npoll_period = 1h")))
        unit.deliver(DATE, 1, 60, (1, 1, 1))
        self.assertNotIn("problem", self.daemon.status("dialled")[0])
        self.assertTrue(self.daemon.reload(self.config()))
        unit.await_end()

    def test_polling_in_turn_and_out_of_turn_for_a_command(self):
        (first, one), (second, two) = self.adapter(), self.adapter()
        self.start(f"poll = {one}\npoll = {two}\npoll_period = 1h\npoll_linger = 50ms")
        second.settimeout(0.2)
        self.assertRaises(TimeoutError, second.accept)
        second.settimeout(PATIENCE)
        Unit(self, first, 1).await_end()
        Unit(self, second, 2).await_end()
        self.assertEqual(pick(self.daemon.status("units"), "online"), [(True,), (True,)])

        client = self.daemon.client()
        client.send("eco.get-interval", unit=2)
        unit = Unit(self, second, 2)
        unit.expect("80 0b 00 00")
        unit.say(UNIT, "0b 0a00")
        self.assertEqual(client.result()["answers"][0]["seconds"], 10)
        first.shutdown(socket.SHUT_RDWR)
        self.assertRaisesRegex(RpcError, "refused", client.call, "eco.ping", unit=1)

    def test_polling_the_simulator_again_and_again(self):
        port = free_port()
        simulator = Simulator(self, "--listen", "--silent", "--backlog=50", port, 9)
        self.start(f"poll = {port}\npoll_period = 200ms\npoll_linger = 50ms")
        tap.await_true(lambda: simulator.summary()["acknowledged"] == 50)
        tap.await_true(lambda: not simulator.summary()["connected"])
        simulator.tell("backlog 9 30")
        tap.await_true(lambda: len(export(self.daemon)) == 80)


class Maintenance(EcoCase):
    def test_the_program_reaches_one_unit_while_reports_flow(self):
        port = free_port()
        self.start(f"maintenance = {port}\nprobe_interval = 50ms")
        unit, other = self.connect(5, seed=0xFFFF), self.connect(6)
        program = Unit(self, port, greet=False)
        program.socket.sendall(frame(MAINTENANCE, UNIT, 0, "70") + frame(CENTRE, UNIT, 5, "0f 09") +
                               frame(MAINTENANCE, 3, 5, "71 aa") + frame(MAINTENANCE, 3, 0, "72"))
        while (heard := unit.read()) in unit.ignored or heard == frame(CENTRE, UNIT, 5, "2e 00", 0xFFFF):
            pass
        self.assertEqual((heard, unit.read()), (frame(MAINTENANCE, 3, 5, "71 aa", 0xFFFF),
                                                frame(MAINTENANCE, 3, 0, "72", 0xFFFF)))
        unit.deliver(DATE, 1, 60, (1, 1, 1))
        other.socket.sendall(frame(3, MAINTENANCE, 6, "71 cc"))
        unit.socket.sendall(frame(3, MAINTENANCE, 5, "71 bb", 0xFFFF))
        self.assertEqual(program.read(), frame(3, MAINTENANCE, 5, "71 bb"))
        self.assertTrue(self.daemon.reload(""))
        program.await_end()


tap.main()
