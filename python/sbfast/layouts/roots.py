"""The one root finder for layouts: forced zeros first, then Gauss-Newton on the case they leave."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.layouts import kernels
from sbfast.layouts.chain import Root, balances
from sbfast.layouts.form import Form, Numbers, form_of
from sbfast.layouts.loads import Loads, generic_loads
from sbfast.layouts.space import Pair
from sbfast.model.values import Array

STEPS = 20_000
"""The cases that a search may look at: about half a second at 50 DOF, where few need as many."""
MOST_DOF, MOST_SPRINGS = 50, 2_000
_SINGULAR = 1e-10  # a singular value, where the largest is about 1

Points = NDArray[np.complex128]


class Finding(IntEnum):
    ROOT = 0
    REFUTED = 1
    STANDING = 2  # a case has independent equations, but no root was found
    OVERDETERMINED = 3  # no case that was seen has


class Starts(NamedTuple):
    """Rates of about 1, (starts, springs), and each spring's x and y, (starts, springs, 2)."""

    rates: Array
    points: Points

    @classmethod
    def drawn(cls, count: int, springs: int, seed: int) -> "Starts":
        generator = np.random.default_rng(seed)
        rates = np.exp(generator.uniform(-1, 1, (count, springs)))
        return cls(rates, 0.5 + generator.normal(size=(count, springs, 4)).view(np.complex128))

    def part(self, first: int, end: int) -> "Starts":
        return Starts(self.rates[first:end], self.points[first:end])


class Examined(NamedTuple):
    """For each layout of a batch. Each root has passed the check on the block form."""

    findings: Numbers
    cells: Numbers  # of a refuted layout: where the first of its `fallen` cases fell
    fallen: Numbers
    roots: Root  # zero where there is none


def _outcomes(
    form: Form, layouts: Numbers, starts: Starts, steps: int, any_case: bool
) -> tuple[Numbers, Points]:
    points = np.empty((*layouts.shape, 2), np.complex128)
    outcomes = np.empty((len(layouts), 3), np.int64)
    tables = form.stamps, form.roles, form.right, np.ascontiguousarray(layouts)
    kernels().examine(*tables, steps, any_case, *starts, points, outcomes)
    return outcomes, points


def sifted(form: Form, layouts: Numbers, steps: int = STEPS) -> Numbers:
    """The Finding for each row of pair numbers, with no search for roots."""
    return _outcomes(form, layouts, Starts.drawn(0, layouts.shape[1], 0), steps, False)[0][:, 0]


def examine(form: Form, layouts: Numbers, starts: Starts, *, any_case: bool = False) -> Examined:
    """Refute each row of pair numbers or find it a root; with `any_case`, overdetermined or not."""
    outcomes, points = _outcomes(form, layouts, starts, STEPS, any_case)
    findings, details, fallen = outcomes.T
    rooted = np.flatnonzero(findings == Finding.ROOT)
    u, v = form.u[layouts[rooted]], form.v[layouts[rooted]]
    x, y = points[rooted, :, 0], points[rooted, :, 1]
    k = starts.rates[details[rooted]] * form.rate
    found = Root(k, form.lengths[u] - x.conj() * form.scales[u], y * form.scales[v])
    findings[rooted[~balances(form.loads, np.stack([u, v], axis=-1), found)]] = Finding.STANDING
    roots = Root(np.zeros(layouts.shape), *np.zeros((2, *layouts.shape), np.complex128))
    for every, own in zip(roots, found, strict=True):
        every[rooted] = own
    return Examined(findings, details, fallen, roots)


def root_at(
    loads: Loads, pairs: Sequence[Pair], rates: Array, tries: int, seed: int = 0
) -> Root | None:
    """The points at which springs of these rates balance a chain, if `tries` starts find them."""
    form = form_of(loads)
    layout, typical = form.numbered(pairs), np.exp(np.log(rates).mean())
    # The springs' order steers the search for a case, so each seed may reach another branch.
    order = np.random.default_rng(seed).permutation(len(pairs))
    points = Starts.drawn(tries, len(pairs), seed).points
    starts = Starts(np.tile(rates[order] / typical, (tries, 1)), points)
    for any_case in False, True:
        found = examine(form, layout[None, order], starts, any_case=any_case)
        if found.findings[0] == Finding.ROOT:
            _, a, b = (each[0, order.argsort()] for each in found.roots)
            # Only the ground's points meet the loads, so they alone follow a factor on all rates.
            return Root(rates, np.where(form.u[layout] == 1, a * form.rate / typical, a), b)
    return None


def freedom(form: Form, pairs: Sequence[Pair], root: Root) -> int:
    """The real dimension of the Jacobian's null space at a root, with the rates held."""
    layout = form.numbered(pairs)
    u, v, cells = form.u[layout], form.v[layout], form.stamps[layout, :4]
    x, y = ((form.lengths[u] - root.a) / form.scales[u]).conj(), root.b / form.scales[v]
    xs, dx = _factors(x, form.lengths[u])
    ys, dy = _factors(y, form.lengths[v])
    slopes = np.zeros((2, len(layout), len(form.roles)), np.complex128)
    np.put_along_axis(slopes[0], cells, np.einsum("si,sj->sij", dx, ys).reshape(-1, 4), axis=1)
    np.put_along_axis(slopes[1], cells, np.einsum("si,sj->sij", xs, dy).reshape(-1, 4), axis=1)
    by_end = slopes.reshape(2 * len(layout), -1)[:, :-1]  # the last cell is no equation
    by_end /= np.linalg.norm(by_end, axis=1, keepdims=True).clip(1)
    rank = np.linalg.matrix_rank(by_end, tol=_SINGULAR)
    return 2 * (len(by_end) - int(rank))


def _factors(ends: Points, lengths: Points) -> tuple[Points, Array]:
    """Each end's x and 1 - x, and their slopes. A link of no length has 1 for 1 - x."""
    slopes = np.column_stack([np.ones(len(ends)), np.where(lengths != 0, -1, 0)])
    return np.array([0, 1]) + slopes * ends[:, None], slopes


def refutation(form: Form, cell: int, fallen: int) -> str:
    others = f", or another, in each of {fallen} cases" if fallen > 1 else ""
    return f"forced zeros: nothing is left to cancel cell {form.u[cell]}-{form.v[cell]}{others}"


def refute(n: int, pairs: Sequence[Pair], loads: Loads | None = None) -> str | None:
    """Why no springs on `pairs` balance a chain of n links, or None where no cheap proof is found.

    Each pair is a tuple (u, v) with 1 <= u < v <= n, and may repeat. The proof holds for all
    positive rates, under `loads` or else under generic ones.
    """
    form = form_of(loads or generic_loads(n))
    starts = Starts.drawn(0, len(pairs), 0)
    finding, cell, fallen = _outcomes(form, form.numbered(pairs)[None], starts, STEPS, True)[0][0]
    return refutation(form, cell, fallen) if finding == Finding.REFUTED else None
