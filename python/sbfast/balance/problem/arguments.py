"""Check the arrays that a caller hands to a Problem, and say what is wrong with them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sbfast.model.values import Array
from sbfast.support.errors import InputError, quoted

_LINE = 8  # numbers in a cache line
_LEAST_ALIGNED = 500  # numbers

Names = Callable[[], Sequence[str]]
"""Gives the name of each column. It is called only to word a message."""


def real_array(value: Any, name: str) -> Array:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} is {quoted(value)}; give an array of real numbers")
    return array.astype(np.float64, "C", copy=not array.flags.aligned)


def rows(value: Any, name: str, width: int, names: Names | None = None) -> Array:
    """`value` as one row of finite numbers, or as a batch of such rows."""
    array = real_array(value, name)
    if array.ndim not in (1, 2) or array.shape[-1] != width:
        raise InputError(
            f"{name} has shape {array.shape}; give ({width},), or (B, {width}) for a batch"
        )
    require_all(np.isfinite(array), array, name, names, "give a finite number")
    return array


def one_row(value: Any, name: str, width: int, names: Names | None = None) -> Array:
    if (array := rows(value, name, width, names)).ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give one item, of shape ({width},)")
    return array


def require_all(good: Any, array: Array, name: str, names: Names | None, remedy: str) -> None:
    if not good.all():
        at = tuple(np.argwhere(~good)[0].tolist())
        meaning = f" ({names()[at[-1]]})" if names and names() else ""
        shown = "NaN" if np.isnan(array[at]) else f"{array[at]:g}"
        raise InputError(f"{name}{list(at)}{meaning} is {shown}; {remedy}")


def batch_of(x: Array, given: Array, name: str) -> tuple[int, ...]:
    """The leading axes that the two share: none, or that of the batch."""
    if x.ndim == given.ndim == 2 and len(x) != len(given):
        raise InputError(
            f"{name} has {len(x)} rows and given has {len(given)}; give as many of each, or a "
            "single item for one of them"
        )
    return x.shape[:-1] or given.shape[:-1]


def as_batches(x: Array, given: Array) -> tuple[Array, Array]:
    """Both with a row for each item."""
    count = (x.shape[:-1] or given.shape[:-1] or (1,))[0]
    x, given = (array if array.ndim == 2 else array[None].repeat(count, 0) for array in (x, given))
    return x, given


def empty(shape: tuple[int, ...]) -> Array:
    """A large one starts on a cache line, since a store across two lines costs double."""
    if (size := math.prod(shape)) < _LEAST_ALIGNED:
        return np.empty(shape)
    room = np.empty(size + _LINE)
    return room[-(room.ctypes.data // 8) % _LINE :][:size].reshape(shape)


def outputs(out: Any, shapes: Sequence[tuple[int, ...]], *inputs: Array) -> tuple[Array, Array]:
    """The caller's `out`, or fresh arrays."""
    if out is None:
        return empty(shapes[0]), empty(shapes[1])
    if not isinstance(out, tuple | list) or len(out) != 2:
        raise InputError("out must be a pair of arrays, (r, values)")
    for index, (array, shape) in enumerate(zip(out, shapes, strict=True)):
        name = f"out[{index}] ({('r', 'values')[index]})"
        if not isinstance(array, np.ndarray) or array.shape != shape:
            found = f"has shape {array.shape}" if isinstance(array, np.ndarray) else "is no array"
            raise InputError(f"{name} {found}; give one of shape {shape}")
        if array.dtype != np.float64 or not array.flags.carray:
            raise InputError(f"{name} must be writable, C-contiguous and of float64")
        if any(np.may_share_memory(array, other) for other in (*inputs, *out[:index])):
            raise InputError(f"{name} shares memory with another argument; give it its own")
    return out[0], out[1]


def bounds_of(bounds: Any, width: int, names: Names) -> tuple[Array, Array]:
    try:
        lower, upper = bounds
    except (TypeError, ValueError):
        raise InputError("bounds must be a pair, (lower, upper)") from None
    ends = real_array(lower, "bounds[0]"), real_array(upper, "bounds[1]")
    if any(end.shape not in ((), (width,)) for end in ends):
        raise InputError(f"each of the bounds must be one number or have shape ({width},)")
    lower, upper = (np.full(width, end) for end in ends)
    room = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    require_all(room, lower, "bounds[0]", names, "it must not exceed the upper bound")
    return lower, upper
