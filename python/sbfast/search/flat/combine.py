"""Combine the library's balancers. Loads are linear in the sizes, so that needs no descent.

Each parent, a few balancers, tries every other as one more, with all sizes fitted again by least
squares. The best go on as parents.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sbfast.model.values import Array
from sbfast.optimise.variables import (
    SIZE,
    TO_HIGH,
    TO_LOW,
    sites_of,
)
from sbfast.search.flat.library import Library, target_loads
from sbfast.search.flat.space import Space

_RANK = 32  # of the loads, which are smooth in a few joints' angles
_CHILDREN = 12  # of each parent
_REPEATS = 6  # designs in a field that one balancer may be in, so that the field is varied
_SAME_SIDE = 0.02  # of the load, for each two balancers that fit only on one side, and may cross
OVERSIZE = 1.25
_NEW_DIRECTION = 1e-4  # the least of a balancer's loads, squared, that its parent must lack


class Combinations(NamedTuple):
    members: Any  # (count, balancers): rows of the library
    sizes: Array
    score: Array

    def take(self, rows: Any) -> "Combinations":
        return Combinations(*(column[rows] for column in self))


class Combiner:
    def __init__(self, space: Space, library: Library, as_fitted: bool) -> None:
        self.space, self.library, ranking = space, library, space.options.ranking
        load, self._norms = target_loads(space), np.linalg.norm(library.loads, axis=1)
        units = library.loads / self._norms[:, None]
        basis = np.linalg.eigh(units.T @ units)[1][:, -_RANK:]
        self._units, self._wanted = (
            (units @ basis).astype(np.float32),
            (-load @ basis).astype(np.float32),
        )
        self._beyond = float(load @ load - self._wanted @ self._wanted)  # what no balancer reaches
        self._fixed = (ranking.length * library.costs).astype(np.float32)
        self._by_size = (ranking.force * library.forces / self._norms).astype(np.float32)
        self._bounds = [
            np.exp(library.rows[:, SIZE + by].clip(-50, 50)) * self._norms
            for by in (TO_LOW, TO_HIGH)
        ]
        if as_fitted:  # hardware that was found for one size seldom has room for a much greater
            self._bounds[1] = np.minimum(
                OVERSIZE * np.exp(library.rows[:, SIZE]) * self._norms, self._bounds[1]
            )
        self._only_side = ((library.layers[:, 0] >= 0) * 1 - (library.layers[:, 1] >= 0)).astype(
            np.float32
        )

    def grown(self, parents: Any, sites: Sequence[int] = (), each: int = _CHILDREN) -> Combinations:
        """The best of each parent with one more, on one of `sites` if there are any. Best first."""
        units, wanted = self._units, self._wanted
        basis, triangle = np.linalg.qr(units[parents].mT)
        along, known = basis.mT @ units.T, basis.mT @ wanted
        new = 1 - np.einsum("pkn,pkn->pn", along, along)
        pull = (wanted - np.einsum("pmk,pk->pm", basis, known)) @ units.T
        size = np.minimum(pull / np.maximum(new, _NEW_DIRECTION), self._bounds[1]).astype(
            np.float32
        )
        square = (
            self._beyond
            + wanted @ wanted
            - (known**2).sum(axis=1, keepdims=True)
            - size * (2 * pull - size * new)
        )
        inverse = np.linalg.pinv(triangle)
        others = inverse @ known[..., None] - (inverse @ along) * size[:, None]
        score = np.sqrt(np.abs(square)) + self._fixed + self._by_size * size
        score += self._fixed[parents].sum(axis=1, keepdims=True) + np.einsum(
            "pk,pkn->pn", self._by_size[parents], others
        )
        crowding = np.abs(self._only_side[parents].sum(axis=1, keepdims=True) + self._only_side)
        score += _SAME_SIDE * crowding * (crowding - 1) / 2
        able = (size > 0) & (new > _NEW_DIRECTION) & (others > 0).all(axis=1)
        able &= (others <= 1.05 * self._bounds[1][parents, None]).all(axis=1)
        if len(sites):
            able &= np.isin(sites_of(self.library.rows), sites)
        score[~able] = np.inf
        best = np.argpartition(score, min(each, len(units) - 1), axis=1)[:, :each]
        parent, child = np.repeat(np.arange(len(parents)), best.shape[1]), best.ravel()
        members = np.column_stack([parents[parent], child])
        sizes = (
            np.column_stack([others[parent, :, child], size[parent, child]]) / self._norms[members]
        )
        found = Combinations(members, sizes, score[parent, child])
        return found.take(np.argsort(found.score, kind="stable")[: np.isfinite(found.score).sum()])

    def one_more(self, parents: Any, sites: Sequence[int] = ()) -> Combinations:
        """The best with one more balancer; and then each of those with one of them swapped."""
        if not parents.shape[1]:
            return self.grown(parents, sites, len(self._units))
        found = self.grown(parents, sites)
        if len(sites) or not len(found.score):
            return found
        best = varied(found, self.space.options.parents // 2 // found.members.shape[1]).members
        without_one = np.vstack([np.delete(best, gone, axis=1) for gone in range(best.shape[1])])
        both = Combinations(*map(np.concatenate, zip(found, self.grown(without_one), strict=True)))
        return both.take(np.argsort(both.score, kind="stable"))


def varied(found: Combinations, count: int) -> Combinations:
    """The best, each once, and with no balancer in too many."""
    uses, seen, rows = Counter[int](), set(), []
    for row, members in enumerate(found.members.tolist()):
        if frozenset(members) not in seen and all(uses[own] < _REPEATS for own in members):
            seen.add(frozenset(members))
            uses.update(members)
            rows.append(row)
            if len(rows) == count:
                break
    return found.take(np.array(rows, dtype=np.intp))
