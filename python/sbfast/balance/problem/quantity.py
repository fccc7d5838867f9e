"""The spans, forces and stored energy of a problem's springs, as functions of its unknowns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sbfast.balance.problem import arguments, sampled
from sbfast.balance.problem.compiled import Block, CompiledEquations
from sbfast.balance.problem.expression import Graph
from sbfast.balance.problem.function import Function
from sbfast.balance.problem.placing import Placing
from sbfast.balance.problem.sampled_parts import Elastic
from sbfast.mechanics.kinematics import Kinematics, Poses
from sbfast.support import limits
from sbfast.support.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from sbfast.balance.problem.problem import Problem

NAMES = ("span", "stretch", "force", "energy")
_EVEN_POSES, _EDGE_POSES = 96, 32  # a span is often extreme at the ends of the ranges
_MOST_ROWS = 2_000_000


class Quantity(Function):
    """It has a row for each of `parts` in each of `poses`, part by part."""

    def __init__(self, problem: "Problem", name: str, poses: Any) -> None:
        if not isinstance(name, str) or name not in NAMES:
            raise InputError(f"there is no quantity {quoted(name)}; {suggestion(str(name), NAMES)}")
        backend = problem._compiled("quantity").backend
        mechanism, variables = problem.mechanism, problem._variables
        if not (elastic := mechanism.elastic()):
            raise InputError(f"there is no spring or strut to have a {name}; add one")
        placed = _poses(Kinematics(sampled.unshifted(mechanism, variables)), poses, len(elastic))
        graph, count = Graph(), len(placed)
        placing = Placing(mechanism, variables, placed, np.ones(mechanism.dof))
        nodes = [getattr(Elastic(graph, placing, *own), name) for own in elastic]
        blocks = [Block(range(at * count, (at + 1) * count), own) for at, own in enumerate(nodes)]
        equations = CompiledEquations(blocks, problem._width, len(problem.vary), backend)
        super().__init__(equations, problem._width, problem._names, problem.vary, problem.given)
        self.problem, self.name, self.poses = problem, name, placed.driven
        self.parts = tuple(f"{table}.{row + 1}" for table, row, _ in elastic)

    def __reduce__(self) -> tuple[Any, ...]:
        return Quantity, (self.problem, self.name, self.poses)

    def __repr__(self) -> str:
        return f"<Quantity: the {self.name} of {len(self.parts)} parts in {len(self.poses)} poses>"

    value = Function._rows


def _poses(kinematics: Kinematics, given: Any, parts: int) -> Poses:
    if given is None:
        own = kinematics.sample(_EVEN_POSES), kinematics.boundary(_EDGE_POSES)
        driven = np.vstack([each.driven for each in own])
    else:
        driven = np.atleast_2d(arguments.rows(given, "poses", kinematics.dof))
    if not len(driven):
        raise InputError("poses is empty; give at least one, or leave it out")
    limits.require_at_most(len(driven) * parts, _MOST_ROWS, "rows in a quantity", "use fewer poses")
    return kinematics.poses(driven)
