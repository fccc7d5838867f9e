"""Follow one solution while one or two given parameters vary."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbfast.balance.problem.problem import Problem
from sbfast.balance.solve.freedom import freedom_at
from sbfast.balance.solve.roots import Solver
from sbfast.balance.solve.solve import find_root, travel_is_a_rating
from sbfast.balance.sweep.path import Tracker
from sbfast.mechanics.imbalance import is_exact
from sbfast.mechanics.stored import stored_energy
from sbfast.model import boxes, parameters, values
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import UNKNOWN, Array
from sbfast.support.display import Displayed
from sbfast.support.errors import InputError, located, quoted
from sbfast.support.limits import require_at_most
from sbfast.support.plain_text import counted
from sbfast.support.progress import Progress, silent

MOST_POINTS = 10_000

Cell = tuple[int, ...]


class Column(NamedTuple):
    name: str
    quantity: str
    grid: Array


@dataclass(frozen=True, eq=False)
class Sweep(Displayed):
    """`given` holds each varied parameter's values, and every other array has an axis for each.

    `values` and `stored_energy` are NaN where `solved` is false.
    """

    message: str
    given: dict[str, Array]
    values: dict[str, Array]
    stored_energy: Array
    solved: NDArray[np.bool_]
    freedom: int
    source: Mechanism = field(repr=False)

    def mechanism_at(self, *index: int) -> Mechanism:
        """The design at one point of the sweep."""
        if len(index) != self.solved.ndim or not self.solved[index]:
            raise InputError(f"there is no solution at {index}; choose an index where solved holds")
        given = {name: axis[i] for (name, axis), i in zip(self.given.items(), index, strict=True)}
        found = {name: grid[index] for name, grid in self.values.items()}
        return parameters.with_values(self.source, given | found)


def columns(result: Sweep) -> list[Column]:
    """The given parameters, the unknowns and the stored energy, each at every point."""
    known = parameters.parameters(result.source)
    given = zip(result.given, np.meshgrid(*result.given.values(), indexing="ij"), strict=True)
    named = [Column(name, known[name].quantity, x) for name, x in (*given, *result.values.items())]
    return [*named, Column("stored_energy", "energy", result.stored_energy)]


def unchanged(result: Sweep) -> dict[str, float]:
    """The results that stay the same all through the sweep, with rounding cleared."""
    found, reach = {}, boxes.reach(result.source)
    for name, quantity, grid in columns(result)[len(result.given) :]:
        own = grid[result.solved]
        noise = 1e-8 * max(np.abs(own).max(initial=0), reach * (quantity == "length"))
        if len(own) and np.ptp(own) <= noise:
            found[name] = float(own[0]) if abs(own[0]) > noise else 0.0
    return found


def sweep(
    mechanism: Mechanism,
    vary: Mapping[str, ArrayLike],
    *,
    seed: int = 0,
    progress: Progress = silent,
) -> Sweep:
    """Solve for the unknowns at every value, or pair of values, that `vary` lists by name.

    It starts from the solution for the file's own values and follows that branch continuously.
    Where the branch turns back, runs off or meets a limit, the points beyond stay unsolved.
    """
    if not isinstance(mechanism, Mechanism):
        raise InputError("sweep needs a Mechanism; read a file with sbfast.load")
    axes = _checked_axes(mechanism, vary)
    known, shape = parameters.parameters(mechanism), tuple(map(len, axes.values()))
    middles = {n: axis[len(axis) // 2] for n, axis in axes.items() if known[n].value is UNKNOWN}
    source = parameters.with_values(mechanism, middles)
    problem = Problem(source, vary=axes)
    if not problem.names:
        raise InputError('nothing is unknown, so there is no solution to follow; make a value "?"')
    grid = np.stack(np.meshgrid(*axes.values(), indexing="ij"), axis=-1)
    x, energies = np.full((*shape, len(problem.names)), np.nan), np.full(shape, np.nan)
    freedom, start = 0, _start(source, axes, values.whole(seed, "seed", 0))
    if start:
        solver, given, root = start
        freedom = freedom_at(solver, root).dimensions
        _flood(Tracker(problem, solver), solver, (given, root), grid, x, energies, progress)
    solved = np.isfinite(energies)
    return Sweep(
        message=_message(solved, freedom, started=bool(start)),
        given=axes,
        values={name: x[..., index] for index, name in enumerate(problem.names)},
        stored_energy=energies,
        solved=solved,
        freedom=freedom,
        source=source,
    )


def _checked_axes(mechanism: Mechanism, vary: Mapping[str, ArrayLike]) -> dict[str, Array]:
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise InputError(
            f"vary is {quoted(vary)}; name one or two parameters with their values, such as "
            "{'spring.1.k': [200, 300]}"
        )
    axes = {}
    for name, given in vary.items():
        if not isinstance(given, list | tuple | range | np.ndarray) or not np.size(given):
            raise InputError(f"{name} is to vary over {quoted(given)}; give a list of numbers")
        require_at_most(len(given), MOST_POINTS, "points", "take fewer steps")
        axes[name] = np.array(values.numbers(list(given), name, (len(given),)))
        with located("vary"):
            for end in (axes[name].min(), axes[name].max()):
                parameters.with_values(mechanism, {name: end})
    count = int(np.prod([len(axis) for axis in axes.values()]))
    require_at_most(count, MOST_POINTS, "points", "take fewer steps")
    return axes


def _start(
    mechanism: Mechanism, axes: dict[str, Array], seed: int
) -> tuple[Solver, Array, Array] | None:
    """A root for the file's own values, or failing that for some of the sweep's."""
    known = parameters.parameters(mechanism)
    tries = [tuple(known[name].value for name in axes)]
    for share in (0.5, 0, 1, 0.25, 0.75):
        tries.append(tuple(axis[round(share * (len(axis) - 1))] for axis in axes.values()))
    for given in dict.fromkeys(tries):
        there = parameters.with_values(mechanism, dict(zip(axes, given, strict=True)))
        solver = Solver(Problem(there), seed)
        if not solver.batch:
            raise InputError("there are too many unknowns to follow; give more of them values")
        if root := find_root(solver)[0]:
            return solver, np.array(given), root[0]
    return None


def _flood(
    tracker: Tracker,
    solver: Solver,
    start: tuple[Array, Array],
    grid: Array,
    x: Array,
    energies: Array,
    progress: Progress,
) -> None:
    """Fill `x` and `energies` from neighbour to neighbour, around whatever stops the branch."""
    spread = np.ptp(grid.reshape(-1, grid.shape[-1]), axis=0)
    distance = np.abs((grid - start[0]) / np.where(spread > 0, spread, 1)).sum(axis=-1)
    nearest = np.unravel_index(np.argsort(distance, axis=None)[:4], distance.shape)
    # Besides the nearest point, a few more: it may lie just past where the branch ends.
    waiting = deque((tuple(map(int, cell)), *start) for cell in zip(*nearest, strict=True))
    done = 0
    while waiting:
        cell, given, root = waiting.popleft()
        if np.isfinite(energies[cell]) or (found := tracker.moved(root, given, grid[cell])) is None:
            continue
        design = tracker.problem.mechanism_at(found, given=grid[cell])
        try:
            poses = solver.poses(design, reshaped=tracker.reshapes)
        except InputError:  # a loop that no longer closes
            continue
        overruns = not travel_is_a_rating(design) and solver.past_travel(design, poses)
        if is_exact(design, poses) and not overruns and not solver.off_pulleys(design, poses):
            x[cell], energies[cell] = found, stored_energy(design, poses)
            waiting += [(each, grid[cell], found) for each in _neighbours(cell, energies.shape)]
            progress("following the solution", done := done + 1, energies.size)


def _neighbours(cell: Cell, shape: Cell) -> list[Cell]:
    return [
        (*cell[:axis], index, *cell[axis + 1 :])
        for axis, size in enumerate(shape)
        for index in (cell[axis] - 1, cell[axis] + 1)
        if 0 <= index < size
    ]


def _message(solved: NDArray[np.bool_], freedom: int, *, started: bool) -> str:
    if not started:
        return "No exact solution was found to start from; sbfast solve says why."
    message = f"Followed the solution over {solved.sum():,} of {counted(solved.size, 'point')}."
    if not solved.all():
        message += " Short of the others it turns back, runs off or meets a limit."
    if freedom:
        message += (
            f" With {counted(freedom, 'degree')} of freedom left, each step changes the unknowns "
            "as little as it can."
        )
    return message
