"""CasADi on sbfast's own sampled equations, with every structural zero left out.

"Unrolled" is one expression for all rows. "Looped" is one pose's expression, mapped over a table
of the poses, which keeps the code of real springs small enough for the processor's caches.
"""

import casadi
import numpy as np

from sbfast.balance.problem.equations import Library
from sbfast.balance.problem.expression import Derivative
from sbfast.balance.problem.translate import translated


class Form:
    """`rows` are those of one pose, or all. `slopes` is their Jacobian by sbfast's formulas."""

    def __init__(self, problem, looped):
        equations = problem.equations
        self.x, self.table, self.symbols = casadi.SX.sym("x", len(problem.x0)), [], {}
        self.poses = equations.count if looped else 1
        nodes, graph = [block.node for block in equations.blocks], equations.graph
        derivatives = [Derivative(graph, {at: graph.one}) for at in range(self.x.numel())]
        roots = [*nodes, *(derivative(node) for derivative in derivatives for node in nodes)]
        library = Library(
            self.number if looped else casadi.DM,
            lambda parts: casadi.SX(casadi.vertcat(*parts)),
            None,
            self.row_times if looped else lambda matrix, by: casadi.sparsify(matrix) @ by,
            casadi.sqrt,
        )
        height = 1 if looped else len(equations.blocks[0].rows)
        found = [casadi.SX.zeros(height) + own for own in translated(roots, library, self.x)]
        # The rows go pose by pose.
        columns = [
            casadi.vec(casadi.horzcat(*found[at : at + len(nodes)]).T)
            for at in range(0, len(found), len(nodes))
        ]
        self.rows, self.slopes = columns[0], casadi.sparsify(casadi.horzcat(*columns[1:]))
        self.inputs = [self.x, casadi.vertcat(casadi.SX(0, 1), *self.symbols.values())]
        self.table = np.ascontiguousarray(np.transpose(self.table)).ravel()

    def number(self, vector):
        """One pose's number of a vector along the poses."""
        if np.ptp(vector) < 1e-15 * np.abs(vector).max() or not vector.any():
            return vector[0]
        if (key := vector.tobytes()) not in self.symbols:
            self.symbols[key] = casadi.SX.sym("table")
            self.table.append(vector)
        return self.symbols[key]

    def row_times(self, matrix, scalars):
        return casadi.dot(casadi.SX(casadi.vertcat(*map(self.number, matrix.T))), scalars)

    def evaluation(self, batch):
        """The function of x and the table, and the row and column of each of its values."""
        candidates = [
            casadi.Function("one", self.inputs, [self.rows, jacobian], {"cse": True})
            for jacobian in (self.slopes, casadi.jacobian(self.rows, self.x))
        ]
        function = min(candidates, key=casadi.Function.n_instructions)
        rows, columns = function.sparsity_out(1).get_triplet()
        rows = np.add.outer(self.rows.numel() * np.arange(self.poses), rows).ravel()
        if self.poses > 1:
            function = function.map(self.poses, [True, False], [False, False])
        if batch > 1:
            function = function.map(batch, [False, True], [False, False])
        return function, (rows, np.tile(columns, self.poses))

    def hessian(self):
        """The function of x, the table and the multipliers. It gives one triangle only."""
        multipliers = casadi.SX.sym("multipliers", self.rows.numel())
        gradients = [
            self.slopes.T @ multipliers,
            casadi.gradient(casadi.dot(multipliers, self.rows), self.x),
        ]
        candidates = [
            casadi.Function("one", [*self.inputs, multipliers], [casadi.triu(own)], {"cse": True})
            for own in (casadi.jacobian(gradient, self.x) for gradient in gradients)
        ]
        function = min(candidates, key=casadi.Function.n_instructions)
        cells = function.sparsity_out(0).get_triplet()
        if self.poses > 1:
            function = function.map(self.poses, [True, False, False], [True])
        return function, cells
