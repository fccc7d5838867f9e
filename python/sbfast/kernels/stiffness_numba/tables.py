"""Checks on a linkage's tables and on a call's arrays: compiled code checks no index."""

from typing import Any

import numpy as np

from sbfast.kernels.stiffness import Linkage, Options

_MOST_BODIES = 20_000


def require(holds: Any, message: str) -> None:
    if not holds:
        raise ValueError(message)


def require_rows(array: Any, name: str, width: int, *, kind: type = np.float64) -> None:
    """One row of `width` numbers, or a batch of such rows."""
    if not (
        isinstance(array, np.ndarray)
        and 1 <= array.ndim <= 2
        and array.shape[-1] == width
        and array.dtype == kind
        and (flags := array.flags).c_contiguous
        and flags.aligned
    ):
        wanted = f"a C-contiguous array of {np.dtype(kind)} with rows of {width}"
        raise ValueError(f"{name} must be {wanted}")


def require_table(array: Any, name: str, width: int | None, kind: type) -> None:
    require(isinstance(array, np.ndarray), f"{name} must be an array")
    require_rows(array, name, width or array.size, kind=kind)
    require(array.ndim == (2 if width else 1), f"{name} has the wrong number of axes")


def validated(linkage: Linkage) -> Linkage:
    for name, width in (("parents", None), ("offsets", 2), ("springs", 7), ("loads", 7)):
        require_table(getattr(linkage, name), name, width, np.int32)
    require_table(linkage.sums, "sums", 2, np.int32)
    for name in ("values", "factors"):
        require_table(getattr(linkage, name), name, None, np.float64)
        require(np.isfinite(getattr(linkage, name)).all(), f"{name}: one is not finite")
    parents, offsets, springs, loads, sums, factors, values, unknowns, varied = linkage
    bodies = len(parents)
    require(2 <= bodies <= _MOST_BODIES, "parents: give the ground and from 1 to 19,999 links")
    require(
        parents[0] == -1 and (parents[1:] >= 0).all() and (parents < np.arange(bodies)).all(),
        "parents: the ground has -1, and every link an earlier body",
    )
    require(len(offsets) == bodies, "offsets: give one for each body")
    require(len(factors) == len(sums), "factors must be as many as the sums")
    require(
        all(isinstance(count, int) and count >= 0 for count in (unknowns, varied))
        and unknowns + varied <= len(values),
        "unknowns and varied must be counts of the leading values",
    )
    for name, table, least, end in (
        ("offsets", offsets, 0, len(values)),
        ("springs", springs[:, :2], 0, bodies),
        ("springs", springs[:, 2:], 0, len(values)),
        ("loads", loads[:, :2], 0, bodies),
        ("loads", loads[:, 2:], 0, len(values)),
        ("sums", sums[:, 0], unknowns + varied, len(values)),
        ("sums", sums[:, 1], 0, len(values)),
    ):
        inside = not table.size or (least <= table.min() and table.max() < end)
        require(inside, f"{name}: a body or a value is out of range")
    require(not (len(sums) and np.isin(sums[:, 1], sums[:, 0]).any()), "sums: they may not nest")
    return linkage


def validated_options(options: Options, unknowns: int) -> Options:
    for name in Options._fields[:4]:
        require_table(getattr(options, name), name, None, np.float64)
        require(len(getattr(options, name)) == unknowns, f"{name} needs one for each unknown")
    # Fresh arrays and plain numbers, so that one compiled version serves every caller.
    lower, upper, absolute, relative = np.array(options[:4])
    scale, tolerance, iterations = options[4:]
    room = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    require(room.all(), "lower and upper leave an unknown no room")
    units = (absolute > 0) & (relative >= 0) & (absolute + relative < np.inf)
    require(units.all(), "absolute must be positive, and relative cannot be negative")
    require(0 < scale < np.inf, "residual_scale must be positive")
    require(tolerance >= 0 and iterations >= 0, "tolerance and max_iterations cannot be negative")
    numbers = float(scale), float(tolerance), int(iterations)
    return Options(lower, upper, absolute, relative, *numbers)
