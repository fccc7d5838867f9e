"""Expressions as equations on the kernel: one program for each of their derivatives."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sbfast.balance.problem import newton
from sbfast.balance.problem.arguments import as_batches
from sbfast.balance.problem.equations import Library, OnKernel, Product
from sbfast.balance.problem.expression import Derivative, Graph, Node
from sbfast.balance.problem.schedule import Output, Schedule
from sbfast.balance.problem.translate import translated
from sbfast.kernels.program import PADDING, Machine, Program, Target, make_machine
from sbfast.kernels.stiffness import Indices, Options, Solved
from sbfast.model.values import Array
from sbfast.support.threads import thread_count

_TILE = 4 * PADDING  # rows; a long combination is cut up, since most terms reach few of its rows
_MOST_NORMAL_PRODUCTS = 400_000  # in one Newton step; with more, BLAS forms the matrix sooner


class Block(NamedTuple):
    rows: range
    node: Node


class CompiledHessian(NamedTuple):
    structure: tuple[Indices, ...]
    fill: Callable[[Array, Array, Array, Array], bool]
    checks: bool = True


class CompiledEquations(OnKernel):
    """The `blocks` hold every row once. The variables are the unknowns, then the varied values."""

    def __init__(self, blocks: Sequence[Block], unknowns: int, varied: int, backend: str) -> None:
        self.blocks, self.unknowns, self.varied, self.backend = blocks, unknowns, varied, backend
        self.graph: Graph = blocks[0].node.graph
        self.size = sum(len(block.rows) for block in blocks)

    def opened(self) -> "CompiledEquations":
        return CompiledEquations(self.blocks, self.unknowns + self.varied, 0, self.backend)

    @cached_property
    def plain_kernel(self) -> Machine:
        schedule = Schedule(self.graph, self.unknowns + self.varied, [*_outputs(self.blocks)])
        return make_machine(schedule.program(self.unknowns, self.size), self.backend)

    @cached_property
    def kernel(self) -> Machine:
        return make_machine(self.program(), self.backend)

    def program(self) -> Program:
        """For the residuals and the Jacobian, which goes column by column and has no zeros."""
        outputs, rows, columns, start = [*_outputs(self.blocks)], [], [], 0
        for column, derivative in enumerate(self._derivatives()):
            for block in self.blocks:
                if (node := derivative(block.node)) is self.graph.zero:
                    continue
                own = np.arange(block.rows.start, block.rows.stop, block.rows.step)
                if node.is_combination and not (reached := _reached(node)).all():
                    node, own = node.take(reached), own[reached]
                outputs.append(Output(Target.VALUES, range(start, start + len(own)), node))
                rows.append(own)
                columns.append(np.full(len(own), column))
                start += len(own)
        schedule = Schedule(self.graph, self.unknowns + self.varied, outputs)
        return schedule.program(
            self.unknowns, self.size, rows=_joined(rows), columns=_joined(columns)
        )

    def for_numba(self) -> tuple[Callable[..., bool], Any]:
        from sbfast.kernels.program_numba.machine import state_of
        from sbfast.kernels.program_numba.run import evaluate

        return evaluate, state_of(self.program())

    def written(self, library: Library, variables: Any) -> Any:
        nodes = translated([block.node for block in self.blocks], library, variables)
        vectors = [
            own if node.length else library.array(np.zeros(len(rows)))
            for (rows, node), own in zip(self.blocks, nodes, strict=True)
        ]
        order = np.argsort(np.concatenate([block.rows for block in self.blocks]))
        return library.take(library.joined(vectors), order)

    def hessian(self) -> CompiledHessian:
        derivatives, entries = self._derivatives(), {}
        lagrangian = _lagrangian(self.graph, self.blocks)
        for row, derivative in enumerate(derivatives):
            slope = derivative(lagrangian)
            for column in range(row, min(self.unknowns, slope.mask.bit_length())):
                if (node := derivatives[column](slope)) is not self.graph.zero:
                    entries[row, column] = entries[column, row] = node
        cells = sorted(entries)
        machine = self._weighted([entries[cell] for cell in cells])
        structure = np.array(cells, np.int32).reshape(-1, 2).T.copy()
        return CompiledHessian(tuple(structure), machine.weighted)

    def linearised(self, x: Array, given: Array) -> Product:
        x, given = x.copy(), given.copy()

        def times(vector: Array, transposed: bool) -> Array:
            out = np.empty(self.unknowns if transposed else self.size)
            if transposed:
                self._backward.weighted(x, given, vector, out)
            else:
                self._forward.evaluate(x, np.concatenate([given, vector]), out, None, 1)
            return out

        return times

    def solve(self, starts: Array, given: Array, options: Options) -> Solved:
        if self.backend == "cpp" and self._normal_products <= _MOST_NORMAL_PRODUCTS:
            kernel: Any = self.kernel
            return kernel.solve(starts, given, options, thread_count())
        return newton.solve(self, *as_batches(starts, given), options)

    @cached_property
    def _normal_products(self) -> float:
        """To form the smaller of the two normal matrices, and to factor it."""
        rows, columns = self.structure()
        lines = np.bincount(columns if self.size <= self.unknowns else rows).astype(float)
        return float(lines @ lines / 2 + min(self.size, self.unknowns) ** 3 / 6)

    @cached_property
    def _forward(self) -> Machine:
        """The direction of its derivative follows the varied values."""
        live = self.unknowns + self.varied
        seeds = {place: self.graph.variable(live + place) for place in range(self.unknowns)}
        derivative = Derivative(self.graph, seeds)
        outputs = [*_outputs([Block(rows, derivative(node)) for rows, node in self.blocks])]
        schedule = Schedule(self.graph, live + self.unknowns, outputs)
        return make_machine(schedule.program(self.unknowns, self.size), self.backend)

    @cached_property
    def _backward(self) -> Machine:
        lagrangian = _lagrangian(self.graph, self.blocks)
        slopes = [derivative(lagrangian) for derivative in self._derivatives()]
        return self._weighted(slopes)

    def _derivatives(self) -> list[Derivative]:
        return [Derivative(self.graph, {place: self.graph.one}) for place in range(self.unknowns)]

    def _weighted(self, scalars: Sequence[Node]) -> Machine:
        """The machine of some scalars that depend on a weight for each row."""
        schedule = Schedule(self.graph, self.unknowns + self.varied, [], scalars)
        program = schedule.program(self.unknowns, len(scalars), weights=self.size)
        return make_machine(program, self.backend)


def _joined(indices: list[Any]) -> Indices:
    return np.concatenate([[], *indices]).astype(np.int32)


def _reached(combination: Node) -> Any:
    """The rows in which any of its vectors is not zero."""
    return np.any([vector.value for _, vector in combination.summands], axis=0)


def _outputs(blocks: Sequence[Block]) -> Iterator[Output]:
    for rows, node in blocks:
        if rows.step > 1 or len(rows) <= _TILE or not node.is_combination:
            yield Output(Target.RESIDUALS, rows, node)
            continue
        for start in range(0, len(rows), _TILE):
            tile = slice(start, start + _TILE)
            yield Output(Target.RESIDUALS, rows[tile], node.take(tile))


def _lagrangian(graph: Graph, blocks: Sequence[Block]) -> Node:
    """The weighted sum of the rows. Weights meet constants first, which no derivative repeats."""
    pairs = []
    shared: dict[Node, dict[Node, list[tuple[Node, Node]]]] = defaultdict(lambda: defaultdict(list))
    for rows, node in blocks:
        weights = graph.weights(rows)
        for factor, vector in node.summands if node.length else ():
            if not factor.length and vector.is_combination and not vector.mask:
                used = np.flatnonzero(vector.value)
                window = slice(used[0] // PADDING * PADDING, (used[-1] // PADDING + 1) * PADDING)
                own = graph.weights(rows[window]), graph.constant(vector.value[window])
                pairs.append((factor, graph.dot([own])))
            elif factor.length and vector.is_combination:  # a real part's pull, and its lever
                for monomial, constant in vector.summands:
                    shared[factor][monomial].append((weights, constant))
            else:
                pairs.append((graph.one, graph.dot([(weights, factor * vector)])))
    for factor, terms in shared.items():
        lever = graph.sum((monomial, graph.sum(own)) for monomial, own in terms.items())
        pairs.append((graph.one, graph.dot([(factor, lever)])))
    return graph.sum(pairs)
