"""How the end of a solve moves with the given values, by the implicit function theorem."""

import numpy as np

from sbfast.balance.problem.function import Function
from sbfast.kernels.stiffness import Options
from sbfast.model.values import Array
from sbfast.support.limits import require_at_most

_ROOT = 1e-6  # of the residuals' scale; it allows for a root that was rounded to single precision
_ON_BOUND = 1e-9  # of an unknown's unit
_NEAR_BOUND = 1e-3  # likewise: a best fit nears a bound ever more slowly, and stalls short of it
_STILL = 1e-9  # of the largest singular value: a direction along which the roots continue
_BESIDE_ROOT = 10  # times the residuals: what a singular value that is zero on the root grows to
_MOST_UNKNOWNS, _MOST_ENTRIES = 2_000, 20_000_000  # the dense factorisation then takes seconds


def require_small(rows: int, unknowns: int) -> None:
    remedy = "solve with jacobian and jacobian_in_given, which are sparse"
    require_at_most(unknowns, _MOST_UNKNOWNS, "unknowns in a sensitivity", remedy)
    require_at_most(rows * unknowns, _MOST_ENTRIES, "Jacobian entries in a sensitivity", remedy)


def sensitivity(opened: Function, x: Array, given: Array, options: Options) -> Array:
    """`opened` has the given values as further unknowns."""
    both, count = np.concatenate([x, given]), len(x)
    r, values = opened.evaluate(both)
    slopes = np.zeros((len(r), len(both)))
    slopes[opened._structure] = values
    units = options.absolute + options.relative * np.abs(x)
    above, below = x - options.lower, options.upper - x
    free = np.minimum(above, below) > _ON_BOUND * units
    error = float(np.linalg.norm(r)) / options.residual_scale
    if error <= _ROOT:
        return _least_move(slopes, units * free, max(_STILL, _BESIDE_ROOT * error))
    # At a best fit it is the gradient of the squared residuals that stays zero.
    gradient = r @ slopes[:, :count]
    free &= np.where(gradient > 0, above, below) > _NEAR_BOUND * units
    curvature = slopes.T @ slopes + opened.hessian(both, r).toarray()
    return _least_move((units * free)[:, None] * curvature[:count], units * free, _STILL)


def _least_move(slopes: Array, units: Array, cutoff: float) -> Array:
    """It keeps some rows at zero. `slopes` are theirs by the unknowns, then by the given."""
    by_unknowns, by_given = np.hsplit(slopes, [len(units)])
    moves = np.linalg.lstsq(by_unknowns * units, by_given, cutoff)[0]
    return np.asarray(-units[:, None] * moves)
