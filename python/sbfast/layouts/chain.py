"""From a root to a mechanism, and the check that it balances the chain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbfast.layouts.loads import Loads, generic_loads
from sbfast.layouts.space import Layout
from sbfast.model.balancers import Spring
from sbfast.model.elements import Force
from sbfast.model.links import Link
from sbfast.model.mechanism import Mechanism

_EXACT = 1e-9  # of the largest load
_FARTHEST = 1e4  # in link lengths; a point beyond is on its way to infinity


class Root(NamedTuple):
    """Each spring's rate and its two points, in SI. The ground's origin is the first joint."""

    k: NDArray[np.float64]
    a: NDArray[np.complex128]
    b: NDArray[np.complex128]


def generic_chain(links: int) -> Mechanism:
    """The chain that has `generic_loads`: a force at the tip of each weightless link."""
    loads = generic_loads(links)
    tips = [-step.conjugate() for step in loads.steps(loads.forces())]
    return Mechanism(
        links=tuple(Link(f"link {u}", length=1.0) for u in range(2, links + 1)),
        forces=tuple(Force(f"link {u}", (1.0, 0.0), _xy(tips[u])) for u in range(2, links + 1)),
    )


def _xy(point: complex) -> tuple[float, float]:
    return float(point.real), float(point.imag)


def with_root(mechanism: Mechanism, layout: Layout, root: Root) -> Mechanism:
    names, pivot = mechanism.body_names, complex(*mechanism.origin(mechanism.links[0]))
    springs = (
        Spring(names[u - 1], names[v - 1], float(k), _xy(a + pivot * (u == 1)), _xy(b))
        for (u, v), k, a, b in zip(layout, *root, strict=True)
    )
    return replace(mechanism.unbalanced(), springs=tuple(springs))


def balances(loads: Loads, layouts: ArrayLike, root: Root) -> NDArray[np.bool_]:
    """Judge roots on the block form, which the search for them never sees.

    `layouts` is (springs, 2), or a batch of such with a root for each.
    """
    lengths, moments = np.array(loads.lengths), np.array(loads.moments)
    ends, link = np.asarray(layouts), np.arange(len(lengths))
    u, v = ends[..., :1], ends[..., 1:]
    vectors = np.where((u <= link) & (link < v), lengths, 0)
    np.put_along_axis(vectors, u, lengths[u] - root.a[..., None], axis=-1)
    np.put_along_axis(vectors, v, root.b[..., None], axis=-1)
    blocks = vectors.conj().mT @ (root.k[..., None] * vectors)
    blocks[..., 1, :] += moments
    left = abs(blocks[..., *np.triu_indices(len(link), 1)]).max(axis=-1)
    reach = abs(lengths).max()
    load = abs(moments).max() or root.k.max(axis=-1) * reach**2
    farthest = np.maximum(abs(root.a), abs(root.b)).max(axis=-1)
    return np.asarray((left < _EXACT * load) & (farthest < _FARTHEST * reach))
