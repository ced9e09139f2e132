# SPDX-License-Identifier: GPL-2.0-only
"""For benchmarks that are scripts: a daemon, simulators, and the table of targets."""

import contextlib
import json
import os
import pathlib
import socket
import subprocess
import sys
import tempfile
import time
from typing import Any, Callable, Iterator

PATIENCE_S = 300
targets: list[str] = []


def target(name: str, measured: float, relation: str, bound: float, unit: str = "") -> None:
    targets.extend([name, f"{measured:.6g}", relation, str(bound), unit])


def report_targets() -> None:
    sys.stdout.flush()
    sys.exit(subprocess.call([f"{os.environ['BUILD']}/bench/targets", *targets]))


def await_true(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting for {what}")
        time.sleep(0.1)


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as probes:
        ports = [probes.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                 for _ in range(count)]
    return ports


@contextlib.contextmanager
def running(*command: object, **options: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen([str(word) for word in command], text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Simulator:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdin and process.stdout
        self.input, self.output = process.stdin, process.stdout
        if self.output.readline() != "ready\n":
            sys.exit("a simulator did not start")

    def ask(self, command: str) -> Any:
        """The JSON that the command prints, if any."""
        answer = None
        print(command, file=self.input, flush=True)
        while (line := self.output.readline()) != "ok\n":
            answer = json.loads(line)
        return answer


@contextlib.contextmanager
def simulator(*arguments: object) -> Iterator[Simulator]:
    with running("urbus-sim", *arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield Simulator(process)


class Daemon:
    def __init__(self, process: "subprocess.Popen[str]", folder: pathlib.Path) -> None:
        self.pid = process.pid
        self.socket = folder / "control"
        await_true(self.socket.exists, "the daemon")

    def call(self, method: str, **params: object) -> Any:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        with socket.socket(socket.AF_UNIX) as control:
            control.connect(str(self.socket))
            control.sendall(json.dumps(request).encode() + b"\n")
            return json.loads(control.makefile().readline())["result"]

    def cpu_s(self) -> float:
        return int(pathlib.Path(f"/proc/{self.pid}/schedstat").read_text().split()[0]) / 1e9

    def peak_mb(self) -> float:
        status = pathlib.Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


@contextlib.contextmanager
def daemon(config: str) -> Iterator[Daemon]:
    """Its store is under the build folder, since /tmp may be in memory."""
    with (tempfile.TemporaryDirectory(dir=os.environ["BUILD"]) as state,
          tempfile.TemporaryDirectory() as name):
        folder = pathlib.Path(name)
        (folder / "conf").write_text(f"[daemon]\nstate = {state}\nsocket = control\n{config}")
        with running("urbusd", "-c", folder / "conf", stderr=subprocess.DEVNULL) as process:
            yield Daemon(process, folder)
