"""How the end of a solve moves with the given values, by the implicit function theorem."""

import numpy as np

from sbfast.balance.problem.function import Function
from sbfast.kernels.stiffness import Options
from sbfast.model.values import Array

_ROOT = 1e-6  # of the residuals' scale; it allows for a root that was rounded to single precision
_ON_BOUND = 1e-9  # of an unknown's unit
_NEAR_BOUND = 1e-3  # likewise: a best fit nears a bound ever more slowly, and stalls short of it
_STILL = 1e-9  # of the largest singular value: a direction along which the roots continue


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
    if error > _ROOT:  # at a best fit it is the gradient that stays zero
        gradient = r @ slopes[:, :count]
        free &= np.where(gradient > 0, above, below) > _NEAR_BOUND * units
        curvature = slopes.T @ slopes + opened.hessian(both, r).toarray()
        slopes, error = (units * free)[:, None] * curvature[:count], 0.0
    units = units * free
    # Beside a root, a singular value that is zero on it is as large as the residuals.
    moves = np.linalg.lstsq(slopes[:, :count] * units, slopes[:, count:], max(_STILL, 10 * error))[
        0
    ]
    return np.asarray(-units[:, None] * moves)
