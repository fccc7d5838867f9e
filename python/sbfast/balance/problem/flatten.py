"""A planar tree as the kernel's tables, with each fixed link merged into its parent."""

import cmath

import numpy as np

from sbfast.balance.problem.numbers import Numbers, Places
from sbfast.kernels.stiffness import Linkage

_Pieces = list[tuple[int, complex]]
"""A point as a sum of values, by place, times complex factors."""


class _Flattening:
    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.mechanism = numbers, numbers.mechanism
        self.extra: list[float] = []
        self.sums: list[tuple[int, int]] = []
        self.factors: list[float] = []
        self.zero, self.one, self.minus_one = map(self._constant, (0.0, 1.0, -1.0))
        self.parents, self.offsets = [-1], [(self.zero, self.zero)]
        self.bodies = [0]  # each link's body in the kernel
        self.frames: dict[int, tuple[complex, _Pieces]] = {}  # a fixed link's turn and origin there
        lengths = [self.zero, *numbers.places["link", "length"][:, 0].tolist()]
        origins = numbers.places["link", "origin"].tolist()
        for index, link in enumerate(self.mechanism.links, 1):
            parent = self.mechanism.parents[index]
            x, y = origins[index - 1] if link.origin else (lengths[parent], self.zero)
            if link.joint == "fixed":
                turn, origin = self.frames.get(parent, (1, []))
                origin = [*origin, (x, turn), (y, 1j * turn)]
                self.frames[index] = turn * cmath.exp(1j * link.rpy[2]), origin
                self.bodies.append(self.bodies[parent])
            else:
                self.bodies.append(len(self.parents))
                self.parents.append(self.bodies[parent])
                self.offsets.append(self._moved(parent, x, y))

    def _constant(self, value: float) -> int:
        self.extra.append(value)
        return len(self.numbers.values) + len(self.extra) - 1

    def _moved(self, link: int, x: int, y: int, *, shifted: bool = True) -> tuple[int, int]:
        """A point of a link, or unshifted a direction, in the frame of its body."""
        if link not in self.frames:
            return x, y
        turn, origin = self.frames[link]
        targets = self._constant(0.0), self._constant(0.0)
        for source, factor in [*(origin if shifted else []), (x, turn), (y, 1j * turn)]:
            self.sums += [(targets[0], source), (targets[1], source)]
            self.factors += [factor.real, factor.imag]
        return targets

    def _links(self, table: str, key: str) -> list[int]:
        index = self.mechanism.body_index
        return [index[getattr(part, key)] for part in getattr(self.mechanism, table + "s")]

    def springs(self) -> Places:
        rows = np.empty((len(self.mechanism.springs), 7), np.intp)
        if len(rows):
            rows[:, 0], rows[:, 1] = self._links("spring", "from_"), self._links("spring", "to")
            rows[:, 2:] = np.hstack([self.numbers.places["spring", key] for key in ("k", "a", "b")])
        if self.frames:
            for row, (first, second, _, ax, ay, bx, by) in zip(rows, rows.tolist(), strict=True):
                row[3:] = *self._moved(first, ax, ay), *self._moved(second, bx, by)
            rows[:, :2] = np.array(self.bodies)[rows[:, :2]]
        return rows

    def loads(self) -> Places:
        places, rows = self.numbers.places, []
        gravity = [*map(self._constant, self.mechanism.gravity)]
        for table, key in (("link", "com"), ("payload", "at"), ("counterweight", "at")):
            if (table, key) in places:
                links = (
                    range(1, len(self.bodies)) if table == "link" else self._links(table, "link")
                )
                masses, points = places[table, "mass"].tolist(), places[table, key].tolist()
                for link, (mass,), at in zip(links, masses, points, strict=True):
                    rows.append((0, self.bodies[link], mass, *gravity, *self._moved(link, *at)))
        for bracket in self.mechanism.brackets:
            link = self.mechanism.body(bracket.link)
            mass, *at = map(self._constant, (bracket.mass, *bracket.centre[:2]))
            rows.append((0, self.bodies[link], mass, *gravity, *self._moved(link, *at)))
        for row, force in enumerate(self.mechanism.forces):
            link, source = self.mechanism.body(force.link), self.mechanism.body(force.from_)
            value = self._moved(source, *places["force", "value"][row], shifted=False)
            at, body = self._moved(link, *places["force", "at"][row]), self.bodies[source]
            rows.append((body, self.bodies[link], self.one, *value, *at))
            if source in self.frames:  # its energy counts from the fixed link's origin
                origin = self._moved(source, self.zero, self.zero)
                rows.append((body, body, self.minus_one, *value, *origin))
        return np.array(rows)


def flatten(numbers: Numbers, varied: Places) -> tuple[Linkage, Places]:
    """The linkage with 0 for each unknown, and where each of `numbers` is among its values."""
    flat = _Flattening(numbers)
    springs, loads = flat.springs(), flat.loads()
    values = np.concatenate([numbers.values, flat.extra])
    values[numbers.unknown] = 0
    live, others = np.concatenate([numbers.unknown, varied]), np.ones(len(values), bool)
    others[live] = False
    order = np.concatenate([live, np.flatnonzero(others)])
    moved = np.empty(len(order), np.intp)
    moved[order] = np.arange(len(order))
    for table in (springs, loads):
        table[:, 2:] = moved[table[:, 2:]]
    linkage = Linkage(
        parents=np.array(flat.parents, np.int32),
        offsets=moved[np.array(flat.offsets)].astype(np.int32),
        springs=springs.astype(np.int32),
        loads=loads.astype(np.int32),
        sums=moved[np.array(flat.sums, np.intp).reshape(-1, 2)].astype(np.int32),
        factors=np.array(flat.factors, np.float64),
        values=values[order],
        unknowns=len(numbers.unknown),
        varied=len(varied),
    )
    return linkage, moved[: len(numbers.values)]
