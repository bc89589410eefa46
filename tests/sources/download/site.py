"""A loopback server in PhysioNet's layout that misbehaves on request, and a clock on which waiting is free."""

import hashlib
import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from comacast.sources.download.patience import Clock


class FakeClock(Clock):
    def __init__(self):
        self.time_s, self.waits_s, self._lock = 0.0, [], threading.Lock()

    def now_s(self):
        return self.time_s

    def wait(self, seconds, stop):
        self.waits_s.append(seconds)
        self.advance(seconds)

    def advance(self, seconds):
        with self._lock:
            self.time_s += seconds


class Visit(NamedTuple):
    name: str
    start: int
    time_s: float


class Site(ThreadingHTTPServer):
    """Serves `files` (path: bytes) as `release`, and `beside` (release/path: bytes) without a listing.

    `faults[name]` lists what the next requests for a file meet: a status, a (status, headers) pair, `cut`,
    `corrupt`, `shifted`, `capped`, `endless`, `drop` or `apology`. The first request for a name in `outages`
    starts one, as (seconds, the fault that every request then meets). `bytes_per_s` is on the clock.
    """

    def __init__(self, clock):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.clock, self.release = clock, "2.1"
        self.files, self.beside = {"LICENSE.txt": b"CC BY-NC-SA 4.0\n"}, {}
        self.extra_lines = []
        self.faults = defaultdict(list)
        self.outages, self.outage = {}, (0, None)
        self.honours_ranges = True
        self.delay_s, self.bytes_per_s = 0, 10**6
        self.on_request = lambda name: None
        self.visits, self.sent_bytes = [], defaultdict(int)
        self.active = set()
        self.most_active = 0
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.server_port}/files/i-care/{self.release}"

    def offer(self, data):
        for path in Path(data).glob("*/*"):
            self.files[f"training/{path.parent.name}/{path.name}"] = path.read_bytes()

    def misbehave(self, name):
        """Be as slow as PhysioNet, cut every file twice, and go down for four hours at `name`."""
        self.bytes_per_s, self.outages[name] = 153_000, (4 * 3600, "drop")
        for path in ["SHA256SUMS.txt", *self.files, *self.beside]:
            self.faults[path.rpartition("/")[2]] = ["cut", 503, "cut"]

    def list_hashes(self):
        lines = [f"{hashlib.sha256(content).hexdigest()} {path}" for path, content in self.files.items()]
        return "\n".join([*lines, *self.extra_lines, ""]).encode()

    def find(self, address):
        release, _, path = address.removeprefix("/files/i-care/").partition("/")
        if release != self.release:
            return self.beside.get(f"{release}/{path}")
        return self.files.get(path, self.list_hashes() if path == "SHA256SUMS.txt" else None)

    def choose_fault(self, name):
        if outage := self.outages.pop(name, None):
            self.outage = self.clock.now_s() + outage[0], outage[1]
        if self.clock.now_s() < self.outage[0]:
            return self.outage[1]
        return self.faults[name].pop(0) if self.faults[name] else None

    def asked(self, suffix):
        return sorted(visit.name for visit in self.visits if visit.name.endswith(suffix))

    def handle_error(self, request, client_address):
        """A client that hangs up is part of the tests."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        """Keep standard error for the program under test."""

    def do_GET(self):
        site, self.name = self.server, unquote(self.path).rpartition("/")[2]
        start = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").rstrip("-"))
        site.visits.append(Visit(self.name, start, site.clock.now_s()))
        site.on_request(self.name)
        site.active.add(self)
        site.most_active = max(site.most_active, len(site.active))
        time.sleep(site.delay_s)
        site.active.remove(self)

        fault, content = site.choose_fault(self.name), site.find(unquote(self.path))
        start = start if site.honours_ranges else 0
        if fault == "drop":
            self.close_connection = True
        elif fault == "apology":
            self._send(200, {}, b"<html>Down for maintenance</html>")
        elif isinstance(fault, tuple):
            self._send(*fault)
        elif isinstance(fault, int) or content is None:
            self._send(fault or 404, {})
        elif start and start >= len(content):
            self._send(416, {})
        else:
            self._send_content(content, start, fault)

    def _send_content(self, content, start, fault):
        start += fault == "shifted"
        body = content[start:]
        body = {
            "corrupt": body[:-1] + b"?",
            "capped": body[:100],
            "endless": body + bytes(2**22 * (fault == "endless")),
        }.get(fault, body)
        partial = start or fault == "capped"
        headers = (
            {"Content-Range": f"bytes {start}-{start + len(body) - 1}/{len(content)}"} if partial else {}
        )
        self._send(206 if partial else 200, headers, body, len(content) // 10 if fault == "cut" else None)

    def _send(self, status, headers, body=b"", cut_at=None):
        self.server.sent_bytes[self.name] += len(body[:cut_at])
        self.server.clock.advance(len(body[:cut_at]) / self.server.bytes_per_s)
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[:cut_at])
        self.close_connection = cut_at is not None
