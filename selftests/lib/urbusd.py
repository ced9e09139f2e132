# SPDX-License-Identifier: GPL-2.0-only
"""A real urbusd in a folder of its own, and a client of its control socket."""

import contextlib
import json
import pathlib
import resource
import signal
import socket
import sqlite3
import subprocess
import tempfile

from tap import await_true

PATIENCE = 60
STORE_VERSION_1 = "selftests/abi/store-1.sql"

reservations = []


def free_port():
    """It stays bound, so that no test beside this one is given it. A server can still listen."""
    reservation = socket.socket()
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    reservations.append(reservation)
    return reservation.getsockname()[1]


def restore(dump, path, then=""):
    """Makes a database from a file of SQL."""
    path.parent.mkdir(exist_ok=True)
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(pathlib.Path(dump).read_text() + then)


def run(*command, **options):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          timeout=5 * PATIENCE, check=False, **options)


def all_rows(client, name, **params):
    """Every page of an export, as dictionaries."""
    rows, cursor = [], None
    while True:
        page = client.call("export", name=name, cursor=cursor, **params)
        rows += [dict(zip(page["columns"], row)) for row in page["rows"]]
        if not (cursor := page["cursor"]):
            return rows


class RpcError(Exception):
    def __init__(self, error):
        super().__init__(error["message"])
        self.code = error["code"]


class Client:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(str(path))
        self.lines = self.socket.makefile("rb")
        self.notifications = []
        self.last_id = 0

    def close(self):
        self.lines.close()
        self.socket.close()

    def receive(self):
        """The next message, or None at the end of the connection."""
        line = self.lines.readline()
        return json.loads(line) if line else None

    def send(self, method, **params):
        self.last_id += 1
        request = {"jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params}
        self.socket.sendall(json.dumps(request).encode() + b"\n")

    def result(self):
        while "id" not in (message := self.receive()):
            self.notifications.append(message)
        if "error" in message:
            raise RpcError(message["error"])
        return message["result"]

    def call(self, method, **params):
        self.send(method, **params)
        return self.result()

    def event(self, kind=None):
        """The next event, or the next of one type."""
        while True:
            message = self.notifications.pop(0) if self.notifications else self.receive()
            if message["method"] == "event" and kind in (None, message["params"]["type"]):
                return message["params"]


class Daemon:
    """Cleans up with its test case. `config` follows the [daemon] section's paths."""

    def __init__(self, test, config="", start=True, **options):
        folder = tempfile.TemporaryDirectory(prefix="urbusd-")
        test.addCleanup(folder.cleanup)
        test.addCleanup(self.clean_up)
        self.test = test
        self.folder = pathlib.Path(folder.name)
        self.path = self.folder / "urbusd.conf"
        self.socket = self.folder / "control"
        self.store = self.folder / "state" / "urbus.db"
        self.process = None
        self.configure(config)
        if start:
            self.start(**options)

    def configure(self, config):
        self.path.write_text(f"[daemon]\nstate = state\nsocket = control\n{config}", "utf-8")

    def log(self):
        return (self.folder / "log").read_text("utf-8")

    def start(self, program="urbusd", **options):
        """The options are those of Popen."""
        with open(self.folder / "log", "wb") as log:
            self.process = subprocess.Popen([program, "-c", self.path], stderr=log, **options)
        await_true(lambda: "urbusd: ready" in self.log() or self.process.poll() is not None)
        self.test.assertIsNone(self.process.poll(), self.log())

    def stop(self, number=signal.SIGTERM):
        process, self.process = self.process, None
        process.send_signal(number)
        status = process.wait(PATIENCE)
        self.test.assertEqual(status, -number if number == signal.SIGKILL else 0, self.log())

    def clean_up(self):
        if self.process:
            self.stop()

    def limit_files(self, size=resource.RLIM_INFINITY):
        """Writes past this size fail, as on a full disk."""
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def client(self):
        client = Client(self.socket)
        self.test.addCleanup(client.close)
        return client

    def call(self, method, **params):
        client = Client(self.socket)
        try:
            return client.call(method, **params)
        finally:
            client.close()

    def subscribe(self, **params):
        client = self.client()
        client.call("events.subscribe", **params)
        return client

    def status(self, part):
        return self.call("status", only=part)[part]

    def reload(self, config):
        """Whether the new configuration was taken."""
        watcher = self.subscribe(types=["daemon.reload"])
        self.configure(config)
        self.process.send_signal(signal.SIGHUP)
        taken = watcher.event()["type"] == "daemon.reloaded"
        watcher.close()
        return taken

    def urbus(self, *arguments, **options):
        return run("urbus", "-s", self.socket, *arguments, **options)
