# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""TLS, passwords, a broker's access list, and bad settings."""

import signal

import tap
from bridges import BridgeTest, Broker, Watcher
from urbusd import Daemon, free_port, run

PASSWORD = " s3cret #ñ "


class Access(BridgeTest):
    def certificate(self, name, address):
        """Signed by itself, and so its own authority."""
        path = self.folder / name
        made = run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                   "-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{address}", "-keyout", f"{path}.key",
                   "-out", path)
        self.assertEqual(made.returncode, 0, made.stderr)
        return path

    def file(self, name, text):
        (self.folder / name).write_text(text, "utf-8")
        return self.folder / name

    def test_tls_and_passwords(self):
        server, client = self.certificate("server", "127.0.0.1"), self.certificate("client", "127.0.0.2")
        port, misnamed, users = free_port(), free_port(), self.folder / "users"
        self.assertEqual(run("mosquitto_passwd", "-c", "-b", users, "north", PASSWORD).returncode, 0)
        broker = Broker(self, f"listener {port} 127.0.0.1\ncertfile {server}\nkeyfile {server}.key\n"
                              f"cafile {client}\nrequire_certificate true\npassword_file {users}\n"
                              f"listener {misnamed} 127.0.0.1\ncertfile {client}\nkeyfile {client}.key\n"
                              "allow_anonymous true\n")
        watcher, daemon = Watcher(self, broker), Daemon(self)
        identity = ["--cert-file", client, "--key-file", f"{client}.key", "--credentials"]
        good, bad = self.file("good", f"\ufeffnorth\r\n{PASSWORD}\r\n"), self.file("bad", "north\ns3cret")

        for where, options, complaint in [(port, [server, *identity, bad], "check the credentials"),
                                          (port, [client, *identity, good], "certificate verify failed"),
                                          (misnamed, [client], "host name verification failed")]:
            bridge = self.bridge(daemon, where, "--ca-file", *options)
            bridge.await_log(complaint)
            bridge.stop()
            self.assertNotIn("s3cret", bridge.log())
        watcher.sync()
        self.assertEqual(watcher.under("urbus/"), [])

        broker.stop(signal.SIGKILL)
        bridge = self.bridge(daemon, port, "--ca-file", server, *identity, good)
        bridge.await_log("trying again")
        broker.start()
        Watcher(self, broker).expect("urbus/north/status", stale=False)

    def test_an_event_that_the_broker_refuses_is_not_lost(self):
        port, rules = free_port(), self.file("rules", "topic urbus/north/status\ntopic urbus/north/state/#\n")
        broker = Broker(self, f"listener {port} 127.0.0.1\nallow_anonymous true\nacl_file {rules}\n")
        watcher, daemon = Watcher(self, broker), Daemon(self)
        bridge = self.bridge(daemon, port)
        bridge.await_log("urbus/north/event/daemon.started: Not authorized")
        bridge.stop()
        self.bridge(daemon, broker.port)
        watcher.expect("urbus/north/event/daemon.started", seq=1)

    def test_bad_settings(self):
        broker, daemon = Broker(self), Daemon(self)
        bridge = self.bridge(daemon, broker.port)
        bridge.await_log("connected")

        def refused(status, complaint, *options):
            result = run(*bridge.command, *options)
            self.assertEqual(result.returncode, status, result.stderr)
            self.assertIn(complaint, result.stderr)

        refused(1, "its own --state")
        bridge.stop()
        daemon.stop()
        refused(1, "belongs to urbus/north", "--site", "south")
        refused(1, "another program's", "--state", daemon.store)
        refused(1, "not a database", "--state", self.file("text", "text\n" * 200))
        refused(1, "give this user its directory", "--state", self.folder / "absent/state.db")
        refused(1, "cannot read", "--ca-file", self.folder / "absent")
        for text in "", "north\n", "\nnorth\n", "a\nb\nc\n", "a\nb\0c":
            refused(1, "two lines", "--credentials", self.file("credentials", text))
        for option, value in [("--site", "a/#"), ("--prefix", "$SYS"), ("--fiware", "91,0"), ("--fiware", "4"),
                              ("--allow", "panel.*"), ("--allow", "events.subscribe"), ("--key-file", "key"),
                              ("--client-id", ""), ("--client-id", "a\tb"), ("--max-packet-size", "9")]:
            refused(2, option, option, value)
        self.assertLessEqual(max(map(len, run("urbus-mqtt", "--help").stdout.splitlines())), 80)


tap.main()
