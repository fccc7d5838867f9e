"""Checks of the tables that a numba twin is given, since its loops check no index."""

from typing import Any

import numpy as np


def require(kept: Any, what: str) -> None:
    if not np.all(kept):
        raise ValueError(what)


def require_table(name: str, table: Any, shape: tuple[int, ...], kind: type = np.float64) -> None:
    kept = table.shape == shape and table.dtype == kind and table.flags.c_contiguous
    require(kept, f"{name} has the wrong type or shape")
