"""What an address and a server's headers say."""

import re
import time
from email.utils import mktime_tz, parsedate_tz

import httpx

from comacast.errors import ComacastError

PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504, *range(520, 525)}  # the last are a proxy's


def parse_address(address: str) -> httpx.URL:
    try:
        url = httpx.URL(address.strip().rstrip("/") + "/")
        if url.scheme in ("http", "https") and url.host and not url.query and not url.fragment:
            return url
    except httpx.InvalidURL:
        pass
    raise ComacastError(f"the source is {address!r}; give the http:// or https:// address of a folder")


def read_range(response: httpx.Response) -> tuple[int | None, int]:
    """Where the body starts in the file (None if unreadable), and the file's size (0 if not stated)."""
    if response.status_code != httpx.codes.PARTIAL_CONTENT:
        length = response.headers.get("Content-Length", "")
        return 0, int(length) if length.isdecimal() and "Content-Encoding" not in response.headers else 0
    match = re.fullmatch(r"bytes (\d+)-\d+/(?:(\d+)|\*)", response.headers.get("Content-Range", "").strip())
    return (int(match[1]), int(match[2] or 0)) if match else (None, 0)


def parse_retry_after(value: str) -> float:
    """Seconds, from either of the header's forms; 0 if it is absent or unreadable."""
    if re.fullmatch(r"\d+(\.\d+)?", value.strip()):
        return float(value)
    date = parsedate_tz(value)
    return mktime_tz(date) - time.time() if date and 1970 <= date[0] <= 9999 else 0.0
