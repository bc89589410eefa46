"""How a program of ours ends: warnings counted, and a user's mistake as one line with exit status 2."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from comacast.errors import ComacastError
from comacast.support.notices import WarningLog, listen, printable


@contextmanager
def report_to_terminal() -> Iterator[None]:
    log = WarningLog()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # a hospital's name must not end the run
    try:
        with listen(log):
            yield
        sys.stdout.flush()
    except BrokenPipeError:  # as in `comacast ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (ComacastError, OSError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("interrupted; no file is left half-written", file=sys.stderr)
        sys.exit(130)
    log.print_summary()
