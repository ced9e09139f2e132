# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""urbus panel and urbus-sim panel, with the daemon between them."""

import json
import signal
import subprocess

import tap
from panels import LATER, PanelTest, Simulator
from urbusd import free_port, run


class Commands(PanelTest):
    def setUp(self):
        self.start("reset_delay = 10ms\ncharset = latin1")
        self.sim = Simulator(self, self.port, "7-8")
        tap.await_true(lambda: [panel["online"] for panel in self.daemon.status("panels")] == [True] * 2)

    def urbus(self, *arguments, status=0):
        result = self.daemon.urbus("panel", *arguments, stdin=subprocess.DEVNULL)
        self.assertEqual(result.returncode, status, result.stderr)
        return result.stderr if status else result.stdout

    def test_every_action(self):
        for arguments, wanted in [
            ("standby 7 España", {"rows": [["España", ""]]}),
            ("predefined city/7 1 One", {"predefined": {"1": {"text": "One", "visible": True}}}),
            ("mode 7 presentation --permanent", {"rows": [["One", ""]], "permanent": True}),
            ("disable 7 1", {"rows": []}),
            ("enable 7 1", {"rows": [["One", ""]]}),
            ("clear-predefined 7 --yes", {"predefined": {}}),
            ("mode 7 information", {"mode": "information"}),
            ("itinerary 7 27 Sol", {"rows": []}),
            ("estimates 7 27=4min --ttl 600", {"rows": [["Sol", "4 min"]]}),
            ("estimates 7 27=150", {"rows": [["Sol", "2 min"]]}),
            (f"estimates 7 27={LATER.removeprefix('0')}", {"rows": [["Sol", LATER]]}),
            ("estimates 7 27=cancelled", {"rows": [["Sol", "suprimida"]]}),
            ("estimates 7 27=diverted", {"rows": [["Sol", "desviada"]]}),
            ("incident 7 27 Obras", {"rows": [["Sol", "Obras"]]}),
            ("hide 7 27", {"rows": []}),
            ("unhide 7 27", {"rows": [["Sol", "Obras"]]}),
            ("end-incident 7 27", {"rows": [["Sol", "desviada"]]}),
            ("message 7 Closed --minutes 5", {"rows": [["Closed", ""]]}),
            ("end-message 7", {"mode": "information"}),
            ("mode 7 message", {"rows": [["Closed", ""]]}),
            ("remove-itinerary 7 27", {"itineraries": {}}),
            ("clear-itineraries 7 -y", {"itineraries": {}}),
            ("parameter 7 brightness 40", {"brightness": 40, "flash_writes": 1}),
            ("parameter 7 brightness 40 --force", {"flash_writes": 2}),
            ("reset 7 display -y", {"resets": 1, "rows": [["Closed", ""]]}),
            ("reset 7 controller -y", {"resets": 2, "connections": 2, "rows": [["Closed", ""]]}),
            ("clock 7", {}), ("restore 7", {"flash_writes": 2}), ("clear-incidents 7", {}),
        ]:
            self.assertIn(self.urbus(*arguments.split()), ("done\n", "queued\n"), arguments)
            self.sim.await_panel(**wanted)
        self.urbus("code", "7", "9", "-y")
        self.sim.tell("power-cut 9")
        self.sim.await_panel(9, rows=[["Closed", ""]])
        self.sim.tell("off 9")
        tap.await_true(lambda: not self.call("show", panel=9)["online"])
        self.assertIn("pending: the panel is offline", self.urbus("standby", "9", "x"))
        self.urbus("forget", "9", "-y")
        self.assertEqual([line.split()[:3] for line in self.urbus("list", "city").splitlines()],
                         [["GROUP", "PANEL", "ONLINE"], ["city", "8", "yes"]])

    def test_wrong_usage_and_unconfirmed_dangers_send_nothing(self):
        for arguments in ["", "dance 7", "standby 7", "show x", "show 256", "mode 7 party", "clock 7 --force",
                          "estimates 7 27", "estimates 7 27=soon", "parameter 7 brightness x"]:
            self.urbus(*arguments.split(), status=2)
        for arguments in ["reset 7 modem", "code 7 9", "clear-predefined 7", "clear-itineraries 7", "forget 7"]:
            self.assertIn("add --yes", self.urbus(*arguments.split(), status=1))
        self.assertEqual(self.sim.panel()["commands"], 1)
        for program in "urbus", "urbus-sim":
            self.assertLessEqual(max(map(len, run(program, "panel", "--help").stdout.splitlines())), 80)

    def test_hostile_text_stays_text(self):
        text = "=1+1\",\"'); DROP TABLE panel_items;-- %n%s\\ <b>"
        self.urbus("standby", "7", text)
        self.assert_event("display", display=text)
        self.daemon.stop(signal.SIGKILL)
        self.daemon.start()
        self.assertEqual(json.loads(self.urbus("show", "7", "--json"))["standby"], text)
        self.assertIn(text, self.urbus("show", "7"))
        self.sim.await_panel(standby=text)
        for arguments, status in [(["standby", "7", "\x1b[2J"], 2), (["mode", "7", "\x1b[2J"], 2),
                                  (["show", "\x1b[2J/7"], 1), (["standby", "7", "\udcff"], 2)]:
            self.assertNotIn("\x1b", self.urbus(*arguments, status=status) + self.daemon.log())

    def test_a_group_is_no_formula_in_an_export(self):
        """Its name is the only text there."""
        for name in "-A1", "=A1", "@A1", "a,b", 'a"b':
            self.assertFalse(self.daemon.reload(self.config.replace("city", name)), name)

    def test_the_picture(self):
        self.urbus("itinerary", "7", "27", "27 Plaza de España")
        self.urbus("estimates", "7", f"27={LATER}")
        self.urbus("mode", "7", "information")
        self.sim.await_panel(rows=[["27 Plaza de España", LATER]])
        self.assertEqual(self.sim.tell("draw 7"), ["+- panel 7: information -------------------+",
                                                   f"| 27 Plaza de España                 {LATER} |",
                                                   "+------------------------------------------+"])

    def test_troubles(self):
        self.urbus("standby", "7", "S")
        for connections, command in enumerate(["drop 7", "roam 7", "power-cut 7"], 2):
            self.sim.tell(command)
            self.sim.await_panel(connections=connections, standby="S")
            self.assert_event("offline")
            self.assert_event("online")
        self.sim.tell("incident 7 2")
        self.assert_event("incident", incident=2)
        self.sim.tell("climate 7 -3 90")
        self.assert_event("climate", temperature=-3, humidity=90)
        self.assertRaisesRegex(ValueError, "no such panel", self.sim.tell, "drop 9")

        self.sim.tell("mute 7")
        self.assertTrue(self.daemon.reload(self.config.replace("5min", "50ms")))
        self.assertIn("did not answer", self.urbus("standby", "7", "T", status=1))
        self.assert_event("offline", reason="it does not acknowledge commands")
        self.assertTrue(self.daemon.reload(self.config))
        self.sim.tell("unmute 7")
        self.sim.await_panel(standby="T")


