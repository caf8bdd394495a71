"""What every worker process does first, and how many to start."""

import gc
import multiprocessing
import os
import signal
import sys
import threading


def become_worker() -> None:
    """Set up a worker process: leave Ctrl-C to the parent, and collect garbage seldom."""
    # Ctrl-C and a hang-up reach every process of the terminal, and the parent decides what follows.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # A shard's log is a great many small tuples, which the collector would scan again and again.
    gc.freeze()
    gc.set_threshold(100_000)


def cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def leave_with_parent() -> None:
    """Make this worker exit when its parent does, so that it does not wait for work for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
