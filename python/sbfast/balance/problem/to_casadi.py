"""Equations as a function of CasADi."""

from typing import Any

from scipy.sparse import csc_matrix

from sbfast.balance.problem.equations import Library, OnKernel
from sbfast.model.values import Array
from sbfast.support.extras import require


def to_casadi(equations: OnKernel, unknowns: int, usual: Array) -> Any:
    casadi = require("casadi", "casadi", "for_casadi")
    library = Library(
        array=casadi.DM,
        joined=lambda parts: casadi.SX(casadi.vertcat(*parts)),
        take=lambda vector, places: casadi.vec(vector[places.tolist()]),
        times=lambda matrix, vector: casadi.densify(casadi.DM(csc_matrix(matrix)) @ vector),
        sqrt=casadi.sqrt,
    )
    x, given = casadi.SX.sym("x", unknowns), casadi.SX.sym("given", len(usual))
    rows = casadi.SX(equations.written(library, casadi.vertcat(x, given)))
    return casadi.Function("sbfast", [x, given], [rows], ["x", "given"], ["r"], {"cse": True})
