# SPDX-License-Identifier: GPL-2.0-only
# selftest: host timeout=400
"""Brokers with limits: on a consumer's queue, a message's size, retained messages and ids."""

import json
import time

import tap
from bridges import BridgeTest, Broker, Process, Watcher, put_events
from urbusd import Daemon, free_port

EVENTS = "urbus/north/event/"
BAYS = "[bus b]\ntty = absent\n[zone z]\n[bays a]\nbus = b\nzone = z\naddresses = 0x1c00-0x1c3f\n"
STOCK_QUEUE = 1000


def notes(*lengths):
    return [("test.note", {"text": "x" * length}) for length in lengths]


class Limits(BridgeTest):
    def begin(self, limit="", events=(), config="", **options):
        """`self.port` is a listener of its own, since the limit may keep a watcher out."""
        self.port = free_port()
        self.broker = Broker(self, f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{limit}\n", **options)
        self.watcher, self.daemon = Watcher(self, self.broker), Daemon(self, config)
        put_events(self.daemon, events)
        self.last = self.daemon.status("daemon")[0]["last_event"]

    def run_bridge(self, *options):
        bridge = self.bridge(self.daemon, self.port, *options)
        self.watcher.until(lambda: any(event.get("seq", 0) >= self.last for event in self.watcher.latest.values() if event))
        return bridge

    def numbers(self):
        return sorted({event["seq"] for event in self.watcher.under(EVENTS) if event.get("seq", self.last + 1) <= self.last})


class Pace(Limits):
    def test_a_slow_consumer_of_a_stock_broker_loses_nothing(self):
        self.begin(events=notes(*[1] * 2500), queue=STOCK_QUEUE)
        self.watcher.client.on_message = lambda *message: (time.sleep(0.001), self.watcher.on_message(*message))
        self.run_bridge()
        self.assertEqual(self.numbers(), list(range(1, self.last + 1)))

    def test_the_state_goes_first(self):
        self.begin(events=notes(1), config=BAYS)
        self.run_bridge()
        topics = [topic for topic, _ in self.watcher.messages]
        before = topics[:topics.index(f"{EVENTS}daemon.started")]
        self.assertEqual(len({topic for topic in before if "/state/bays/" in topic}), 64)

    def test_a_change_overtakes_a_replay(self):
        self.begin(events=notes(*[1] * 20000), config=BAYS)
        self.bridge(self.daemon, self.port, "--refresh", 3600)
        self.watcher.expect(f"{EVENTS}test.note")
        self.daemon.call("parking.close", bays=["a-1c00"])
        self.watcher.expect("urbus/north/state/bays/a-1c00", state="closed")
        self.watcher.expect("urbus/north/state/zones/z", closed=1)
        self.assertLess(len(self.numbers()), 20000)


class Size(Limits):
    def assert_lost(self, *numbers):
        self.watcher.until(lambda: len(self.watcher.under(f"{EVENTS}bridge.gap")) >= len(numbers))
        self.assertEqual(self.numbers(), [seq for seq in range(1, self.last + 1) if seq not in numbers])
        self.assertEqual({(gap["first"], gap["last"], gap["reason"]) for gap in self.watcher.under(f"{EVENTS}bridge.gap")},
                         {(seq, seq, "refused") for seq in numbers})

    def test_each_size_around_the_limit(self):
        """Event 3 + N is a packet of 997 + N bytes: 8 of headers, its topic and its payload."""
        empty = {"seq": 3, "time": "2100-01-01T00:00:00Z", "type": "test.note", "text": "", "store": "0" * 16}
        first = 997 - 8 - len(f"{EVENTS}test.note") - len(json.dumps(empty, separators=(",", ":")))
        self.begin("max_packet_size 1000", notes(*range(first, first + 7)))
        self.run_bridge()
        self.assert_lost(7, 8, 9)

    def test_a_limit_on_payloads(self):
        self.begin("message_size_limit 1000", notes(1, 2000, 1, 3000, 1))
        self.run_bridge()
        self.assert_lost(4, 6)

    def test_a_broker_that_only_disconnects(self):
        self.begin("max_packet_size 1000", notes(1, 3000, 1, 2000, *[1] * 100, 2500, 1))
        self.run_bridge("--mqtt311")
        self.assert_lost(4, 6, 107)

    def test_a_limit_that_the_user_gives(self):
        self.begin("message_size_limit 1000", notes(1, 2000, 1))
        self.run_bridge("--mqtt311", "--max-packet-size", 1000)
        self.assert_lost(4)

    def test_a_state_that_grows_too_large_is_cleared(self):
        self.begin("max_packet_size 260")
        self.run_bridge()
        topic = "urbus/north/state/daemon"
        self.watcher.expect(topic, stale=False)
        self.assertFalse(self.daemon.reload("what adds a problem to the item"))
        self.watcher.until(lambda: self.watcher.latest[topic] is None)

    def test_an_answer_that_is_too_large(self):
        self.begin("max_packet_size 1000", config=BAYS)
        self.run_bridge("--allow-methods", "status")
        self.watcher.client.publish("urbus/north/command/a", json.dumps(
            {"method": "status", "params": {"all": True}, "expires": time.time() + 600}), 1)
        self.assertEqual(self.watcher.expect("urbus/north/answer/a", id="a")["error"]["code"], 105)


class Connecting(Limits):
    def test_a_broker_without_retained_messages_is_named_as_the_cause(self):
        self.begin("retain_available false")
        for options in [], ["--mqtt311"]:
            bridge = self.bridge(self.daemon, self.port, *options)
            bridge.await_log("use --no-retain")
            bridge.stop()

    def test_without_retained_messages(self):
        self.begin("retain_available false")
        self.run_bridge("--no-retain", "--refresh", 1)
        late = Watcher(self, self.broker)
        late.expect("urbus/north/state/daemon", stale=False)
        self.assertEqual(late.retained, {})

    def test_a_client_id(self):
        self.begin()
        self.run_bridge("--client-id", "thing/7")
        self.broker.await_log(" as thing/7 ")

    def test_a_name_with_several_addresses(self):
        self.begin()
        hosts = self.folder / "hosts"
        hosts.write_text("::1 localhost\n127.0.0.1 localhost\n")
        Process(self, "north", "unshare", "-rm", "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', hosts,
                "urbus-mqtt", "--site", "north", "--state", self.folder / "north.db", "-s", self.daemon.socket,
                "--host", "localhost", "--port", self.port).start()
        self.watcher.expect("urbus/north/status", stale=False)


tap.main()
