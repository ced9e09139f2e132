# SPDX-License-Identifier: GPL-2.0-only
"""A real urbus-web, a real site for it to show, and a browser."""

import http.client
import json
import os
import shutil
import subprocess
import tempfile

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from tap import await_true
from urbusd import PATIENCE, Daemon, free_port

MARKUP = '<img src=x onerror="document.title=1">\\'


class Web:
    def __init__(self, test, socket, *options):
        self.test, self.port = test, free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        log = test.enterContext(tempfile.NamedTemporaryFile("r"))
        with open(log.name, "ab") as errors:
            self.process = subprocess.Popen(
                ["urbus-web", "-s", socket, "--listen", str(self.port), *options], stderr=errors)
        test.addCleanup(self.stop)
        await_true(lambda: os.path.getsize(log.name) or self.process.poll() is not None)
        test.assertIsNone(self.process.poll(), log.read())

    def stop(self):
        self.process.terminate()
        self.test.assertEqual(self.process.wait(PATIENCE), 0)

    def request(self, path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            response.body = response.read()
            response.text = response.body.decode(errors="replace")
            return response
        finally:
            connection.close()

    def json(self, name):
        return json.loads(self.request(f"/api/{name}").text)


def simulate(test, *arguments):
    process = test.enterContext(subprocess.Popen(
        ["urbus-sim", *map(str, arguments)], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL))
    test.addCleanup(process.terminate)


def real_site(test):
    """A unit and a panel that work, and bays, a sign and a meter whose buses are absent."""
    eco, indra = free_port(), free_port()
    daemon = Daemon(test, f"""
[eco road]
listen = {eco}
[indra city]
listen = {indra}
[bus main]
tty = absent-1
[bus plant]
tty = absent-2
[zone deck]
[bays east]
bus = main
zone = deck
file = bays.csv
[sign entrance]
bus = main
address = 5
digits = 3
zones = deck
[ttim hall]
bus = plant
id = 1
input0 = lighting, kWh, 0.01
""", start=False)
    quoted = MARKUP.replace('"', '""')
    (daemon.folder / "bays.csv").write_text(f'bay,address\n"{quoted}",0x1c00\nA-2,0x1c01\n')
    daemon.start()
    simulate(test, "eco", "--backlog", 12, "--silent", eco, 4)
    simulate(test, "panel", "-q", indra, 7)
    await_true(lambda: any(panel["online"] for panel in daemon.status("panels")), "the panel")
    daemon.call("panel.message", panel=7, text=MARKUP)
    await_true(lambda: len(daemon.call("export", name="traffic")["rows"]) == 12, "the reports")
    await_true(lambda: all("problem" in bay for bay in daemon.status("bays")), "the bays")
    return daemon


def start_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update", "lang=en-GB",
                 "disable-dev-shm-usage", "no-proxy-server", "window-size=1600,1000",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
