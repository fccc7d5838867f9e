"""The Hessian of the Lagrangian: the residuals' second derivatives, weighted by multipliers."""

import numpy as np

from sbfast.balance.problem.equations import Equations
from sbfast.kernels.stiffness import Kernel, Linkage
from sbfast.model.values import Array

_DIFFERENCE_STEP = 1e-5  # of an unknown's typical size


class ExactHessian:
    """Each product in the kernel's Jacobian, differentiated once more."""

    checks = False

    def __init__(self, kernel: Kernel, linkage: Linkage) -> None:
        unknowns, live = linkage.unknowns, linkage.unknowns + linkage.varied
        (products, factors), (rows, columns) = kernel.products(), kernel.structure()
        entry, by, self.other = np.vstack([products, products[:, [0, 2, 1]]]).T
        wanted = by < unknowns
        entry, by = entry[wanted], by[wanted]
        self.other = self.other[wanted].clip(max=live)  # past the live values comes the number 1
        self.row, self.factors = rows[entry], np.tile(factors, 2)[wanted]
        keys = columns[entry].astype(np.int64) * unknowns + by
        cells, self.cell = np.unique(keys, return_inverse=True)
        self.structure = tuple(part.astype(np.int32) for part in np.divmod(cells, unknowns))

    def fill(self, x: Array, given: Array, multipliers: Array, out: Array, /) -> None:
        terms = self.factors * multipliers[self.row] * np.concatenate([x, given, [1]])[self.other]
        out[...] = np.bincount(self.cell, terms, len(out))


class DifferencedHessian:
    """Central differences of the Jacobian, for equations that have no closed form."""

    checks = False

    def __init__(self, equations: Equations, x_scale: Array) -> None:
        self.equations, self.x_scale, count = equations, x_scale, len(x_scale)
        self.structure = tuple(np.indices((count, count), np.int32).reshape(2, -1))

    def fill(self, x: Array, given: Array, multipliers: Array, out: Array, /) -> None:
        from scipy.sparse import csr_array

        (rows, columns), count = self.equations.structure(), len(x)
        steps = _DIFFERENCE_STEP * (self.x_scale + np.abs(x))
        points = np.vstack([x + np.diag(steps), x - np.diag(steps)])
        r, values = np.empty((2 * count, self.equations.size)), np.empty((2 * count, len(rows)))
        self.equations.evaluate(points, np.tile(given, (2 * count, 1)), r, values)
        gather = csr_array((multipliers[rows], (np.arange(len(rows)), columns)), (len(rows), count))
        slopes = (values[:count] - values[count:]) @ gather / (2 * steps[:, None])
        out[...] = ((slopes + slopes.T) / 2).ravel()
