"""A worker: it reads pickled jobs from standard input until that closes, and writes back their results."""

import os
import pickle
import signal
import sys
from contextlib import suppress

from streamer.engine.graph.evaluation import guarded
from streamer.workers.frames import HEADER, framed

_NICENESS = 10  # on a busy machine the fast lane comes first


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which ends its workers
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    if sys.platform == "linux":
        with suppress(OSError):  # a batch process never pushes another aside when it wakes
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    jobs, results, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    while len(header := jobs.read(HEADER.size)) == HEADER.size:
        work = pickle.loads(jobs.read(*HEADER.unpack(header)))
        try:
            results.write(framed(guarded(work)))
            results.flush()
        except BrokenPipeError:  # the service is gone
            os._exit(0)


main()
