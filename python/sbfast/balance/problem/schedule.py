"""Write expressions as a program: put their nodes in order, and give each a place in memory."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbfast.balance.problem.expression import Graph, Kind, Node, in_order
from sbfast.kernels.program import PADDING, Op, Program, Target
from sbfast.kernels.stiffness import Indices

_NO_ENTRIES = np.zeros(0, np.int32)
_UNARY = {Kind.INVERSE_NORM: Op.INVERSE_ROOT, Kind.STEP: Op.STEP}


class Output(NamedTuple):
    array: Target
    places: range
    node: Node  # a vector, or zero


class _Instruction(NamedTuple):
    """A row of `Program.instructions`."""

    op: Op
    array: Target
    target: int
    length: int
    first: int  # of its terms, or of its steps
    scaled: int = 0
    products: int = 0
    stride: int = 1


class Schedule:
    """`outputs` are written in their order. The scalars in `picked` are the residuals instead."""

    def __init__(
        self, graph: Graph, inputs: int, outputs: Sequence[Output], picked: Sequence[Node] = ()
    ) -> None:
        self.graph, self.inputs = graph, inputs
        self.instructions: list[_Instruction] = []
        self.terms: list[tuple[int, int]] = []
        self.steps: list[tuple[int, int, int]] = []
        self.scalars = [0.0] * inputs
        self.size = 0  # of the vectors
        self.constants: list[Node] = []
        self.at: dict[Node, int] = {}
        self.vacant: dict[int, list[int]] = defaultdict(list)  # by length
        roots = [*(output.node for output in outputs), *picked]
        order = in_order([graph.zero, graph.one, *roots])
        self.uses = Counter([*roots, *(each for node in order for each in node.operands)])
        late = self._early_scalars(order)
        for output in outputs:
            self._write(output)
        for node in order:
            if node.kind is Kind.DOT:
                self._dot(node)
        for node in order:
            if node not in self.at and node in late:
                self._scalar(node)
        if picked:
            terms = [(self.at[node], 0) for node in picked]
            self._emit(Op.PICK, Target.RESIDUALS, 0, len(picked), terms)

    def program(
        self,
        unknowns: int,
        residuals: int,
        *,
        weights: int = 0,
        rows: Indices = _NO_ENTRIES,
        columns: Indices = _NO_ENTRIES,
    ) -> Program:
        """The inputs that follow the `unknowns` are the varied values."""
        vectors = np.zeros(self.size)
        for node in self.constants:
            vectors[self.at[node] : self.at[node] + node.length] = node.value
        return Program(
            instructions=np.array(self.instructions, np.int32).reshape(-1, 8),
            terms=np.array(self.terms, np.int32).reshape(-1, 2),
            steps=np.array(self.steps, np.int32).reshape(-1, 3),
            scalars=np.array(self.scalars),
            vectors=vectors,
            rows=rows,
            columns=columns,
            unknowns=unknowns,
            varied=self.inputs - unknowns,
            weights=weights,
            residuals=residuals,
        )

    def _early_scalars(self, order: list[Node]) -> set[Node]:
        """Scalars go first, in one run. Returns the nodes that must wait for a dot product."""
        late: set[Node] = set()
        for node in sorted(order, key=lambda node: node.kind is not Kind.CONSTANT):
            if node.kind is Kind.DOT or not late.isdisjoint(node.operands):
                late.add(node)
            elif not node.length:
                self._scalar(node)
        return late

    def _emit(
        self,
        op: Op,
        array: Target,
        target: int,
        length: int,
        terms: list[tuple[int, int]],
        scaled: int = 0,
        stride: int = 1,
    ) -> None:
        first, products = len(self.terms), len(terms) - scaled
        self.instructions.append(
            _Instruction(op, array, target, length, first, scaled, products, stride)
        )
        self.terms += terms

    def _new_scalar(self, value: float = 0.0) -> int:
        self.scalars.append(value)
        return len(self.scalars) - 1

    def _scalar(self, node: Node) -> None:
        at = self.at
        if node.kind is Kind.VARIABLE:
            at[node] = node.value
        elif node.kind is Kind.CONSTANT:
            at[node] = self._new_scalar(node.value)
        elif node.kind is Kind.RECIPROCAL:
            at[node] = self._new_scalar()
            self._emit(Op.RECIPROCAL, Target.MEMORY, at[node], 1, [(at[node.operands[0]], 0)])
        else:
            total = at[self.graph.zero]
            for a, b in node.pairs:
                total = self._step(at[a], at[b], total)
            at[node] = total

    def _step(self, a: int, b: int, c: int) -> int:
        """A new scalar, `a * b + c`. It joins the last instruction if that ends just before it."""
        target = self._new_scalar()
        last = self.instructions[-1] if self.instructions else None
        if last and last.op == Op.SCALARS and last.target + last.length == target:
            self.instructions[-1] = last._replace(length=last.length + 1)
        else:
            first = len(self.steps)
            self.instructions.append(_Instruction(Op.SCALARS, Target.MEMORY, target, 1, first))
        self.steps.append((a, b, c))
        return target

    def _room(self, length: int, *, reused: bool = True) -> int:
        """Room that was just given up is still in the cache."""
        if reused and self.vacant[length]:
            return self.vacant[length].pop()
        start = self.size
        self.size += -(-length // PADDING) * PADDING
        return start

    def _place(self, node: Node) -> int:
        """Where the node is, once it has been computed."""
        if node in self.at:
            return self.at[node]
        if node.kind is Kind.CONSTANT:
            self.at[node] = self._room(node.length, reused=False)
            self.constants.append(node)
            return self.at[node]
        stride, scaled = 1, 0
        if node.kind is Kind.WEIGHTS:
            op, terms, stride = Op.GATHER, [(node.value.start, 0)], node.value.step
        elif node.kind is Kind.SUM:
            op, (terms, scaled) = Op.SUM, self._terms(list(node.pairs))
        else:
            source = node.operands[0]
            op, terms = _UNARY[node.kind], [(self._vector(source, node.length), 0)]
        self.at[node] = self._room(node.length)
        self._emit(op, Target.MEMORY, self.at[node], node.length, terms, scaled, stride)
        self._used(node.operands)
        return self.at[node]

    def _vector(self, node: Node, length: int) -> int:
        """Zero, being a scalar, has no room of its own."""
        return self._place(node) if node.length else self._room(length, reused=False)

    def _terms(self, pairs: list[tuple[Node, Node]]) -> tuple[list[tuple[int, int]], int]:
        """The places of the pairs, those with a scalar first, and how many those are."""
        pairs.sort(key=lambda pair: pair[0].length)
        terms = [(self._place(a), self._place(b)) for a, b in pairs]
        return terms, sum(not a.length for a, _ in pairs)

    def _used(self, nodes: Sequence[Node]) -> None:
        for node in nodes:
            if node.length and node.kind is not Kind.CONSTANT:
                self.uses[node] -= 1
                if not self.uses[node]:
                    self.vacant[node.length].append(self.at[node])

    def _dot(self, node: Node) -> None:
        terms, length = self._terms(list(node.pairs))[0], node.operands[0].length
        self.at[node] = self._new_scalar()
        self._emit(Op.DOT, Target.MEMORY, self.at[node], length, terms)
        self._used(node.operands)

    def _write(self, output: Output) -> None:
        array, places, node = output
        where = array, places.start, len(places)
        if places.step > 1:
            self._emit(Op.SPREAD, *where, [(self._vector(node, len(places)), 0)], 0, places.step)
            self._used([node])
        elif node.kind is Kind.SUM and node not in self.at and self._is_direct(node):
            self._emit(Op.SUM, *where, *self._terms(list(node.pairs)))
            self._used(node.operands)
        else:
            terms = [(self.at[self.graph.one], self._vector(node, len(places)))]
            self._emit(Op.SUM, *where, terms, 1)
            self._used([node])

    def _is_direct(self, node: Node) -> bool:
        """Whether a sum may go straight to its output. A combination costs little to repeat."""
        return self.uses[node] == 1 or node.is_combination
