"""Balance equations for any mechanism, from its static joint loads in sampled poses.

Their norm is the RMS joint load. They know nothing of a part's travel, or of holds.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from sbfast.balance.problem.compiled import Block, CompiledEquations
from sbfast.balance.problem.expression import Graph, Monomial, Terms
from sbfast.balance.problem.independent_rows import independent_rows
from sbfast.balance.problem.numbers import Numbers
from sbfast.balance.problem.placing import Placing, sampled_poses
from sbfast.balance.problem.sampled_parts import Owner, Share, shares
from sbfast.kernels.selection import backend
from sbfast.mechanics import energy
from sbfast.model import parameters
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import Parameter
from sbfast.model.values import Array
from sbfast.support import limits

Variables = Mapping[int, Parameter]
"""The unknowns and then the varied values, by place."""

_POSES = 128
_OVERSAMPLING = 4  # rows for each term
_MOST_TERMS = 1_600
_MOST_ENTRIES = 20_000_000
_MOST_COEFFICIENTS = 200_000_000  # 1.6 GB
_REMEDY = "give more of the springs their values, or use design --construct"


class SampledEquations(CompiledEquations):
    """A few rows where the loads are polynomials; else one for each joint in each pose."""

    def __init__(self, numbers: Numbers, variables: Variables) -> None:
        mechanism, graph = numbers.mechanism, Graph()
        self.count = pose_count(mechanism, variables)
        self.scale = load_estimate(mechanism, numbers.reach)
        while True:
            found = [*shares(graph, placing(mechanism, variables, self.count, numbers.reach))]
            self.real = any(share.factor for share in found)
            if not any(variable.reshapes for variable in variables.values()):
                self.scale = given_load(found, variables, self.scale)
            if self.real:
                blocks = by_joint(graph, found, self.count, mechanism.dof)
                break
            rows = _compressed(_total(found), numbers, variables, self.scale)
            size = len(next(iter(rows.values())))
            blocks = [Block(range(size), graph.polynomial(rows))]
            # Unknown origins bring terms that were not counted beforehand.
            if _OVERSAMPLING * size <= (self.count + 1) * mechanism.dof + _OVERSAMPLING:
                break
            limits.require_at_most(size, _MOST_TERMS, "terms in the sampled equations", _REMEDY)
            self.count *= 2
        unknowns = len(numbers.unknown)
        super().__init__(blocks, unknowns, len(variables) - unknowns, backend())
        require_few_entries(self.size, unknowns)


def require_few_entries(rows: int, unknowns: int) -> None:
    limits.require_at_most(rows * unknowns, _MOST_ENTRIES, "entries in the Jacobian", _REMEDY)


def pose_count(mechanism: Mechanism, variables: Variables) -> int:
    """Enough for the terms of the parts that have variables. Too many are refused."""
    keys: dict[Owner, set[str]] = defaultdict(set)
    for variable in variables.values():
        if not variable.reshapes:
            keys[variable.table, variable.row].add(variable.key)
    body, pairs, real = mechanism.body, set(), False
    for (table, row), own in keys.items():
        part = getattr(mechanism, table + "s")[row]
        if (element := getattr(part, "element", None)) == "line":
            ends = body(part.from_), body(part.to)
            if not part.pulleys:
                pairs |= {ends, *((0, end) for end in ends if part.mass)}
            ideal = part.law[:3] == (1, 0, 0) and part.length == 0 and not part.pulleys
            real |= not (ideal and own <= {part.size_key, "a", "b"})
        else:
            source = -1 if element == "joint" else body(part.from_) if table == "force" else 0
            pairs.add((source, body(part.name if table == "link" else part.link)))
    terms = len(pairs) * (mechanism.dimension + 1) ** 2
    limits.require_at_most(terms, _MOST_TERMS, "terms in the sampled equations", _REMEDY)
    # A real part's share has sharp peaks, which few poses would miss.
    least = 2 * _POSES if real and 1 < mechanism.dof <= 6 else _POSES
    count = max(least, _OVERSAMPLING * terms // mechanism.dof)
    shifts = sum(variable.reshapes for variable in variables.values())
    lines = sum(len(getattr(mechanism, table)) for table in ("springs", "gas_struts"))
    most = (16 * len(keys) + lines * shifts * min(shifts, 50)) * count * mechanism.dof
    limits.require_at_most(most, _MOST_COEFFICIENTS, "numbers in the sampled equations", _REMEDY)
    return count


def unshifted(mechanism: Mechanism, variables: Variables) -> Mechanism:
    """With each variable that places a joint at zero."""
    names = [variable.name for variable in variables.values() if variable.reshapes]
    return parameters.with_values(mechanism, dict.fromkeys(names, 0.0)) if names else mechanism


def placing(mechanism: Mechanism, variables: Variables, count: int, reach: float) -> Placing:
    poses = sampled_poses(unshifted(mechanism, variables), count, seed=int(mechanism.dof > 1))
    # A slider's force counts as a torque at the mechanism's size, so that units do not matter.
    weights = np.where(poses.kinematics.slides, reach, 1.0) / np.sqrt(count)
    return Placing(mechanism, variables, poses, weights)


def by_joint(graph: Graph, found: Collection[Share], count: int, dof: int) -> list[Block]:
    """The rows go pose by pose, and the vectors along the poses."""
    total, blocks = _total([share for share in found if not share.factor]), []

    def of_joint(terms: Terms, joint: int) -> Terms:
        return {key: own[:, joint] for key, own in terms.items()}

    for joint in range(dof):
        pairs = graph.polynomial(of_joint(total, joint)).summands
        for _, terms, factor in found:
            if factor:
                pairs.append((factor, graph.polynomial(of_joint(terms, joint))))
        blocks.append(Block(range(joint, count * dof, dof), graph.sum(pairs)))
    return blocks


def _total(found: Collection[Share]) -> Terms:
    total: Terms = {}
    for share in found:
        for key, own in share.terms.items():
            total[key] = total[key] + own if key in total else own
    return total


def _compressed(terms: Terms, numbers: Numbers, variables: Variables, scale: float) -> Terms:
    if not terms:
        return {(): np.zeros(1)}
    owned: dict[Owner | None, list[Monomial]] = defaultdict(list)
    for key in filter(None, terms):
        owners = (variables[place][1:3] for place in key if not variables[place].reshapes)
        owned[next(owners, None)].append(key)

    def joints(group: list[Monomial]) -> int:
        return int(np.any([terms[key].any(axis=0) for key in group], axis=0).sum())

    groups = sorted(owned.values(), key=joints)
    if () in terms:
        groups.append([()])
    typical: Array = np.array(
        [np.fmax(numbers.typical(x.table, x.key), abs(x.value)) for x in variables.values()]
    )
    return independent_rows(terms, groups, typical, scale)


def given_load(found: Collection[Share], variables: Variables, estimate: float) -> float:
    """The RMS load of the parts that have no variable, unless it all but vanishes."""
    owners = {variable[1:3] for variable in variables.values()}
    total = _total([share for share in found if share.owner not in owners])
    given = float(np.linalg.norm(total.get((), 0.0)))
    return given if given > 1e-3 * estimate else estimate


def load_estimate(mechanism: Mechanism, reach: float) -> float:
    """A torque that is typical of what is given."""
    gravity = float(np.linalg.norm(mechanism.gravity))
    forces = [weight.mass * gravity for weight in energy.weights(mechanism)]
    forces += [float(np.linalg.norm(force.value)) for force in mechanism.forces]
    loads = [spring.k * reach for spring in mechanism.springs if spring.load]
    others = [spring.k * reach for spring in mechanism.springs]
    return reach * float(np.nansum([*forces, *loads]) or np.nansum(others) or 1.0) / 2
