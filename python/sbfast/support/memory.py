"""Settings for the whole process, which the command may choose but a library may not."""

import ctypes
import gc
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as glibc's mallopt numbers them
_KEPT, _LARGEST = 128 << 20, 32 << 20  # bytes: freed memory in all, and the most that glibc allows
_NEW_OBJECTS = 20_000  # between searches for cycles; Python's 700 slow the imports


def tune_for_arrays() -> None:
    """Keep freed arrays for the next ones. Else much of a search goes to clearing pages."""
    gc.set_threshold(_NEW_OBJECTS)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_TRIM_THRESHOLD, _KEPT)
        mallopt(_MMAP_THRESHOLD, _LARGEST)
