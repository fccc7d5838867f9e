"""Combine the library's balancers. Loads are linear in the sizes, so that needs no descent.

Each parent, a few balancers, tries every other as one more, with all sizes fitted again by least
squares. The best go on as parents.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise.variables import (
    HIGH,
    LOW,
    SIZE,
    TO_HIGH,
    TO_LOW,
    pinned,
    sites_of,
    within_bounds,
)
from sbfast.search.flat.candidates import Candidates, Target, layers_near, placed
from sbfast.search.flat.library import Library, drawn, fitted, joined, target_loads, variants
from sbfast.search.flat.space import Space

_RANK = 32  # of the loads, which are smooth in a few joints' angles
_CHILDREN = 4  # of each parent
_REPEATS = 6  # designs in a field that one balancer may be in, so that the field is varied
_SAME_SIDE = 0.01  # of the load, for each two balancers that fit only on one side, and may cross
_TIERS = 3  # balancers on one pair of plates
_OUTWARDS = (0, 4)  # layers beyond a balancer's nearest, to let it pass the others
_NEW_DIRECTION = 1e-4  # the least of a balancer's loads, squared, that its parent must lack


class Combinations(NamedTuple):
    members: Any  # (count, balancers): rows of the library
    sizes: Array
    score: Array

    def take(self, rows: Any) -> "Combinations":
        return Combinations(*(column[rows] for column in self))


class Combiner:
    def __init__(self, space: Space, library: Library) -> None:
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
        self._only_side = ((library.layers[:, 0] >= 0) * 1 - (library.layers[:, 1] >= 0)).astype(
            np.float32
        )

    def singles(self, sites: Sequence[int] = ()) -> Combinations:
        return self.grown(np.zeros((1, 0), np.intp), sites, len(self._units))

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
        able &= (others <= 1.2 * self._bounds[1][parents, None]).all(axis=1)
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

    def one_more(self, fewer: Combinations, sites: Sequence[int] = ()) -> Combinations:
        """The best with one more balancer; and then each of those with one of them swapped."""
        count = self.space.options.parents
        if not len(fewer.score):
            return Combinations(np.zeros((0, fewer.members.shape[1] + 1), np.intp), *fewer[1:])
        parents = varied(fewer, count // 2).members
        # A balancer that serves a light joint does little alone, so some parents are any at all.
        parents = np.vstack([parents, fewer.members[:: len(fewer.score) // (count // 2) + 1]])
        found = self.grown(parents, sites)
        if len(sites) or not len(found.score):
            return found
        best = varied(found, count // found.members.shape[1]).members
        without_one = np.vstack([np.delete(best, gone, axis=1) for gone in range(best.shape[1])])
        both = Combinations(*map(np.concatenate, zip(found, self.grown(without_one), strict=True)))
        return both.take(np.argsort(both.score, kind="stable"))

    def best(self, layout: Sequence[Sequence[int]]) -> list[Combinations]:
        """With one balancer, two and so on. `layout` has the sites open to each; none for all."""
        found = [self.singles(layout[0])]
        for sites in layout[1:]:
            found.append(self.one_more(found[-1], sites))
        return found


def evolved(space: Space, layout: Sequence[Sequence[int]]) -> tuple[Library, list[Combinations]]:
    """Balancers whose hardware fits, drawn ever nearer to the best; and their best combinations."""
    options, library, found = space.options, joined(space), list[Combinations]()
    sites = sorted({*itertools.chain(*layout)}) or range(len(space.crossings))
    for generation in range(options.generations):
        fresh = drawn(space, sites, options.places // (4 if generation else 1))
        if len(library.rows):
            useful = _members(found, options.fitted // 8)
            fresh = (
                joined(space, variants(space, library.rows[useful], options.variants), fresh)
                if len(useful)
                else fresh
            )
        both = joined(
            space,
            library,
            fresh.take(np.sort(space.random.permutation(len(fresh.rows))[: options.library])),
        )
        if not len(both.rows):
            continue
        promising = _members(Combiner(space, both).best(layout), options.fitted, ~both.is_fitted)
        library = joined(space, library, fitted(space, both.take(promising)))
        found = Combiner(space, library).best(layout) if len(library.rows) else []
    return library, found


def _members(found: list[Combinations], count: int, wanted: Any = None) -> Any:
    """The balancers of the best combinations, shared out among the numbers of parts."""
    each = [np.zeros(0, np.intp)]
    for own in found:
        members = own.members.ravel() if wanted is None else own.members[wanted[own.members]]
        each.append(
            members[np.sort(np.unique(members, return_index=True)[1])][: count // len(found)]
        )
    return np.unique(np.concatenate(each))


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


def proposed(target: Target, library: Library, found: Combinations) -> Candidates | None:
    """The best combinations whose hardware goes together, with their sizes tuned to the target."""
    space = target.space
    found = varied(found, space.options.proposals)
    if not len(found.score):
        return None
    trials = library.rows[found.members]
    trials[..., SIZE] = np.log(found.sizes)
    fixed = np.zeros((*trials.shape[:2], col.VARIABLES), bool)
    fixed[..., col.HOLE :] = True
    fixed[..., col.LENGTH] = space.offers.routed[space.offers.split(trials)[0]]
    tuned = target.descend(pinned(within_bounds(trials), fixed))
    tuned.trials[..., LOW], tuned.trials[..., HIGH] = trials[..., LOW], trials[..., HIGH]
    return placed(target, tuned, *_choices(space, library.layers[found.members]))[0]


def _choices(space: Space, nearest: Any) -> tuple[Any, Any]:
    """The layers and tiers to try, from each balancer's nearest layer on either side.

    They are its own, one further out, and each tier of the nearest layer that all could share.
    """
    count = nearest.shape[1]
    shared = np.where(nearest < 0, -1, nearest.max(axis=1, keepdims=True))
    tiers = np.arange(min(count, _TIERS) if count > 1 else 0)
    outwards = _OUTWARDS if count > 1 else (0, 1)
    layers = np.concatenate(
        [layers_near(space, nearest, outwards), shared[..., None] + 0 * tiers], axis=3
    )
    tiers = np.concatenate([np.zeros(len(outwards), np.intp), tiers])
    if space.brief.pieces == 1:
        return layers.reshape(len(layers), count, -1), np.tile(tiers, 2)
    return layers.reshape(len(layers), 2 * count, -1), tiers
