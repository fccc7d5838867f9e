"""CasADi, called without copying, on the residuals in two forms."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import casadi
import numpy as np
import pytest

from peers.chain import GRAVITY
from sbfast.balance.problem.arguments import empty

CACHE = Path(__file__).parents[2] / ".benchmarks" / "casadi"
_KEPT = []

# What -ffast-math allows, without its change to the whole process. Over sampled poses these make
# the C up to twice as fast as -O2 does.
LOOSE_MATH = (
    *("-O3", "-fno-math-errno", "-fno-trapping-math", "-fno-signed-zeros"),
    *("-fassociative-math", "-freciprocal-math", "-fno-semantic-interposition"),
)


def by_blocks(chain, x, masses):
    """The formula as the papers give it: H is the sum of k conj(c) c over the springs."""
    ax, ay, bx, by = (casadi.diag(casadi.vertcat(*x[slot::4])) for slot in range(4))
    paths, starts, ends = (
        casadi.sparsify(casadi.DM(a)) for a in (chain.paths, chain.starts, chain.ends)
    )
    re, im = paths - ax @ starts + bx @ ends, by @ ends - ay @ starts
    k_re, k_im = (casadi.diag(chain.rates) @ part for part in (re, im))
    real, minus_imaginary = k_re.T @ re + k_im.T @ im, k_im.T @ re - k_re.T @ im
    minus_imaginary[0, 1:] += (casadi.DM(GRAVITY * chain.levers) @ casadi.vertcat(*masses)).T
    cells = (chain.cells[0] + chain.n * chain.cells[1]).tolist()
    return casadi.densify(casadi.vec(casadi.horzcat(real[cells], minus_imaginary[cells]).T))


def by_running_sums(chain, x, masses):
    """sbfast's own O(N + n^2) algorithm, unrolled, with every constant folded and no zero kept."""
    n, lengths = chain.n, chain.lengths.tolist()
    starting = [[] for _ in range(n)]
    for index, (u, v, k) in enumerate(zip(chain.u, chain.v, chain.rates.tolist(), strict=True)):
        starting[u].append((v, k, *x[4 * index : 4 * index + 4]))
    passing, ending, r = [0.0] * n, [(0.0, 0.0)] * n, []
    moments = [
        GRAVITY * sum(a * m for a, m in zip(row, masses, strict=True))
        for row in chain.levers.tolist()
    ]
    for u in range(n - 1):
        row, rates, kx, ky = [], 0.0, 0.0, 0.0
        for v in range(n - 1, u, -1):
            re = lengths[u] * lengths[v] * passing[v] + lengths[u] * ending[v][0] + lengths[v] * kx
            minus_im = lengths[v] * ky - lengths[u] * ending[v][1]
            passing[v] += rates
            for _, k, ax, ay, bx, by in (spring for spring in starting[u] if spring[0] == v):
                cx, cy = k * (lengths[u] - ax), -k * ay
                re, minus_im = re + cx * bx + cy * by, minus_im + cy * bx - cx * by
                rates, kx, ky = rates + k, kx + cx, ky + cy
                ending[v] = ending[v][0] + k * bx, ending[v][1] + k * by
            row += [minus_im + moments[v - 1] if u == 0 else minus_im, re]
        r += reversed(row)
    return casadi.vertcat(*r)


def evaluation(chain, residual, split=False):
    """The function, and the row and column of each value. `split` leaves the constant ones out."""
    x = casadi.SX.sym("x", 4 * len(chain.rates))
    r = residual(chain, casadi.vertsplit(x), chain.masses.tolist())
    jacobian = casadi.jacobian(r, x)
    values = jacobian.nonzeros()
    kept = [i for i, value in enumerate(values) if not (split and value.is_constant())]
    outputs = [r, casadi.vertcat(*(values[i] for i in kept))]
    function = casadi.Function("evaluation", [x], outputs, {"cse": True})
    return function, np.array(jacobian.sparsity().get_triplet())[:, kept]


def newton(chain, start, tolerance):
    x, masses = casadi.SX.sym("x", len(start)), casadi.SX.sym("masses", len(chain.masses))
    r = by_running_sums(chain, casadi.vertsplit(x), casadi.vertsplit(masses))
    equations = casadi.Function("equations", [x, masses], [r])
    finder = casadi.rootfinder("finder", "fast_newton", equations, {"abstol": tolerance})
    given = casadi.MX.sym("given", len(chain.masses))
    return casadi.Function("newton", [given], [finder(start, given)])


def compiled(function, flags=("-O2",)):
    """As generated C, built for this processor and kept for the next run."""
    compiler = shutil.which(os.environ.get("CC", "cc")) or pytest.skip("there is no C compiler")
    generator = casadi.CodeGenerator("peer")
    generator.add(function)
    source = generator.dump().encode()
    key = hashlib.sha256(source + " ".join(flags).encode()).hexdigest()[:16]
    library = CACHE / f"{key}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = library.with_suffix(f".{os.getpid()}")
        options = [*flags, "-march=native", "-shared", "-fPIC", "-o", partial, "-xc", "-", "-lm"]
        subprocess.run([compiler, *options], input=source, check=True)
        partial.replace(library)
    return casadi.external(function.name(), str(library))


class Buffered:
    """`run()` computes `outputs` from `arguments` in place."""

    def __init__(self, function, *arguments):
        self.function, self.arguments = function, arguments
        self.buffer, self.run = function.buffer()
        _KEPT.append(self)  # `run` does not keep its buffer alive
        self.outputs = [empty((function.nnz_out(i),)) for i in range(function.n_out())]
        for index, argument in enumerate(arguments):
            self.buffer.set_arg(index, memoryview(argument))
        for index, output in enumerate(self.outputs):
            self.buffer.set_res(index, memoryview(output))
