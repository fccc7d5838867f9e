"""Complete designs with one of the drawn balancers. Loads are linear in the sizes, so least squares
tells how well each would serve, with no descent."""

from collections.abc import Sequence

import numpy as np

from sbfast.kernels import descent as col
from sbfast.mechanics.distances import Indices
from sbfast.model.values import Array
from sbfast.optimise import minimise as engine
from sbfast.optimise.variables import SIZE, pulls, sites_of, within_bounds
from sbfast.search.flat.space import Space, alone

_RANK = 24  # of the loads, which are smooth in a few joints' angles
_WEIGHED = 500  # of the drawn balancers, in one call
_LUCK = 0.02  # of the RMS load: a partner that leaves so much more is taken e times less often
_NEW_DIRECTION = 1e-4  # the least share of a partner's loads, squared, that the others must lack
_LEAST_SHARE = 0.05  # of its size, for a balancer that least squares would drop
_NO_HELP = 10.0  # as a score


class Partners:
    def __init__(self, space: Space, drawn: Array) -> None:
        self.space, self.drawn, tables = space, drawn, space.coarse.tables
        self._even, self._weight = len(space.coarse.even), np.sqrt(tables.shares[0])
        wanted = -self._weight * tables.loads[:, : self._even].ravel()
        loads, self._forces = self._loads(drawn)
        self._basis = np.linalg.eigh(loads.T @ loads)[1][:, -_RANK:]
        self._offered, self._wanted = loads @ self._basis, wanted @ self._basis
        self._square = wanted @ wanted

    def on(self, sites: Sequence[int]) -> Indices:
        """The rows of the drawn balancers that are on these sites."""
        return np.flatnonzero(np.isin(sites_of(self.drawn), sites))

    def _loads(self, rows: Array) -> tuple[Array, Array]:
        """Each one's without its weight, with the RMS as their norm; and its greatest force."""
        rows, rig = rows.copy(), self.space.coarse
        rows[:, col.WEIGHT :] = 0
        loads, spans = engine.survey(rig, alone(rows))
        loads = loads[..., : self._even] - rig.tables.loads[:, : self._even]
        travel = np.column_stack([spans.min(axis=(1, 2)), spans.max(axis=(1, 2))])
        forces = np.abs(pulls(rows, travel)).max(axis=1)
        return self._weight * loads.reshape(len(rows), -1), forces

    def completing(self, others: Array, sites: Sequence[int]) -> Array:
        """Designs of these `others` and, last, a partner for each. All their sizes are fitted."""
        random, count = self.space.random, others.shape[:2]
        rows = random.permutation(self.on(sites))[:_WEIGHED]
        if not others.size:
            return self.drawn[random.choice(rows, len(others)), None].reshape(
                count[0], count[1] + 1, col.COLUMNS
            )
        loads, forces = self._loads(others.reshape(-1, col.COLUMNS))
        basis, triangle = np.linalg.qr((loads @ self._basis).reshape(*count, -1).mT)
        offered = self._offered[rows]
        along, known = basis.mT @ offered.T, basis.mT @ self._wanted
        whole = (offered**2).sum(axis=1)
        new = np.maximum(whole - np.einsum("dkn,dkn->dn", along, along), _NEW_DIRECTION * whole)
        pull = (self._wanted - np.einsum("dmk,dk->dm", basis, known)) @ offered.T
        share = pull / new
        shares = np.linalg.pinv(triangle) @ (known[..., None] - along * share[:, None])
        left = np.sqrt(np.abs(self._square - (known**2).sum(axis=1)[:, None] - share * pull))
        force = share * self._forces[rows] + np.einsum("dk,dkn->dn", forces.reshape(count), shares)
        score = left + self.space.options.force_in_a_sketch * force
        score = np.where((share > 0) & (shares > 0).all(axis=1), score, _NO_HELP)
        best = (score - _LUCK * random.gumbel(size=score.shape)).argmin(axis=1)
        each = np.arange(len(others))
        trials = np.concatenate([others, self.drawn[rows[best], None]], axis=1)
        fitted = np.column_stack([shares[each, :, best], share[each, best]])
        helps = score[each, best, None] < _NO_HELP
        trials[..., SIZE] += np.log(np.where(helps, fitted.clip(_LEAST_SHARE), 1.0))
        return within_bounds(trials)