class Fleets(PanelTest):
    def test_a_panel_reports_and_ends_a_message_by_itself(self):
        self.start()
        sim = Simulator(self, "--minute", 40, self.port, 7)
        self.assert_event("climate")
        self.call("message", text="A", minutes=1)
        self.assert_event("mode", mode="message")
        self.assert_event("mode", mode="standby")
        self.assertEqual(sim.panel()["rows"], [])

    def test_a_thousand_panels_are_restored_after_a_kill(self):
        ports = {name: free_port() for name in "abcd"}
        self.start("".join(f"[indra {name}]\nlisten = {port}\n" for name, port in ports.items()))
        self.assert_refused("name the panel's group, one of: city, a, b, c, d", "clock")
        sim = Simulator(self, *(word for port in ports.values() for word in (port, "1-250")), "--redial", 300)
        wanted = [f"{name}{code}" for name in ports for code in range(1, 251)]
        for text in wanted:
            self.client.send("panel.standby", group=text[0], panel=int(text[1:]), text=text)
        for text in wanted:
            self.client.result()
        self.daemon.stop(signal.SIGKILL)
        sim.tell("power-cut all")
        self.daemon.start()
        tap.await_true(lambda: [panel["standby"] for panel in sim.truth("all")["panels"]] == wanted)
        self.assertEqual(sim.truth()["connected"], 1000)
        self.assertEqual([panel["display"] for panel in self.daemon.status("panels")], wanted)


tap.main()
