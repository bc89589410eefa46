"""Tasks that worker processes can import."""

import os
import signal

from threadpoolctl import threadpool_info


def die_once(task):
    number, marker = task
    if number == 3 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number, max(pool["num_threads"] for pool in threadpool_info())
