"""How often hardware has been found for designs like others, which no sketch can tell."""

from collections import Counter
from typing import Any

import numpy as np

from sbfast.model.values import Array
from sbfast.search.flat.candidates import kinds_of, places_of
from sbfast.search.flat.space import Space

_NEIGHBOURHOOD = 0.35  # reaches, within which holes are likely to fare alike
_BENEFIT_OF_DOUBT = 3  # tries that count as having gone well
# What a score gains if none like it has fitted: alone, for each balancer; and together, by kind.
_ALONE, _TOGETHER = 0.12, 0.12


class Record:
    def __init__(self, space: Space) -> None:
        self.space, self._tried, self._failed = space, Counter[float](), Counter[float]()

    def add(self, trials: Array, has_room: Any, fitted: Any) -> None:
        """`has_room` is of each element alone, and `fitted` has the rows that do together."""
        elements, kinds = self._keys(trials)
        tangled = has_room.all(axis=1)
        self._tried.update([*elements.ravel().tolist(), *kinds[tangled].tolist()])
        tangled[fitted] = False
        self._failed.update([*elements[~has_room].tolist(), *kinds[tangled].tolist()])

    def prices(self, trials: Array) -> Array:
        elements, kinds = map(self._failing, self._keys(trials))
        return np.asarray(_ALONE * elements.sum(axis=1) + _TOGETHER * kinds)

    def _keys(self, trials: Array) -> tuple[Array, Array]:
        """Of each element, by its sort and place; and of each design, whichever way it is wound."""
        each = trials.reshape(-1, 1, trials.shape[2])
        elements = kinds_of(self.space, each) + places_of(each, _NEIGHBOURHOOD)
        return elements.reshape(trials.shape[:2]), kinds_of(self.space, trials, by_hand=False)

    def _failing(self, keys: Array) -> Array:
        known, copies = np.unique(keys, return_inverse=True)
        shares = [self._failed[x] / (self._tried[x] + _BENEFIT_OF_DOUBT) for x in known.tolist()]
        return np.asarray(np.array(shares)[copies].reshape(keys.shape))
