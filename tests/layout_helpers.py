"""Lin's criteria read word for word, and a root finder, that share no code with sbfast; chains."""

import tomllib
from functools import cache
from itertools import combinations

import numpy as np

import referee
from sbfast import Link, Mechanism, Spring, layouts
from sbfast.io.save import to_text


def as_tuples(dof, *chunks):
    return [tuple(map(tuple, row)) for each in chunks for row in layouts.unpack(dof, each).tolist()]


def listed(space, **options):
    return as_tuples(getattr(space, "dof", space), *layouts.chunks(space, **options))


def index(layout):
    return sum(v - u + 1 for u, v in layout)


def failures(n, layout):
    """The rows, columns and cells that break equations 22, 23 and 28."""
    links = range(1, n + 1)
    over = {i: 2 * sum(u < i < v for u, v in layout) for i in links}
    rows = [i for i in links if 4 * sum(u == i for u, _ in layout) + over[i] < 2 * (n - i)]
    columns = [i for i in links if 4 * sum(v == i for _, v in layout) + over[i] < 2 * (i - 1)]
    cells = [
        (r, c)
        for r, c in combinations(links, 2)
        if not any((u == r and v >= c) or (v == c and u <= r) for u, v in layout)
    ]
    return rows, columns, cells


def passes_c5(n, layout):
    return sum(v == u + 1 for u, v in layout) == (n * (n - 1) % 4 != 0)


def admissible(n, layout):
    ends = (1, n) in layout and (n == 2 or (2, n) in layout)
    return ends and passes_c5(n, layout) and not any(failures(n, layout))


@cache
def brute_force(dof, springs=None):
    n = dof + 1
    lin = -(-n * (n - 1) // 4)
    ends = {(1, n), (min(2, dof), n)}
    others = [pair for pair in combinations(range(1, n + 1), 2) if pair not in ends]
    found = combinations(others, (springs or lin) - len(ends))
    if springs in (None, lin):
        found = (each for each in found if passes_c5(n, [*each, *ends]))
        return sorted(x for each in found if admissible(n, x := tuple(sorted([*each, *ends]))))
    return sorted(tuple(sorted([*each, *ends])) for each in found)


def within(space, layout):
    exempt = {*space.required, (1, space.dof + 1), (2, space.dof + 1)}
    return (
        set(space.required) <= set(layout)
        and not set(space.forbidden) & set(layout)
        and all(v - u <= (space.max_span or 99) or (u, v) in exempt for u, v in layout)
        and index(layout) <= (space.max_index or 10**6)
    )


def has_root(layout, moments, lengths, rng, starts=8):
    """Gauss-Newton on the block form. Rates are free too, between a half and two."""
    n, count = len(moments) + 1, len(layout)
    springs, (u, v) = np.arange(count), np.array(layout).T - 1
    link = np.arange(n)
    passed = np.where((u[:, None] < link) & (link < v[:, None]), [0, *lengths, 0], 0j)
    upper = np.triu_indices(n, 1)

    def residual(x):
        vectors = np.broadcast_to(passed, (*x.shape[:-2], count, n)).copy()
        vectors[..., springs, u] = x[..., 0] + 1j * x[..., 1]
        vectors[..., springs, v] = x[..., 2] + 1j * x[..., 3]
        blocks = vectors.conj().mT @ (2 ** np.sin(x[..., 4:]) * vectors)
        blocks[..., 0, 1:] += moments
        return np.ascontiguousarray(blocks[..., *upper]).view(float)

    x = rng.normal(size=(starts, count, 5))
    nudges = 1e-7 * np.eye(5 * count).reshape(-1, count, 5)
    for _ in range(15):
        r = residual(x)
        slopes = (residual(x[:, None] + nudges) - r[:, None]) / 1e-7
        normal = slopes.mT @ slopes
        normal += (1e-8 + 1e-13 * abs(normal).max(axis=(1, 2), keepdims=True)) * np.eye(r.shape[1])
        x = (x - (slopes @ np.linalg.solve(normal, r[..., None])).reshape(x.shape)).clip(-99, 99)
    return bool((abs(residual(x)).max(axis=1) < 1e-11).any())


def random_chain(dof, pairs=(), seed=0, rates=None):
    """A chain under gravity with open springs on `pairs`. Their rates are drawn unless given."""
    rng = np.random.default_rng(seed)
    sizes = zip(rng.uniform(0.2, 0.5, dof), rng.uniform(1, 4, dof), strict=True)
    links = [Link(f"l{i}", length=x, mass=m, com=(x / 2, 0)) for i, (x, m) in enumerate(sizes, 2)]
    names = [None, "ground", *(link.name for link in links)]
    springs = (Spring(names[u], names[v], rates or rng.uniform(50, 300)) for u, v in pairs)
    return Mechanism(links=tuple(links), springs=tuple(springs))


def exact(mechanism):
    """By the referee's energies. Its joint loads and limits would take seconds on a long chain."""
    design = referee.Design(tomllib.loads(to_text(mechanism)))
    q = design.poses(30)
    before, after = (np.ptp(design.energy(q, balanced)) for balanced in (False, True))
    return after < 1e-9 * before


def inside(mechanism, margin):
    """Whether every point of a chain's springs is within `margin` of its link's centre line."""
    lengths = {"ground": 0} | {link.name: link.length for link in mechanism.links}
    ends = [end for each in mechanism.springs for end in ((each.from_, each.a), (each.to, each.b))]
    return max(max(-x, x - lengths[link], abs(y)) for link, (x, y) in ends) <= margin + 1e-9


def fan(dof):
    return [*((1, v) for v in range(3, dof + 2)), (2, dof + 1)]


def skyline(dof, heights):
    """A solvable layout: the fan, and springs to each link from an unbroken run before it."""
    runs = enumerate(np.broadcast_to(heights, dof + 2).tolist())
    return fan(dof) + [(u, v) for v, height in runs for u in range(max(v - 1 - height, 3), v - 1)]
