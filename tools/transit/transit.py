# SPDX-License-Identifier: GPL-2.0-only
"""A made-up transit operator for the tests, the benchmark and the demo: timetables, feeds, and a
server for them on loopback. The field numbers are the specification's; it shares none with the
product."""

import http.server
import io
import threading
import time
import zipfile
from typing import Callable, Iterable, Mapping

TRIP_KINDS = {"scheduled": 0, "added": 1, "unscheduled": 2, "cancelled": 3, "replacement": 5,
              "duplicated": 6, "deleted": 7, "new": 8}
STOP_KINDS = {"scheduled": 0, "skipped": 1, "no_data": 2, "unscheduled": 3}
EVERY_DAY = ("service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,"
             "end_date\nall,1,1,1,1,1,1,1,20200101,20991231\n")


def varint(number: int) -> bytes:
    number %= 1 << 64
    out = bytearray()
    while number > 0x7f:
        out.append(number & 0x7f | 0x80)
        number >>= 7
    return bytes(out) + bytes([number])


def field(number: int, value: int | str | bytes | None) -> bytes:
    if value is None:
        return b""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    data = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(data)) + data


def event(number: int, when: int | None, delay: int | None) -> bytes:
    return field(number, field(1, delay) + field(2, when) or None)


def stop_update(stop: str | None = None, sequence: int | None = None, *, time: int | None = None,
                delay: int | None = None, arrival: int | None = None,
                arrival_delay: int | None = None, kind: str = "scheduled",
                assigned: str | None = None) -> bytes:
    """`time` and `delay` are those of the departure."""
    return (field(1, sequence) + event(2, arrival, arrival_delay) + event(3, time, delay) +
            field(4, stop) + field(5, STOP_KINDS[kind] or None) +
            field(6, field(1, assigned) or None))


def trip_ref(trip: str | None, *, start: str | None = None, date: str | None = None,
             kind: str = "scheduled", route: str | None = None,
             direction: int | None = None) -> bytes:
    return (field(1, trip) + field(2, start) + field(3, date) + field(4, TRIP_KINDS[kind] or None) +
            field(5, route) + field(6, direction))


def trip_update(trip: str | None, *stops: bytes, start: str | None = None, date: str | None = None,
                kind: str = "scheduled", route: str | None = None, direction: int | None = None,
                delay: int | None = None, stamp: int | None = None,
                copy: Iterable[str] = ()) -> bytes:
    """`copy` has the id, date and start of a duplicate."""
    named = trip_ref(trip, start=start, date=date, kind=kind, route=route, direction=direction)
    properties = b"".join(field(number, text) for number, text in enumerate(copy, 1))
    return field(3, field(1, named) + b"".join(field(2, stop) for stop in stops) + field(4, stamp) +
                 field(5, delay) + field(6, properties or None))


def selector(*, agency: str | None = None, route: str | None = None, route_type: int | None = None,
             trip: str | None = None, stop: str | None = None,
             direction: int | None = None) -> bytes:
    return (field(1, agency) + field(2, route) + field(3, route_type) +
            field(4, trip_ref(trip) or None) + field(5, stop) + field(6, direction))


def alert(text: str | Mapping[str, str], *selectors: bytes, effect: int | None = None,
          periods: Iterable[tuple[int | None, int | None]] = (), severity: int | None = None,
          as_description: bool = False) -> bytes:
    texts = {"": text} if isinstance(text, str) else text
    translations = b"".join(field(1, field(1, words) + field(2, language or None))
                            for language, words in texts.items())
    return field(5, b"".join(field(1, field(1, start) + field(2, end)) for start, end in periods) +
                 b"".join(field(5, each) for each in selectors) + field(7, effect) +
                 field(11 if as_description else 10, translations) + field(14, severity))


def feed(date: int | None, *entities: bytes) -> bytes:
    return field(1, field(1, "2.0") + field(3, date)) + b"".join(
        field(2, field(1, str(number)) + entity) for number, entity in enumerate(entities))


def day_time(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def archive(files: Mapping[str, str | bytes | None]) -> bytes:
    """A file that is None is left out."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in files.items():
            if text is not None:
                packed.writestr(name, text)
    return data.getvalue()


class Handler(http.server.BaseHTTPRequestHandler):
    server: "Server"

    def answer(self, body: bytes, status: int = 200, **headers: object) -> None:
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        page = self.server.pages.get(path)
        self.server.requests.append((self.path, dict(self.headers)))
        try:
            if page is None:
                self.answer(b"<html>Not found</html>", 404)
            elif isinstance(page, bytes):
                self.answer(page)
            else:
                page(self)
        except ConnectionError:
            pass

    def log_message(self, format: str, *args: object) -> None:
        pass


class Server(http.server.ThreadingHTTPServer):
    """Each of its `pages` is bytes, or a function that answers the request."""

    def __init__(self, port: int = 0) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self.pages: dict[str, bytes | Callable[[Handler], None]] = {}
        self.requests: list[tuple[str, dict[str, str]]] = []
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def publish(self, path: str, *entities: bytes, age: int = 0) -> None:
        """A feed that is dated anew for each request."""
        self.pages[path] = lambda request: request.answer(feed(int(time.time()) - age, *entities))

    def stop(self) -> None:
        self.shutdown()
        self.server_close()
