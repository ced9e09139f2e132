# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
"""A port behind a serial-to-Ethernet converter that goes away, lies idle, and keeps old bytes."""

import os
import pathlib
import socket
import subprocess
import tempfile
import time
import unittest

import tap
from tap import await_true

REQUEST, OCCUPIED, FREE = map(bytes.fromhex, ("1c271053", "1c2701bb", "1c2700bc"))
ADDRESS = ("127.0.0.1", 10001)


class Converter(unittest.TestCase):
    def start(self, tty):
        folder = pathlib.Path("/etc/urbus/ports")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "gate.conf").write_text(f"tty = {tty}\nprotocol = cpxb\nparity = even\n")

        self.systemd = self.keep(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        path = self.keep(tempfile.TemporaryDirectory()) + "/notify"
        self.systemd.bind(path)
        self.systemd.settimeout(90)
        self.attacher = subprocess.Popen(["urbus-attach", "run", "gate"], stderr=subprocess.DEVNULL,
                                         env=os.environ | {"NOTIFY_SOCKET": path})
        self.addCleanup(self.stop)

    def stop(self):
        self.attacher.terminate()
        self.assertEqual(self.attacher.wait(), 0)
        self.assertEqual(os.listdir("/sys/class/urbus"), [])

    def keep(self, resource):
        return self.enterContext(resource)

    def status(self):
        return self.systemd.recv(1024).decode().removeprefix("READY=1\nSTATUS=")

    def listen(self):
        server = self.keep(socket.create_server(ADDRESS))
        server.settimeout(30)
        return server

    def accept(self, server):
        link = self.keep(server.accept()[0])
        link.settimeout(30)
        return link

    def ask(self, *options, times=1):
        return subprocess.Popen(["urbus", "xfer", *options, "cpxb0", *["1c27:10"] * times], text=True,
                                stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def answered(self, link, delay=0.01):
        """The result of one read, with every request on the way answered."""
        asking = self.ask()
        link.settimeout(0.1)
        while asking.poll() is None:
            try:
                request, sender = link.recvfrom(100)
            except TimeoutError:
                continue
            self.assertEqual(request, REQUEST)
            time.sleep(delay)
            link.sendto(OCCUPIED, sender) if sender else link.send(OCCUPIED)
        return asking.communicate()[0]

    def test_a_slow_network_and_a_reply_in_pieces(self):
        server = self.listen()
        self.start("tcp://localhost:10001")
        link = self.accept(server)
        self.assertEqual(self.status(), "/dev/cpxb0 is on tcp://localhost:10001")
        self.assertEqual(self.answered(link, delay=0.4), "ok 1c27:01\n")

        asking = self.ask()
        link.settimeout(30)
        self.assertEqual(link.recv(100), REQUEST)
        time.sleep(0.55)
        link.send(FREE[:2])
        time.sleep(0.08)
        link.send(FREE[2:])
        self.assertEqual(asking.communicate()[0], "ok 1c27:00\n")

        status = pathlib.Path(f"/proc/{self.attacher.pid}/status").read_text()
        self.assertRegex(status, r"CapPrm:\s*0+\n")

    def test_it_is_away_at_first_and_again_later(self):
        self.start("tcp://127.0.0.1:10001")
        self.assertEqual(self.status(),
                         "the converter at tcp://127.0.0.1:10001 is away: Connection refused")
        for _ in range(2):
            self.assertEqual(self.ask().communicate()[0], "timeout\n")
            time.sleep(40)

            server = self.listen()
            returned = time.monotonic()
            link = self.accept(server)
            self.assertLess(time.monotonic() - returned, 9)
            # What it kept from before, which must not reach the bus.
            counter = pathlib.Path("/sys/class/urbus/cpxb0/statistics/rx_bytes")
            received = counter.read_text()
            link.send(FREE)
            while " is on " not in self.status():
                pass
            self.assertEqual(counter.read_text(), received)
            # Nor does the request from before reach the converter.
            link.settimeout(1)
            self.assertRaises(TimeoutError, link.recv, 100)
            self.assertEqual(self.answered(link), "ok 1c27:01\n")

            server.close()
            link.close()
            self.assertIn("is away: it closed the connection", self.status())

    def test_a_connection_that_stays_open_and_carries_nothing(self):
        server = self.listen()
        self.start("tcp://127.0.0.1:10001")
        self.accept(server)
        self.status()
        asking = self.ask("--timeout", "3000", times=12)
        self.assertIn("is away: nothing has answered for a minute", self.status())
        asking.communicate()

        link = self.accept(server)
        time.sleep(1)
        self.assertEqual(self.answered(link), "ok 1c27:01\n")
        self.assertIn(" is on ", self.status())

    def test_udp(self):
        self.start("udp://localhost:10001")
        self.assertIn(" is on ", self.status())
        self.assertEqual(self.ask().communicate()[0], "timeout\n")
        self.assertIn("is away: Connection refused", self.status())

        link = self.keep(socket.socket(type=socket.SOCK_DGRAM))
        link.bind(ADDRESS)
        time.sleep(2)
        self.assertEqual(self.answered(link), "ok 1c27:01\n")
        self.assertIn(" is on ", self.status())

    def test_a_second_run_and_udev(self):
        self.start("tcp://127.0.0.1:10001")
        await_true(lambda: os.path.exists("/dev/cpxb0"), "the bus")
        second = subprocess.run(["urbus-attach", "run", "gate"], capture_output=True, text=True)
        self.assertEqual(second.returncode, 78)
        self.assertIn("is attached already", second.stderr)
        self.assertRegex(subprocess.check_output(["urbus-attach", "udev-bus", "cpxb0"], text=True),
                         r" urbus/gate$")
        self.assertEqual(subprocess.check_output(["urbus-attach", "udev-tty", "ptmx"], text=True),
                         "urbus-attach@gate.service ")


tap.main()
