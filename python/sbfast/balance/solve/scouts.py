"""Starts for the least stored energy, which has many local minima: the best of a quick race."""

import numpy as np

from sbfast.balance.solve.roots import Bounds, Solver
from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise.minimise import Options
from sbfast.optimise.terms import LoadLeft, StoredEnergy
from sbfast.optimise.tuning import Tuning

_MOST_SCOUTS, _WORK = 48, 4e5  # the second is scouts times unknowns squared
_LEADERS = 4
# Of stored energy, by stage. A high one lets a trial cross from one branch of roots to another.
_PRICES = (3e-3, 3e-4, 1e-5, 1e-7, 1e-9, 0.0)
_OPTIONS = Options(steps=60)
_NEARLY_EXACT = 1e-4  # of the RMS load: what the descent in energy can finish
_SAME = 1e-3  # trials whose energies differ by a smaller share are in one valley


def scouted(solver: Solver, bounds: Bounds) -> Array:
    """Near-roots within the bounds, of low energy. Only ideal springs may hold unknowns."""
    count = min(int(_WORK / len(solver.unknowns) ** 2), _MOST_SCOUTS)
    if count < _LEADERS:
        return np.zeros((0, len(solver.unknowns)))
    x = solver.starts(count, bounds)
    design = solver.filled(x[0])
    poses = solver.poses(design)
    counts = {each[1:3]: solver.part(each).count for each in solver.unknowns}
    tuning = Tuning(design, solver.unknowns, poses, counts)
    rig, terms = tuning.rig(poses).compressed(), (LoadLeft(), StoredEnergy())
    for price in _PRICES:
        x, ends = tuning.settled(rig, x, bounds, terms, _OPTIONS._replace(price=price))
    near = np.flatnonzero(ends[:, col.LEFT] < _NEARLY_EXACT)
    near = near[ends[near, col.EFFORT].argsort()[:_LEADERS]]
    efforts = ends[near, col.EFFORT]
    return np.asarray(x[near[np.diff(efforts, prepend=0) > _SAME * efforts]])
