"""Checks on a program's tables, as in sampled/program.hpp: compiled code checks no index."""

from typing import Any

import numpy as np

from sbfast.kernels.guards import require
from sbfast.kernels.program import PADDING, Op, Program, Target
from sbfast.kernels.stiffness_numba.tables import require_table

_OUTSIDE = "instructions: one is out of range"


def _fits(first: Any, count: Any, size: Any) -> Any:
    return (first >= 0) & (count >= 0) & (first + count <= size)


def _runs(first: Any, counts: Any) -> tuple[Any, Any]:
    """For each item of some runs of items, its run and its place."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def validated(program: Program) -> Program:
    widths = {"instructions": 8, "terms": 2, "steps": 3, "rows": None, "columns": None}
    for name, width in widths.items():
        require_table(getattr(program, name), name, width, np.int32)
    for name in ("scalars", "vectors"):
        require_table(getattr(program, name), name, None, np.float64)
    counted = all(isinstance(count, int) and 0 <= count < 2**31 for count in program[7:])
    require(
        counted and program.unknowns + program.varied <= len(program.scalars),
        "unknowns and varied must be counts of the leading scalars",
    )
    require(len(program.rows) == len(program.columns), "rows and columns must be as many")
    for places, size in (program.rows, program.residuals), (program.columns, program.unknowns):
        require((places >= 0) & (places < size), "rows and columns: an entry is out of range")
    _check_instructions(program)
    return program


def _check_instructions(program: Program) -> None:
    table = program.instructions.astype(np.int64)
    op, array, target, length, first, scaled, products, stride = table.T
    require((op >= 0) & (op < len(Op)) & (array >= 0) & (array < len(Target)), _OUTSIDE)
    require((length > 0) & (scaled >= 0) & (products >= 0) & (stride > 0), _OUTSIDE)
    scalars, vectors = len(program.scalars), len(program.vectors)
    padded, spread = -(-length // PADDING) * PADDING, (length - 1) * stride + 1
    stepped, outward = op == Op.SCALARS, array != Target.MEMORY
    counts = np.where(stepped, length, scaled + products)
    sizes = np.where(stepped, len(program.steps), len(program.terms))
    require((counts > 0) & _fits(first, counts, sizes), _OUTSIDE)
    require((op == Op.SUM) | (outward == np.isin(op, (Op.PICK, Op.SPREAD))), _OUTSIDE)
    require(((op != Op.PICK) | (counts == length)) & ((op != Op.DOT) | (scaled == 0)), _OUTSIDE)

    one_scalar = np.isin(op, (Op.RECIPROCAL, Op.DOT))
    written = np.select(
        [one_scalar, op == Op.SPREAD, stepped | outward], [1, spread, length], padded
    )
    room = np.array([vectors, program.residuals, len(program.rows)])[array]
    require(_fits(target, written, np.where(stepped | one_scalar, scalars, room)), _OUTSIDE)
    steps = program.steps[_runs(first, counts * stepped)[1]]
    require((steps >= 0) & (steps < scalars), _OUTSIDE)

    owner, term = _runs(first, counts * ~stepped)
    (a, b), own = program.terms[term].T.astype(np.int64), op[owner]
    is_factor = (own == Op.SUM) & (term < (first + scaled)[owner])
    is_scalar = is_factor | np.isin(own, (Op.RECIPROCAL, Op.PICK))
    cases = [is_scalar, own == Op.GATHER]
    read = np.select(cases, [1, spread[owner]], padded[owner])
    require(_fits(a, read, np.select(cases, [scalars, program.weights], vectors)), _OUTSIDE)
    require(~np.isin(own, (Op.SUM, Op.DOT)) | _fits(b, padded[owner], vectors), _OUTSIDE)
    require(np.diff(array[outward]) >= 0, "instructions: they are out of order")
