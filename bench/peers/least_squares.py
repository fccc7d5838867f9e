"""The engine's problems for SciPy and IPOPT. Both get their derivatives as CasADi's compiled C."""

import casadi
import numpy as np
from scipy.optimize import least_squares

from peers.with_casadi import Buffered, compiled
from sbfast.kernels import descent as col
from sbfast.optimise.variables import sites_of
from sbfast.search.design.relaxation import Relaxation

WIDTH = col.VARIABLES


class Problem:
    """The residuals of `rows(x, column)` for each column of `table`, over a trial's free variables.

    Their norm is the share of the load left.
    """

    def __init__(self, trial, rows, table):
        x, low, high = (trial[:, at : at + WIDTH] for at in (col.X, col.LOW, col.HIGH))
        self.free, self.table = low < high, casadi.DM(table)
        self.bounds = low[self.free], high[self.free]
        self.x, self.column = casadi.SX.sym("x", self.free.sum()), casadi.SX.sym("c", len(table))
        whole = casadi.SX(x.ravel())
        whole[np.flatnonzero(self.free).tolist()] = self.x
        self.rows = rows(casadi.vertsplit(whole, WIDTH), self.column)

    def starts(self, trials):
        return np.ascontiguousarray(trials[..., col.X : col.X + WIDTH][:, self.free])

    def mapped(self, *values, summed=False):
        """A symbol for x, and the values for all columns, side by side or summed."""
        one = casadi.Function("one", [self.x, self.column], values, {"cse": True})
        x, outputs = casadi.MX.sym("x", self.x.numel()), list(range(len(values)))
        every = one.map("every", "serial", self.table.shape[1], [0], outputs * summed)
        return x, every.call([x, self.table])


def ideal(rig, trial):
    """The same compression of the poses as the engine's fast path has, down to its rank."""
    reduced = Relaxation(rig)
    forms = reduced.forms[sites_of(trial)].reshape(-1, len(reduced.load))
    sizes, axes = np.linalg.svd(np.vstack([reduced.load, forms]).T, full_matrices=False)[1:]
    matrix = (sizes[:, None] * axes)[sizes > 1e-7 * sizes[0]]

    def rows(elements, _):
        terms = [
            casadi.kron(casadi.exp(x[0]) * casadi.vertcat(1, x[2:5]), casadi.vertcat(1, x[5:8]))
            for x in elements
        ]
        return casadi.DM(matrix) @ casadi.vertcat(1, *terms)

    return Problem(trial, rows, np.zeros((1, 1)))


def real(rig, trial, weight):
    """Springs with a free length, pose by pose, with a penalty of this weight on their travel."""
    tables, bodies = rig.tables, rig.tables.sites[sites_of(trial), 1:3]
    frames, twists = (np.concatenate(np.moveaxis(t, -3, 0), -1) for t in tables[3:5])
    joints, poses = tables.loads.shape
    parts = [tables.loads]
    for a, b in bodies:
        parts += [frames[a], frames[b], (twists[b] - twists[a]).reshape(-1, poses)]

    def rows(elements, column):
        numbers = iter(casadi.vertsplit(column, np.cumsum([0, *map(len, parts)]).tolist()))
        left, past = next(numbers), []
        for x, own, crossed in zip(elements, trial, tables.crossed[sites_of(trial)], strict=True):
            a, b = (next(numbers).reshape((3, 4)) @ casadi.vertcat(1, x[i : i + 3]) for i in (2, 5))
            span = casadi.norm_2(b - a)
            stretch = span - x[col.LENGTH]
            force = casadi.exp(x[col.SIZE]) * own[col.SLOPE] * stretch * (b - a) / span
            twist = next(numbers).reshape((6, joints)).T
            left = left + (twist @ casadi.vertcat(casadi.cross(b, force), force)) * crossed
            inside = casadi.fmin(casadi.fmax(stretch, own[col.SHORTEST]), own[col.LONGEST])
            past.append((stretch - inside) * weight**0.5 / own[col.TRAVEL_UNIT])
        return casadi.vertcat(left * tables.shares[0] ** 0.5, *past)

    return Problem(trial, rows, np.vstack(parts))


def with_scipy(problem, tolerance):
    """What takes starts to their least norms. The method dogbox is slower, and stops short."""
    point = np.zeros(problem.x.numel())

    def function(value, shape):
        x, outputs = problem.mapped(casadi.densify(value))
        call = Buffered(compiled(casadi.Function("f", [x], outputs)), point)

        def at(x):
            point[:] = x
            call.run()
            return call.outputs[0].reshape(shape).copy()

        return at

    residual = function(problem.rows, -1)
    jacobian = function(casadi.jacobian(problem.rows, problem.x).T, (-1, len(point)))
    options = {"bounds": problem.bounds, "ftol": tolerance}
    return lambda starts: np.array(
        [np.sqrt(2 * least_squares(residual, x, jacobian, **options).cost) for x in starts]
    )


def with_ipopt(problem, tolerance):
    """The same, with the exact Hessian. With Gauss-Newton's it takes a hundred times as long."""
    cost = casadi.sumsqr(problem.rows) / 2
    hessian = casadi.triu(casadi.hessian(cost, problem.x)[0])
    none, factor = casadi.MX.sym("none", 0), casadi.MX.sym("factor")
    x, value = problem.mapped(cost, summed=True)
    plain = compiled(casadi.Function("f", [x], value))
    x, values = problem.mapped(cost, casadi.densify(casadi.gradient(cost, problem.x)), summed=True)
    options = {"grad_f": compiled(casadi.Function("grad_f", [x, none], values))}
    x, (curvature,) = problem.mapped(hessian, summed=True)
    given = [x, none, factor, casadi.MX.sym("multipliers", 0)]
    options["hess_lag"] = compiled(casadi.Function("hess_lag", given, [factor * curvature]))
    options |= {"print_time": False, "no_nlp_grad": True, "calc_lam_p": False}
    options["ipopt"] = {"print_level": 0, "sb": "yes", "tol": tolerance, "mu_strategy": "adaptive"}
    # Like the others, it may stop when its steps gain little. Else it circles the penalty's kinks.
    stall = {"acceptable_tol": 1.0, "acceptable_iter": 3, "acceptable_obj_change_tol": 1e-7}
    options["ipopt"] |= stall | {"max_iter": 200}
    solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": plain(x)}, options)
    low, high = problem.bounds
    return lambda starts: np.array(
        [np.sqrt(2 * float(solver(x0=start, lbx=low, ubx=high)["f"])) for start in starts]
    )
