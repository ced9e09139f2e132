# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""Commands from the broker to a simulated panel: each is answered, and none runs twice."""

import json
import signal
import time

import tap
from bridges import BridgeTest, Broker, Watcher
from urbusd import Daemon, free_port

STANDBY = {"method": "panel.standby", "params": {"panel": 7, "text": "Hello"}}


class Commands(BridgeTest):
    def setUp(self):
        super().setUp()
        self.broker = Broker(self)
        self.watcher = Watcher(self, self.broker)
        self.port = free_port()
        self.daemon = Daemon(self, f"[indra city]\nlisten = {self.port}\n")

    def start(self, *options):
        self.watcher.sync()
        self.watcher.latest.clear()
        bridge = self.bridge(self.daemon, self.broker.port, *options)
        self.watcher.expect("urbus/north/status", stale=False)
        return bridge

    def send(self, name, command, retain=False):
        if isinstance(command, dict):
            command = json.dumps({"expires": time.time() + 600} | command)
        self.watcher.latest.pop(f"urbus/north/answer/{name}", None)
        self.watcher.client.publish(f"urbus/north/command/{name}", command, 1, retain)

    def answer(self, name):
        return self.watcher.expect(f"urbus/north/answer/{name}", id=name)

    def ask(self, name, command, retain=False):
        self.send(name, command, retain)
        return self.answer(name)

    def test_a_command_runs_once(self):
        self.simulator("panel", "-q", self.port, 7)
        bridge = self.start("--allow", "panel.standby")
        self.watcher.expect("urbus/north/state/panels/city/7", online=True)
        done = {"id": "a", "result": {"group": "city", "panel": 7, "state": "done"}}
        self.assertEqual(self.ask("a", STANDBY), done)
        self.watcher.expect("urbus/north/state/panels/city/7", display="Hello")

        self.daemon.call("panel.standby", panel=7, text="Later")
        self.assertEqual(self.ask("a", STANDBY), done | {"repeated": True})
        self.assertEqual(self.ask("kept", STANDBY, retain=True)["error"]["code"], 102)
        bridge.stop(signal.SIGKILL)
        self.watcher.expect("urbus/north/status", online=False)
        self.start("--allow", "panel.standby", "--mqtt311")
        self.assertEqual(self.answer("kept")["error"]["code"], 102)
        self.assertEqual(self.ask("a", STANDBY), done | {"repeated": True})
        self.assertEqual(self.daemon.call("panel.show", panel=7)["standby"], "Later")

    def test_refusals(self):
        bridge = self.start()
        self.send("off", STANDBY)
        self.watcher.sync()
        bridge.stop()
        self.watcher.expect("urbus/north/status", online=False)

        self.start("--allow", "panel.standby, ping")
        for number, (command, code) in enumerate([
                (b"\xff", -32700), ("[]", -32600), ('{"method": "ping"}', -32600), (" " * 70000, 4),
                (STANDBY | {"params": [7]}, -32600), (STANDBY | {"parms": {}}, -32600),
                (STANDBY | {"expires": "soon"}, -32600), (STANDBY | {"expires": 1e300}, -32600),
                (STANDBY | {"expires": "2020-01-01T00:00:00Z"}, 101), ({"method": "panel.forget"}, 100),
                ({"method": "panel.standby", "params": {"panel": 7}}, -32602)]):
            self.assertEqual(self.ask(str(number), command)["error"]["code"], code, number)
        self.assertEqual(self.daemon.status("panels"), [])
        self.assertEqual(self.watcher.under("urbus/north/answer/off"), [])

    def test_a_command_that_is_cut_short(self):
        bridge = self.start("--allow", "ping")
        self.daemon.process.send_signal(signal.SIGSTOP)
        self.addCleanup(lambda: self.daemon.process and self.daemon.process.send_signal(signal.SIGCONT))
        self.send("a", {"method": "ping"})
        self.ask("after-a", "?")
        bridge.stop(signal.SIGKILL)
        self.daemon.process.send_signal(signal.SIGCONT)
        self.watcher.expect("urbus/north/status", online=False)
        self.start("--allow", "ping")
        self.assertEqual(self.answer("a")["error"]["code"], 104)

        self.daemon.process.send_signal(signal.SIGSTOP)
        self.send("b", {"method": "ping"})
        self.ask("after-b", "?")
        self.daemon.stop(signal.SIGKILL)
        self.assertEqual(self.answer("b")["error"]["code"], 104)
        self.assertEqual(self.ask("c", {"method": "ping"})["error"]["code"], 103)
        self.watcher.expect("urbus/north/status", stale=True)
        self.daemon.start()
        self.watcher.expect("urbus/north/status", stale=False)
        self.assertEqual(self.ask("b", {"method": "ping"})["error"]["code"], 104)
        self.assertEqual(self.ask("c", {"method": "ping"}), {"id": "c", "result": {}})


tap.main()
