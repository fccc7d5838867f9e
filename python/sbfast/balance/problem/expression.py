"""Expressions in scalars and vectors, and their derivatives. Equal expressions are one node."""

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum, auto
from typing import Any

import numpy as np

from sbfast.model.values import Array

Monomial = tuple[int, ...]
"""A product of variables, by their sorted places."""

Terms = dict[Monomial, Array]
"""A polynomial whose coefficients are arrays."""


class Kind(Enum):
    CONSTANT = auto()  # `value` is a number or an array
    VARIABLE = auto()  # `value` is its place among the unknowns and the varied values
    WEIGHTS = auto()  # `value` is a range of the multipliers
    SUM = auto()  # of the products of the pairs of operands; a scalar comes before a vector
    DOT = auto()  # the sum of the dot products of the pairs of operands
    RECIPROCAL = auto()  # of a scalar
    INVERSE_NORM = auto()  # of the vectors in `value`; its operand is the sum of their squares
    STEP = auto()  # 1 where a vector is not negative, and else 0


class Node:
    """`length` is 0 for a scalar. `mask` has a bit for each variable on which it depends."""

    __slots__ = ("graph", "kind", "length", "mask", "operands", "value")

    def __init__(
        self, graph: "Graph", kind: Kind, operands: tuple["Node", ...], value: Any, length: int
    ) -> None:
        self.graph, self.kind, self.operands = graph, kind, operands
        self.value, self.length = value, length
        self.mask: int = 1 << value if kind is Kind.VARIABLE else 0
        for operand in operands:
            self.mask |= operand.mask

    @property
    def pairs(self) -> Iterator[tuple["Node", "Node"]]:
        return zip(self.operands[::2], self.operands[1::2], strict=True)

    @property
    def summands(self) -> list[tuple["Node", "Node"]]:
        """Pairs whose products add up to it, whatever its kind."""
        return list(self.pairs) if self.kind is Kind.SUM else [(self.graph.one, self)]

    @property
    def is_combination(self) -> bool:
        """Whether it is a sum of scalars times constant vectors."""
        return all(not a.length and b.length and b.kind is Kind.CONSTANT for a, b in self.summands)

    def take(self, rows: Any) -> "Node":
        """Some rows of a combination."""
        return self.graph.sum((a, self.graph.constant(b.value[rows])) for a, b in self.summands)

    def __mul__(self, other: "Node | float") -> "Node":
        return self.graph.sum([(self, self.graph.node(other))])

    def __add__(self, other: "Node | float") -> "Node":
        return self.graph.sum([(self.graph.one, self), (self.graph.one, self.graph.node(other))])

    def __sub__(self, other: "Node | float") -> "Node":
        return self + -other

    def __rsub__(self, other: float) -> "Node":
        return -self + other

    def __neg__(self) -> "Node":
        return self * -1.0

    def __truediv__(self, other: "Node | float") -> "Node":
        return self * (1 / other)

    def __rtruediv__(self, other: float) -> "Node":
        return self.graph.made(Kind.RECIPROCAL, (self,)) * other

    __rmul__, __radd__ = __mul__, __add__


