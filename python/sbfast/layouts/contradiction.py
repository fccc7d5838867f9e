"""Prove that a layout has no root at generic rates: each of its cases implies 1 = 0."""

import random
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.layouts import kernels
from sbfast.layouts.elimination import PRIME, ROOT_OF_MINUS_ONE, Elimination, Polynomial
from sbfast.layouts.form import (
    COLUMN_BEFORE,
    NEXT_ROW,
    OWN_COLUMN,
    OWN_ROW,
    SUMMED,
    Form,
    Numbers,
)
from sbfast.layouts.roots import STEPS

_BUDGET = 2_000_000
"""Operations that elimination may spend on one system: about a second."""
_MOST_CASES = 256
_MOST_SPRINGS = 110  # in one system; the budget never suffices for more
_REMEMBERED = 2**16  # systems; layouts that are listed close together share most of theirs

Springs = tuple[tuple[int, int], ...]
"""The number of each spring's pair, and its shape."""


class Prover:
    """For one chain. Unless its loads are `given`, they are drawn at random, as the rates are."""

    def __init__(self, form: Form, given: bool, seed: int) -> None:
        self._form, self._stamps = form, form.stamps.tolist()
        draw = random.Random(seed).randrange
        self._rates = [draw(1, PRIME) for _ in range(_MOST_SPRINGS)]
        forces = [_residue(each) if given else draw(PRIME) for each in form.loads.forces()]
        self._loads = dict(enumerate(form.loads.steps(forces)[2:]))
        self.contradicts = lru_cache(maxsize=_REMEMBERED)(self._contradicts)

    def __call__(self, layout: Numbers) -> bool:
        """A core is a few cells, and quickly refuted. Where one is not, take whole cases."""
        return self._refutes(layout, by_cores=True) or self._refutes(layout, by_cores=False)

    def _refutes(self, layout: Numbers, by_cores: bool) -> bool:
        stamps, roles = self._form.stamps[layout], self._form.roles
        shapes = np.empty((_MOST_CASES, len(layout)), np.uint8)
        cores = np.empty((_MOST_CASES, len(roles)), np.bool_)
        count, complete = kernels().list_cases(stamps, roles, STEPS, by_cores, shapes, cores)
        if not complete:
            return False
        for shape, core in zip(shapes[:count], cores, strict=False):
            if core.any() and self._refutes_cells(layout, shape, core):
                continue
            if by_cores and core.any():
                return False
            if not self._refutes_cells(layout, shape, np.arange(len(roles)) < len(roles) - 1):
                return False
        return True

    def _refutes_cells(self, layout: Numbers, shape: Numbers, cells: NDArray[np.bool_]) -> bool:
        inside = cells[self._form.stamps[layout, :4]] @ (1 << np.arange(4)) & shape != 0
        springs = tuple(zip(layout[inside].tolist(), shape[inside].tolist(), strict=True))
        numbers = tuple(np.flatnonzero(cells).tolist())
        return len(springs) <= _MOST_SPRINGS and self.contradicts(springs, numbers)

    def _contradicts(self, springs: Springs, cells: tuple[int, ...]) -> bool:
        work = Elimination(2 * len(springs), _BUDGET)
        equations: dict[int, Polynomial] = {cell: {} for cell in cells}
        for cell in self._loads.keys() & cells:
            equations[cell][0] = self._loads[cell]
        for spring, (pair, shape) in enumerate(springs):
            stamp, rate = self._stamps[pair], self._rates[spring]
            xs = _factors(work.variable(2 * spring), shape, stamp[SUMMED], OWN_ROW, NEXT_ROW)
            ys = _factors(
                work.variable(2 * spring + 1), shape, stamp[SUMMED], OWN_COLUMN, COLUMN_BEFORE
            )
            for cell, (x, y) in zip(stamp, product(xs, ys), strict=False):
                if (equation := equations.get(cell)) is not None:
                    for (first, a), (second, b) in product(x.items(), y.items()):
                        equation[first + second] = equation.get(first + second, 0) + a * b * rate
        return work.contradicts(equations.values())


def _factors(
    variable: int, shape: int, summed: int, own: int, other: int
) -> tuple[Polynomial, Polynomial]:
    """An end's x and 1 - x, or what they have become in this shape."""
    if not shape & own:
        return {}, {0: 1} if shape else {}
    if not shape & other:
        return {0: 1}, {}
    return {variable: 1}, {0: 1, variable: -1} if summed & own else {0: 1}


def _residue(value: complex) -> int:
    """A float's exact value modulo the prime."""
    (a, b), (c, d) = value.real.as_integer_ratio(), value.imag.as_integer_ratio()
    return (a * d + ROOT_OF_MINUS_ONE * c * b) * pow(b * d, -1, PRIME) % PRIME
