# SPDX-License-Identifier: GPL-2.0-only
# selftest: one-kernel timeout=400
"""Which requests the daemon makes of a Modbus device, and what it learns from refusals."""

import time

import tap
from literal import LiteralTest, Slave, words
from plant import BUS
from urbusd import Daemon


def points(addresses, options=""):
    return "".join(f"point = p{at} holding {at} {options}\n" for at in addresses)


def own_addresses(addresses):
    return {at: at for at in addresses}


def named(addresses):
    return {f"p{at}": at for at in addresses}


def pairs(addresses):
    """A u32 at each, whose value is its address."""
    return {at + half: at * half for at in addresses for half in (0, 1)}


class Blocks(LiteralTest):
    def test_neighbours_of_one_period_share_a_request(self):
        self.poll(Slave(own_addresses(range(9))),
                  points([2, 0, 1, 5]) + "point = p3 holding 3 period=2s\npoint = p6 input 6")
        self.await_values(named([0, 1, 2, 3, 5, 6]))
        self.assertEqual(self.settled_requests(), [(0, 3, 0), (3, 1, 0), (5, 1, 0), (6, 1, 0)])
        self.assertEqual(self.status("meters")[0]["requests"], 4)

    def test_a_long_run_is_cut_between_values(self):
        addresses = range(0, 130, 2)
        self.poll(Slave(pairs(addresses)), points(addresses, "type=u32"))
        self.await_values(named(addresses))
        self.assertEqual(self.settled_requests(), [(0, 124, 0), (124, 6, 0)])

    def test_a_limit_of_50_registers(self):
        addresses = range(0, 70, 2)
        self.poll(Slave(pairs(addresses), lambda _, count: 3 * (count > 50)),
                  points(addresses, "type=u32"))
        self.await_values(named(addresses))
        self.assertEqual(self.settled_requests(), [(0, 34, 0), (34, 36, 0)])
        self.assertNotIn(None, [row["value"] for row in self.export("readings")])

    def test_a_limit_that_is_kept_in_silence(self):
        self.poll(Slave(own_addresses(range(12)), lambda _, count: Slave.SILENT * (count > 4)),
                  points(range(12)))
        self.await_values(named(range(12)))
        self.assertEqual(self.settled_requests(), [(at, 3, 0) for at in (0, 3, 6, 9)])

    def test_refused_gaps(self):
        addresses = [0, 1, 4, 5, 6, 9, 20, 21]
        self.poll(Slave(own_addresses(addresses)), "max_gap = 20\n" + points(addresses))
        self.await_values(named(addresses))
        self.assertEqual(self.settled_requests(), [(0, 2, 0), (4, 3, 0), (9, 1, 0), (20, 2, 0)])

    def test_a_bad_address_spares_its_neighbours(self):
        self.poll(Slave(own_addresses([0, 1, 2, 4, 5])), points(range(6)))
        self.await_values({**named(range(6)), "p3": None})
        self.assertRegex(self.status("meters")[0]["problem"], "^p3: exception 2")
        self.assertEqual([self.stored("p2"), self.stored("p4")], [[2], [4]])

    def test_a_first_address_that_brings_silence(self):
        self.poll(Slave(own_addresses(range(6)), lambda at, _: Slave.SILENT * (at == 0)),
                  points(range(6)))
        self.await_values({**named(range(6)), "p0": None})
        time.sleep(15)
        downs = len(self.told("meter.down"))
        time.sleep(25)
        self.assertEqual(self.values(), {**named(range(6)), "p0": None})
        self.assertEqual(len(self.told("meter.down")), downs)

    def test_a_drive_that_ignores_a_single_register(self):
        self.poll(Slave(own_addresses([7, 8, 19, 20]), lambda _, count: Slave.SILENT * (count == 1)),
                  points([7, 20]))
        self.await_values(named([7, 20]))
        self.assertEqual(self.settled_requests(), [(7, 2, 0), (19, 2, 0)])

    def test_an_outage_teaches_nothing(self):
        self.poll(Slave(own_addresses(range(20))), points([0, 1, 2, 3, 10, 11, 15]))
        self.await_values(named([0, 1, 2, 3, 10, 11, 15]))
        self.slave.rule = lambda *_: Slave.SILENT
        self.event("meter.down")
        time.sleep(5)
        self.slave.rule = lambda *_: 0
        self.await_values(named([0, 1, 2, 3, 10, 11, 15]))
        self.assertEqual(self.settled_requests(), [(0, 4, 0), (10, 2, 0), (15, 1, 0)])

    def test_a_device_that_refused_while_it_woke_gets_whole_blocks_again(self):
        self.poll(Slave(own_addresses(range(4)), lambda *_: 4), points(range(4)))
        self.until(lambda: self.status("meters")[0]["requests"] == 4, "single points")
        time.sleep(1)
        self.slave.rule = lambda *_: 0
        self.until(lambda: self.status("meters")[0]["requests"] == 1, "one block")
        self.await_values(named(range(4)))
        self.assertEqual(self.stored("p1"), [None, 1])

    def test_a_busy_device_keeps_its_blocks(self):
        self.poll(Slave(own_addresses(range(4)), lambda *_: 6), points(range(4)))
        self.event("meter.reading", point="p3", value=None)
        self.assertEqual(self.settled_requests(), [(0, 4, 6)])

    def test_an_exponent_is_never_parted_from_its_value(self):
        self.poll(Slave(words(0, "61a8 0007 0008 ffff 0009"), lambda _, count: 3 * (count > 4)),
                  "point = watts holding 0 type=s16 exponent=3\n" + points([1, 4]))
        self.await_values({"watts": 2500, "p1": 7, "p4": 9})
        self.slave.registers.update(words(3, "fffd"))
        self.await_values({"watts": 25, "p1": 7, "p4": 9})
        self.assertEqual([count for at, count, _ in self.settled_requests() if at == 0], [4])

    def test_max_registers_of_1_reads_each_point_alone(self):
        self.poll(Slave(pairs([0, 2])), "max_registers = 1\n" + points([0, 2], "type=u32"))
        self.assertEqual(self.settled_requests(), [(0, 2, 0), (2, 2, 0)])

    def test_a_manual_s_number_is_recognised(self):
        self.poll(Slave({}), points([40003]))
        self.event("meter.reading")
        self.assertIn("try 'holding 2'", self.status("readings")[0]["problem"])


