"""A loopback server in PhysioNet's layout that misbehaves on request."""

import hashlib
import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote


class Visit(NamedTuple):
    name: str
    start: int
    time: float


class Site(ThreadingHTTPServer):
    """Serves `files` (path: bytes). `faults[name]` lists what the next requests for a file meet.

    A fault is a status, a (status, headers) pair, `cut`, `corrupt`, `shifted`, `capped` or `endless`.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files = {"LICENSE.txt": b"CC BY-NC-SA 4.0\n"}
        self.extra_lines = []
        self.faults = defaultdict(list)
        self.honours_ranges = True
        self.delay_s = 0
        self.visits = []
        self.active = set()
        self.most_active = 0
        self.url = f"http://127.0.0.1:{self.server_port}/files/i-care/2.1"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def offer(self, data):
        for path in Path(data).glob("*/*"):
            self.files[f"training/{path.parent.name}/{path.name}"] = path.read_bytes()

    def list_hashes(self):
        lines = [f"{hashlib.sha256(content).hexdigest()} {path}" for path, content in self.files.items()]
        return "\n".join([*lines, *self.extra_lines, ""]).encode()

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
        site, path = self.server, unquote(self.path).removeprefix("/files/i-care/2.1/")
        name = path.rpartition("/")[2]
        start = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").rstrip("-"))
        site.visits.append(Visit(name, start, time.time()))
        site.active.add(self)
        site.most_active = max(site.most_active, len(site.active))
        time.sleep(site.delay_s)
        site.active.remove(self)

        fault = site.faults[name].pop(0) if site.faults[name] else None
        content = site.files.get(path, site.list_hashes() if path == "SHA256SUMS.txt" else None)
        start = start if site.honours_ranges else 0
        if isinstance(fault, tuple):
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
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[:cut_at])
        self.close_connection = cut_at is not None
