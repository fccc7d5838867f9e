"""The clock of every benchmark, and a measure of how fast the machine is just then."""

import statistics
import sys
import threading
import time

import numpy as np

if sys.platform != "win32":
    import resource

LONG_CALL = 0.01  # seconds; past it, no round is likely to find the machine quiet throughout
_BETWEEN_SAMPLES = 0.004  # seconds; a shared core changes its speed by half in some tens of ms
_ANGLES = np.arange(400.0)  # too few for NumPy to release the GIL


def cpu_time():
    """Of this process and its finished children, less what a Pace has used."""
    own = time.process_time() - Pace.spent
    if sys.platform == "win32":
        return own
    return own + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def yardstick():
    """Half Python and half NumPy: a busy neighbour slows that about as it slows sbfast."""
    return sum(i * i for i in range(2_000)), [np.sin(_ANGLES) for _ in range(20)]


class Pace(threading.Thread):
    """Times the yardstick again and again while a long call runs."""

    spent = 0.0

    def __init__(self):
        super().__init__(daemon=True)
        self.done, self.samples = threading.Event(), []

    def run(self):
        while not self.done.wait(_BETWEEN_SAMPLES):
            start = time.thread_time()
            yardstick()
            self.samples.append(time.thread_time() - start)
        Pace.spent += time.thread_time()


def paced(function, record):
    """The function, which now adds the time of each call to `record`, in yardsticks."""

    def call(*arguments, **options):
        start, pace = cpu_time(), Pace()
        pace.start()
        try:
            return function(*arguments, **options)
        finally:
            pace.done.set()
            pace.join()
            if pace.samples and all(pace.samples):  # a coarse clock can read zero
                record.append((cpu_time() - start) / statistics.harmonic_mean(pace.samples))

    return call
