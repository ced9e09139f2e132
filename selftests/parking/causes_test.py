# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel
"""A device that fails has the right cause as its problem."""

import tap
from car_park import CarParkTest, Port, Simulator

CONFIG = """
[bus b]
tty = /dev/ttyRS0a
timeout = 30ms
[zone floor]
max_unknown = 2
[bays e]
bus = b
zone = floor
addresses = 0x1c00-0x1c02
[zone roof]
capacity = 9
initial = 0
[sign gate]
bus = b
address = 5
zones = floor
digits = 3
[counter ramp]
bus = b
address = 9
enter = roof 1 forward
leave = roof 2 forward
"""
GARBLED = "only garbled bytes come; suspect two devices at its address, or the wire"


class Causes(CarParkTest):
    def problems(self):
        return {name: item["problem"] for part in ("bays", "signs", "counters")
                for name, item in self.status(part).items() if "problem" in item}

    def test_absent_devices_do_not_answer(self):
        self.run_site(CONFIG, "sp3:0x1c00", "sp3:0x1c02")
        self.becomes(self.problems, {"e-1c01": "its sensor does not answer",
                                     "gate": "it does not answer", "ramp": "it does not answer"})

    def test_two_devices_at_one_address_are_not_called_silent(self):
        self.run_site(CONFIG, "sp3:0x1c00-0x1c02", "dx3:5", "mr4:9", start=False)
        Simulator(self, "cpxb", Port(self, "ttyRS0c"), "--rate", "0", "--occupied", "100",
                  "sp3:0x1c01", "dx2:5", "mr4:9")
        self.start()
        self.becomes(self.problems, {"e-1c01": GARBLED, "gate": GARBLED, "ramp": GARBLED})
        self.assertIn("two devices seem to share the address 0x1c01",
                      self.daemon.urbus("cpxb", self.port.node, "show", "0x1c01").stderr)


tap.main()
