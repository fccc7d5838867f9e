"""The one search engine: bounded Levenberg-Marquardt on a batch of trials."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise.rig import Rig
from sbfast.optimise.terms import LoadLeft, StoredEnergy, Term
from sbfast.optimise.variables import pulls
from sbfast.support.threads import thread_count

ROOT = 1e-11
"""The share of the load left below which a trial is worth checking as an exact design."""

# The fast path squares the load, so it sees half the digits. Poses give the rest.
_NEAR_ROOT, _FAST_GOAL, _GOAL = 2e-5, 1e-13, 1e-29


class Options(NamedTuple):
    steps: int = 30
    stall: float = 1e-4  # a few steps in a row that gain less than this share of the cost end it
    price: float = 0.0  # of effort; as it falls, a trial follows the roots to that of least effort
    # A price in proportion to the load terms, as if they were multiplied by exp(thrift * effort).
    # It gives up a little balance for much less effort, and leaves roots as they are.
    thrift: float = 0.0
    longest_step: float = 2.0  # in any variable; the model is worthless farther out
    evenness: float = 1e-6  # 0 damps each variable by its own curvature, and 1 all alike


class Settled(NamedTuple):
    """Where each trial of a batch ended."""

    trials: Array
    outcomes: Array  # (trials, OUTCOMES)
    travel: Array  # (trials, elements, 2): the least and greatest span; not on the fast path

    @property
    def size(self) -> int:
        return len(self.trials)

    @property
    def left(self) -> Array:
        """The share of the RMS load."""
        return self.outcomes[:, col.LEFT]

    @property
    def peak(self) -> Array:
        return self.outcomes[:, col.PEAK]

    @property
    def effort(self) -> Array:
        return self.outcomes[:, col.EFFORT]

    def take(self, rows: Any) -> "Settled":
        return Settled(self.trials[rows], self.outcomes[rows], self.travel[rows])

    def put(self, rows: Any, new: "Settled") -> None:
        for whole, part in zip(self, new, strict=True):
            whole[rows] = part


def greatest_forces(found: Settled) -> Array:
    """Of each element, scaled, (trials, elements)."""
    return np.abs(pulls(found.trials, found.travel)).max(axis=-1)


def joined(*parts: Settled) -> Settled:
    return Settled(*map(np.concatenate, zip(*parts, strict=True)))


def evaluate(
    rig: Rig,
    trials: Array,
    terms: Iterable[Term],
    options: Options,
    progress: Callable[[int], None] = lambda begun: None,
    wanted: Iterable[str] = (),
    fast: bool = True,
) -> col.Batch:
    """One call of the engine. `wanted` names further tables of the Batch to fill."""
    weights: dict[str, Any] = options._asdict()
    for term in terms:
        weights |= term._asdict()
    tables, (count, elements) = rig.tables, trials.shape[:2]
    width, (joints, poses) = 1 + col.MOTOR_TERMS * elements, tables.loads.shape
    shapes = {
        "loads": (joints, poses),
        "spans": (elements, poses),
        "slopes": (elements, col.VARIABLES),
    }
    batch = col.Batch(
        np.array(trials, dtype=np.float64, order="C"),
        np.zeros((count, col.OUTCOMES)),
        np.zeros((count, elements, 2)),
        np.ascontiguousarray(weights.pop("tasks", np.zeros((count, 0, 0, 0, width)))),
        np.ascontiguousarray(weights.pop("limits", np.zeros((count, 0, width)))),
        **{name: np.zeros((count, *shapes[name])) for name in wanted},
    )
    aim = col.Aim(**{name: float(value) for name, value in weights.items()})
    posed = aim.peak or aim.force or aim.travel or aim.bounds
    fast = fast and bool(tables.gram.size) and aim.rms == 1 and not posed
    if aim.energy:
        tables = tables._replace(energy=rig.variables.energy_forms)
    aim = aim._replace(bilinear=float(fast), goal=_FAST_GOAL if fast else _GOAL)
    col.run(tables, aim, batch, thread_count(), progress)
    return batch


def minimise(
    rig: Rig,
    trials: Array,
    terms: Iterable[Term],
    options: Options,
    progress: Callable[[int], None] = lambda begun: None,
) -> Settled:
    """Descend from each trial, (trials, elements, COLUMNS). Threads change no result."""
    terms = list(terms)
    found = Settled(*evaluate(rig, trials, terms, options, progress)[:3])
    if rig.tables.gram.size and not options.price:
        near = np.flatnonzero((found.left < _NEAR_ROOT) & (found.peak == 0))
        if len(near):
            own = [type(term)(*(_rows(field, near) for field in term)) for term in terms]
            closer = options._replace(steps=min(options.steps, 12), stall=0.1)
            finished = evaluate(rig, found.trials[near], own, closer, fast=False)
            found.put(near, Settled(*finished[:3]))
    return found


def _rows(field: Any, rows: Any) -> Any:
    return field[rows] if isinstance(field, np.ndarray) else field


def survey(rig: Rig, trials: Array) -> tuple[Array, Array]:
    """The trials' loads, (trials, joints, poses), and spans, (trials, elements, poses), scaled."""
    found = evaluate(rig, trials, [], Options(steps=0), wanted=("loads", "spans"), fast=False)
    return found.loads[..., : len(rig.poses)], found.spans[..., : len(rig.poses)]


def least_effort(rig: Rig, roots: Settled) -> Settled:
    """Slide each root to one of least stored energy. One that loses its root stays where it was."""
    terms = LoadLeft(), StoredEnergy()
    best = minimise(rig, roots.trials, terms, Options(steps=0))
    rows = np.arange(best.size)
    # A high price travels far, but may leave for a design that is nearly exact and cheaper.
    for prices in ((3e-4, 1e-5, 1e-7), (1e-6, 1e-8)):
        moved = best.take(rows)
        if not moved.size:
            break
        for price in prices:
            scaled = price / max(float(np.median(moved.effort)), 1.0)
            moved = minimise(rig, moved.trials, terms, Options(60, 1e-6, scaled))
        moved = minimise(rig, moved.trials, terms, Options(40, 1e-2))
        kept = (moved.left < ROOT) & (moved.effort < best.effort[rows] * (1 + 1e-3))
        better = kept & (moved.effort < best.effort[rows])
        best.put(rows[better], moved.take(better))
        rows = rows[~kept]
    return best