class Periods(LiteralTest):
    def start_three(self, period):
        for number in 1, 2, 3:
            self.slaves[number] = Slave({}, fill=0, delay=0.03)
        self.start(BUS + "".join(
            f"[modbus m{number}]\nbus = plant\nid = {number}\nperiod = {period}\n"
            + points(range(0, 20, 2)) for number in self.slaves))
        time.sleep(3)

    def test_a_period_that_is_kept(self):
        self.start_three("2s")
        self.assertEqual([(row["period_ms"], row["achieved_ms"], row.get("problem"))
                          for row in self.status("meters")], [(2000, 2000, None)] * 3)

    def test_slow_devices_miss_it(self):
        self.start_three("1s")
        time.sleep(4)
        times = []
        self.slaves[2].rule = lambda at, _: None if at else times.append(time.monotonic())
        time.sleep(4)
        true_ms = 1000 * (times[1] - times[0])
        for row in self.status("meters"):
            self.assertAlmostEqual(row["achieved_ms"], true_ms, delta=0.05 * true_ms)
            self.assertIn("misses its period of 1 s", row["problem"])

    def test_another_program_makes_it_miss(self):
        def count_up(*_):
            self.slave.registers[0] += 1

        self.poll(Slave({0: 0}, count_up, fill=0), points([0, 2]), "500ms")
        self.event("meter.reading", point="p2")
        self.assertNotIn("problem", self.status("meters")[0])
        self.slaves[2] = Slave({}, fill=0, delay=0.13)
        Daemon(self, BUS + "[modbus other]\nbus = plant\nid = 2\nperiod = 100ms\n"
               + points(range(0, 10, 2)))
        self.until(lambda: "misses" in self.status("meters")[0].get("problem", ""), "a problem")
        self.assertGreater(self.status("meters")[0]["achieved_ms"], 600)


tap.main()