class Graph:
    """Makes nodes. Threads may share it, since each change is one operation on a dictionary."""

    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def made(
        self, kind: Kind, operands: tuple[Node, ...] = (), value: Any = None, length: int = 0
    ) -> Node:
        return self._kept((kind, operands, value), kind, operands, value, length)

    def _kept(self, key: Any, *fields: Any) -> Node:
        return self._nodes.get(key) or self._nodes.setdefault(key, Node(self, *fields))

    def constant(self, value: float | Array) -> Node:
        """A vector of zeros is the scalar zero, so that it drops out of every product."""
        if not isinstance(value, np.ndarray):
            return self._kept(float(value), Kind.CONSTANT, (), float(value), 0)
        if not np.count_nonzero(value):
            return self.zero
        key = value.tobytes()
        return self._kept(key, Kind.CONSTANT, (), np.frombuffer(key), len(value))

    def node(self, value: Node | float) -> Node:
        return value if isinstance(value, Node) else self.constant(value)

    def variable(self, place: int) -> Node:
        return self.made(Kind.VARIABLE, value=place)

    def weights(self, rows: range) -> Node:
        return self.made(Kind.WEIGHTS, value=rows, length=len(rows))

    def sum(self, pairs: Iterable[tuple[Node, Node]]) -> Node:
        """Of the products of the pairs."""
        scalars: list[tuple[Node, Node]] = []
        vectors: list[tuple[Node, Node]] = []
        for a, b in pairs:
            if a is not self.zero and b is not self.zero:
                own = vectors if a.length or b.length else scalars
                own.append((b, a) if a.length > b.length or b is self.one else (a, b))
        if vectors and scalars:
            vectors.append((self.sum(scalars), self.constant(np.ones(vectors[0][1].length))))
        if not (kept := vectors or scalars):
            return self.zero
        if len(kept) == 1 and kept[0][0] is self.one:
            return kept[0][1]
        operands = tuple(node for pair in kept for node in pair)
        if all(node.kind is Kind.CONSTANT for node in operands):
            return self.constant(sum(a.value * b.value for a, b in kept))
        return self.made(Kind.SUM, operands, length=kept[0][1].length)

    def dot(self, pairs: Iterable[tuple[Node, Node]]) -> Node:
        """The sum of the dot products of pairs of vectors, all of one length."""
        kept = (pair for pair in pairs if self.zero not in pair)
        operands = tuple(node for pair in kept for node in pair)
        return self.made(Kind.DOT, operands) if operands else self.zero

    def vector(self, node: Node, length: int) -> Node:
        """The node itself, or a vector that repeats a scalar."""
        return node if node.length else node * self.constant(np.ones(length))

    def polynomial(self, terms: Terms) -> Node:
        return self.sum((self._product(key), self.constant(own)) for key, own in terms.items())

    def _product(self, monomial: Monomial) -> Node:
        return self._product(monomial[:-1]) * self.variable(monomial[-1]) if monomial else self.one

    def inverse_norm(self, vectors: Iterable[Node], length: int) -> Node:
        """Row by row. The node's one operand is the squared norm."""
        own = tuple(vectors)
        square = self.sum((each, each) for each in own)
        return self.made(Kind.INVERSE_NORM, (square,), own, length)

    def step(self, vector: Node, length: int) -> Node:
        return self.made(Kind.STEP, (vector,), length=length)


class Derivative:
    """Along one direction. `seeds` has the rate of each variable that changes, by its place."""

    def __init__(self, graph: Graph, seeds: Mapping[int, Node]) -> None:
        self.graph, self.mask = graph, sum(1 << place for place in seeds)
        self.known = {graph.variable(place): rate for place, rate in seeds.items()}

    def __call__(self, node: Node) -> Node:
        if not node.mask & self.mask or node.kind is Kind.STEP:
            return self.graph.zero
        if node not in self.known:
            self.known[node] = self._found(node)
        return self.known[node]

    def _found(self, node: Node) -> Node:
        graph, mask = self.graph, self.mask
        if node.kind is Kind.RECIPROCAL:
            return -(node * node) * self(node.operands[0])
        if node.kind is Kind.INVERSE_NORM:
            return node * node * -node * graph.sum((self(each), each) for each in node.value)
        pairs = []
        for a, b in node.pairs:
            if a.mask & mask:
                pairs.append((self(a), b))
            if b.mask & mask:
                pairs.append((a, self(b)))
        return graph.dot(pairs) if node.kind is Kind.DOT else graph.sum(pairs)


def in_order(roots: Iterable[Node]) -> list[Node]:
    """All that the roots need, each just before the first node that uses it."""
    order: dict[Node, None] = {}

    def visit(node: Node) -> None:
        for operand in node.operands:
            if operand not in order:
                visit(operand)
        order[node] = None

    for root in roots:
        visit(root)
    return list(order)
