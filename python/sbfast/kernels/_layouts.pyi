import numpy as np
from numpy.typing import NDArray

_Integers = NDArray[np.int64]

def decide_cell(
    states: _Integers,
    rule: _Integers,
    twins: _Integers,
    slots: NDArray[np.int32],
    fresh: _Integers,
    size: int,
    targets: _Integers,
    /,
) -> int:
    """Add each state's two successors to the first `size` of `fresh`, and return the new size."""

def add_tallies(
    tallies: _Integers,
    targets: _Integers,
    index_shifts: _Integers,
    spring_shifts: _Integers,
    moduli: _Integers,
    out: _Integers,
    /,
) -> None:
    """Add each state's tally, shifted, to that of each of its targets."""

def list_layouts(
    sizes: _Integers,
    cells: _Integers,
    least: NDArray[np.int32],
    groups: _Integers,
    tails: NDArray[np.uint64],
    needs: NDArray[np.uint64],
    stamps: NDArray[np.int32],
    roles: NDArray[np.int8],
    path: NDArray[np.int8],
    depth: int,
    steps: int,
    out: NDArray[np.uint64],
    /,
) -> tuple[int, int]:
    """Walk on from `path[:depth]`. Return the layouts written and the new depth, -1 at the end.

    Unless `roles` is empty, skip the layouts whose first rows are refuted by forced zeros.
    """

def examine(
    stamps: NDArray[np.int32],
    roles: NDArray[np.int8],
    loads: NDArray[np.complex128],
    layouts: _Integers,
    steps: int,
    any_case: bool,
    rates: NDArray[np.float64],
    starts: NDArray[np.complex128],
    roots: NDArray[np.complex128],
    outcomes: _Integers,
    /,
) -> None:
    """Refute each layout, or seek its root from each row of `rates` and `starts` in turn."""

def list_cases(
    stamps: NDArray[np.int32],
    roles: NDArray[np.int8],
    steps: int,
    by_cores: bool,
    shapes: NDArray[np.uint8],
    cores: NDArray[np.bool_],
    /,
) -> tuple[int, bool]:
    """Write the cases of one layout. Return how many, and whether those are all.

    A case's core is cells whose equations depend on each other, if it has such. `by_cores`
    leaves out cases that hold the core of one that is written.
    """
