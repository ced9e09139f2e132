# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The configuration file, its errors, and reloading it."""

import socket
import unittest

import tap
from urbusd import Daemon, free_port, run


def connect(test, port, source="127.0.0.1"):
    peer = socket.create_connection(("127.0.0.1", port), 60, (source, 0))
    test.addCleanup(peer.close)
    return peer


class Reading(unittest.TestCase):
    def setUp(self):
        self.daemon = Daemon(self, start=False)

    def check(self, content):
        self.daemon.path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return run("urbusd", "--check", "-c", self.daemon.path)

    def test_the_least_complete_configuration(self):
        result = self.check("[daemon]\nstate = /var/lib/urbus\nsocket = /run/urbus/control\n\n"
                            "[eco ring-road]\nlisten = 127.0.0.1:7001\n\n"
                            "[indra city]\nlisten = 127.0.0.1:7002\n")
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_errors_name_file_line_and_cause(self):
        for content, message in [
            ("\n\nstate = x", "3: 'state' comes before any section"),
            ("[deamon]", "1: unknown kind of section 'deamon'; there are: daemon"),
            ("[daemon", "1: a section begins with"),
            ("[daemon main]", "1: [daemon] takes no name"),
            ("[daemon]\n[daemon]", "2: this section already begins on line 1"),
            ("[daemon]\nstate", "2: expected 'key = value'"),
            ("[daemon]\nstates = x", "2: unknown key 'states'; [daemon] takes: state, socket"),
            ("[daemon]\nstate = # none", "2: state has no value"),
            ("[daemon]\nstate = a\n\nSTATE = b", "4: state is already set on line 2"),
            ("[daemon]\nretention = 30", "2: retention takes a time of up to 100y with its unit"),
            ("[daemon]\nretention = 1,5 d", "2: retention takes a time"),
            ("[daemon]\nsocket = /" + "s" * 200, "2: socket takes at most 107 bytes"),
            ("[daemon]\nstate = " + "s" * 5000, "2: longer than 4094 bytes"),
            ("[bus b]\ntty = /" + "t" * 512, "2: tty takes at most 512 bytes"),
            ("[bus b]\ntty = t\n[zone z]\n[bays a]\nbus = b\nzone = z\naddresses = ,", "7: ',' is no sensor"),
            ("[indra]", "1: [indra NAME] needs a name"),
            ("[indra a/b]", "1: [indra NAME] needs a name"),
            ("# empty\n[indra city]", "2: [indra city] needs the key 'listen'"),
            ("[indra a]\nlisten = 127.0.0.1:70000", "2: listen takes an IP address and port"),
            ("[indra a]\nlisten = 7002\nallow = 10.0.0.0/33", "3: allow takes"),
            ("[indra a]\nlisten = 7002\nmax_connections = 0", "3: max_connections takes a whole"),
            ("[indra a]\nlisten = 7002\n[eco b]\nlisten = localhost:7002", "4: localhost:7002 is also used on line 2"),
        ]:
            with self.subTest(content[:40]):
                result = self.check(content)
                self.assertEqual(result.returncode, 1)
                self.assertIn(f"{self.daemon.path}:{message}", result.stderr)

    def test_files_that_are_no_configuration(self):
        self.assertIn("not a text file", self.check(b"PK\x03\x04\x14\x00\x06\x00\x81\x8d").stderr)
        self.assertIn("cannot open /nowhere.conf", run("urbusd", "-c", "/nowhere.conf").stderr)

    def test_an_open_port_without_an_allowlist_is_warned_of(self):
        self.assertIn(":2: warning: anyone", self.check("[indra a]\nlisten = 0.0.0.0:7002").stderr)
        self.assertEqual(self.check("[indra a]\nlisten = 0.0.0.0:7002\nallow = any").stderr, "")
        self.assertIn(":2: warning: anyone",
                      self.check("[eco a]\nlisten = 0.0.0.0:7001\nmaintenance_allow = ::1").stderr)
        self.assertEqual(self.check("[eco a]\nlisten = 7001\nmaintenance = 0.0.0.0:7003").stderr, "")

    def test_files_as_editors_save_them(self):
        text = "; España\n[Daemon]\n  State = año  # here\nSOCKET=\"control\"\nevent-retention = 1.5 Days\n"
        for name, content in {
            "BOM and CRLF": text.replace("\n", "\r\n").encode("utf-8-sig"),
            "CR": text.replace("\n", "\r").encode(),
            "no-break spaces": text.replace(" = ", "\xa0=\xa0").encode(),
            "UTF-16": text.encode("utf-16"),
            "UTF-16BE without a mark": text.encode("utf-16-be"),
            "Windows-1252": text.encode("cp1252"),
        }.items():
            with self.subTest(name):
                self.daemon.path.write_bytes(content)
                self.daemon.start()
                self.daemon.call("ping")
                self.daemon.stop()
                (self.daemon.folder / "año" / "urbus.db").unlink()


class Reloading(unittest.TestCase):
    def setUp(self):
        self.port = free_port()
        self.config = f"[indra city]\nlisten = 127.0.0.1:{self.port}\nidentify_timeout = 1h\n"
        self.daemon = Daemon(self, self.config)
        self.peer = connect(self, self.port)
        tap.await_true(lambda: self.connections() == {self.port: 1})

    def connections(self):
        return {int(listener["address"].split(":")[1]): listener["connections"]
                for listener in self.daemon.status("listeners")}

    def test_links_outlive_other_changes(self):
        other = free_port()
        self.assertTrue(self.daemon.reload(f"{self.config}max_connections = 5\n[eco new]\nlisten = {other}"))
        self.assertEqual(self.connections(), {self.port: 1, other: 0})

    def test_a_bad_file_changes_nothing(self):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            for config, message in [
                ("[indra city]\nlisten = nowhere", ":5: listen takes"),
                (f"[eco a]\nlisten = {free_port()}\n[eco b]\nlisten = {taken.getsockname()[1]}",
                 ":7: cannot listen on"),
            ]:
                self.assertFalse(self.daemon.reload(config))
                self.assertIn(message, self.daemon.log())
                self.assertEqual(self.connections(), {self.port: 1})
        self.assertIn("refused", self.daemon.status("daemon")[0]["problem"])
        self.assertTrue(self.daemon.reload(self.config))
        self.assertNotIn("problem", self.daemon.status("daemon")[0])

    def test_a_removed_section_closes_its_links(self):
        self.assertTrue(self.daemon.reload(""))
        self.assertEqual((self.peer.recv(1), self.connections()), (b"", {}))

    def test_the_allowlist_applies_to_old_links_and_new(self):
        self.assertTrue(self.daemon.reload(self.config + "allow = 127.0.0.4/30, ::1"))
        self.assertEqual(self.peer.recv(1), b"")
        connect(self, self.port, "127.0.0.7")
        self.assertEqual(connect(self, self.port, "127.0.0.8").recv(1), b"")
        listener = self.daemon.status("listeners")[0]
        self.assertEqual((listener["connections"], listener["not_allowed"]), (1, 1))

    def test_the_limits_on_connections_and_unidentified_time(self):
        self.assertTrue(self.daemon.reload(self.config + "max_connections = 1"))
        self.assertEqual(connect(self, self.port).recv(1), b"")
        self.assertEqual(self.daemon.status("listeners")[0]["over_limit"], 1)

        self.assertTrue(self.daemon.reload(self.config.replace("1h", "100ms")))
        self.assertEqual(connect(self, self.port).recv(1), b"")
        self.assertEqual(self.daemon.status("listeners")[0]["over_limit"], 1)


tap.main()
