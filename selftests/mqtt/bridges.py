# SPDX-License-Identifier: GPL-2.0-only
"""A real Mosquitto on a free loopback port, a client of it, and bridges."""

import contextlib
import json
import os
import pathlib
import pwd
import signal
import sqlite3
import subprocess
import tempfile
import time
import unittest

import paho.mqtt.client as mqtt

from tap import await_true
from urbusd import PATIENCE, free_port


class Process:
    def __init__(self, test, name, *command):
        self.test = test
        self.command = [str(word) for word in command]
        self.log_path = test.folder / f"{name}.log"
        self.process = None
        test.addCleanup(self.clean_up)

    def log(self):
        return self.log_path.read_text("utf-8")

    def await_log(self, text):
        await_true(lambda: text in self.log() or self.process.poll() is not None, text)
        self.test.assertIn(text, self.log())

    def start(self):
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(self.command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        return self

    def stop(self, number=signal.SIGTERM):
        process, self.process = self.process, None
        process.send_signal(number)
        process.communicate(timeout=PATIENCE)
        self.test.assertEqual(process.returncode, -number if number == signal.SIGKILL else 0, self.log())

    def clean_up(self):
        if self.process:
            self.process.send_signal(signal.SIGCONT)
            self.stop()


class Broker(Process):
    """Keeps nothing when it stops. Tests watch on `port`; `more` may add a guarded listener."""

    def __init__(self, test, more="", queue=0):
        self.port = free_port()
        path = test.folder / f"broker-{self.port}.conf"
        path.write_text(f"per_listener_settings true\nuser {pwd.getpwuid(os.getuid()).pw_name}\n"
                        f"max_queued_messages {queue}\nset_tcp_nodelay true\n"
                        f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{more}")
        super().__init__(test, f"broker-{self.port}", "/usr/sbin/mosquitto", "-c", path)
        self.start()

    def start(self):
        super().start()
        self.await_log(" running")

    def clean_up(self):
        if self.process:
            self.stop(signal.SIGKILL)


class Watcher:
    """Runs only while a test waits on it. Payloads are parsed, and an empty one is None."""

    def __init__(self, test, broker, topic="#"):
        self.messages, self.latest, self.retained = [], {}, {}
        self.client = mqtt.Client()
        self.client.on_message = self.on_message
        self.client.connect("127.0.0.1", broker.port)
        test.addCleanup(self.client.socket().close)
        self.client.subscribe([(topic, 1), (f"echo/{id(self)}", 1)])
        self.sync()

    def on_message(self, _client, _data, message):
        if "/command/" in message.topic:
            return
        assert message.qos == 1
        payload = json.loads(message.payload) if message.payload else None
        self.messages.append((message.topic, payload))
        self.latest[message.topic] = payload
        if message.retain:
            self.retained[message.topic] = payload

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up after {self.messages[-8:]}"
            assert self.client.loop(0.02) == 0
        return value

    def sync(self):
        """Takes in all that the broker had for it."""
        topic = f"echo/{id(self)}"
        self.client.publish(topic, "1", 1)
        self.until(lambda: self.latest.pop(topic, None))

    def expect(self, topic, **members):
        self.until(lambda: self.latest.get(topic) and members.items() <= self.latest[topic].items())
        return self.latest[topic]

    def under(self, start):
        return [payload for topic, payload in self.messages if topic.startswith(start)]


class BridgeTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="urbus-mqtt-")
        self.addCleanup(folder.cleanup)
        self.folder = pathlib.Path(folder.name)

    def bridge(self, daemon, port, *options, site="north"):
        return Process(self, site, "urbus-mqtt", "--site", site, "--state", self.folder / f"{site}.db",
                       "-s", daemon.socket, "--port", port, *options).start()

    def simulator(self, *arguments):
        simulator = Process(self, f"simulator-{free_port()}", "urbus-sim", *arguments).start()
        simulator.await_log("ready")
        return simulator


def put_events(daemon, events, then=""):
    """Adds (type, members) to the store, dated 2100-01-01 so that they outlive any purge."""
    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.store)) as store:
        store.executemany("INSERT INTO events (time_ms, type, fields) VALUES (4102444800000, ?, ?)",
                          [(kind, json.dumps(members)) for kind, members in events])
        store.executescript(then)
    daemon.start()
