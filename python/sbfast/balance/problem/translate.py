"""Expressions in the terms of another library, which then differentiates them by itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbfast.balance.problem.equations import Library
from sbfast.balance.problem.expression import Kind, Node, in_order
from sbfast.kernels.program import LEAST_SQUARE


def translated(roots: Sequence[Node], library: Library, variables: Any) -> list[Any]:
    found: dict[Node, Any] = {}

    def own(node: Node) -> Any:
        if node.kind is Kind.CONSTANT:
            return library.array(node.value) if node.length else node.value
        return found[node]

    def total(node: Node) -> Any:
        """Its scalars times constant vectors are one product with a matrix."""
        combined, terms = [], []
        for a, b in node.pairs:
            if b.length and not a.length and b.kind is Kind.CONSTANT:
                combined.append((own(a), b.value))
            else:
                terms.append(own(a) * own(b))
        if combined:
            scalars, vectors = zip(*combined, strict=True)
            terms.append(library.times(np.column_stack(vectors), library.joined([*scalars])))
        return sum(terms[1:], terms[0])

    for node in in_order(roots):
        if node.kind is Kind.VARIABLE:
            found[node] = variables[node.value]
        elif node.kind is Kind.SUM:
            found[node] = total(node)
        elif node.kind is Kind.RECIPROCAL:
            found[node] = 1 / own(node.operands[0])
        elif node.kind is not Kind.CONSTANT:
            vector = own(node.operands[0]) + library.array(np.zeros(node.length))
            if node.kind is Kind.STEP:
                found[node] = 1.0 * (vector >= 0)
            else:
                found[node] = 1 / library.sqrt(vector + LEAST_SQUARE)
    return [own(root) for root in roots]
