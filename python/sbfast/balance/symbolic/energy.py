"""An open linkage's energy in symbols, sorted into independent functions of the pose.

A spring's vector is a sum of pieces c_u, each fixed in one body, so its energy is a sum of
k c_u R_uv c_v over pairs of bodies. A constant force is one more piece, fixed in its source.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Matrix

from sbfast.mechanics import energy, rotations
from sbfast.mechanics.tree import Tree
from sbfast.model import parameters
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import UNKNOWN, xyz
from sbfast.support.limits import require_at_most

_LETTERS = {
    "link": {"origin": "o", "length": "L", "mass": "m", "com": "s"},
    "spring": {"k": "k", "a": "a", "b": "b"},
    "payload": {"mass": "m_p", "at": "p"},
    "counterweight": {"mass": "m_c", "at": "c"},
    "force": {"value": "f", "at": "r"},
}
_MOST_TERMS = 6_000
_SMALLER = "lock some joints, or use sbfast.Problem for the equations as numbers"

Pieces = dict[int, Matrix]
Harmonic = tuple[tuple[Fraction, ...], tuple[str, ...]]
"""The multiple of each joint's angle, and the entries of the balls' rotations."""


def _exact(value: float) -> Expr:
    """A constant of the geometry, as a fraction where it is a simple one."""
    simple = Fraction(value).limit_denominator(64)
    return sympy.Rational(simple) if abs(simple - value) < 1e-14 else sympy.Float(value, 15)


def _vector(values: Any) -> Matrix:
    return Matrix([_exact(float(value)) for value in xyz(values)])


def _by_powers(total: Expr, slides: list[sympy.Symbol]) -> dict[Expr, Expr]:
    groups = defaultdict(list)
    for term in sympy.Add.make_args(total):
        coefficient, power = term.as_independent(*slides, as_Add=False)
        groups[power].append(coefficient)
    return {power: sympy.Add(*terms) for power, terms in groups.items()}


class Energy:
    def __init__(self, mechanism: Mechanism, numbers: bool) -> None:
        self.mechanism, self.tree = mechanism, Tree(mechanism)
        self.symbols: dict[str, sympy.Symbol] = {}
        self.values: dict[tuple[str, int, str], list[Expr]] = defaultdict(list)
        for name, table, row, key, axis, value in parameters.parameters(mechanism).values():
            if key == "origin" and value is not UNKNOWN:
                self.values[table, row, key].append(_exact(value))
            elif letter := _LETTERS[table].get(key):
                mark = "" if "_" in letter else "_" if axis is None else f"_{'xyz'[axis]}"
                symbol = sympy.Symbol(f"{letter}{mark}{row + 1 + (table == 'link')}", real=True)
                self.symbols[name] = symbol
                shown = sympy.Float(value, 15) if numbers and value is not UNKNOWN else symbol
                self.values[table, row, key].append(shown)
        self.symbols["gravity"] = sympy.Symbol("g", real=True)
        size = float(np.linalg.norm(mechanism.gravity))
        self.gravity = _vector(np.divide(mechanism.gravity, size or 1))
        self.gravity *= size if numbers else self.symbols["gravity"]
        self.joints = {
            column: sympy.Symbol(f"q_{self.tree.bodies[column] + 1}", real=True)
            for column in self.tree.driven.tolist()
        }
        self.followed = {column: rule for column, *rule in self.tree.followers}

    def _point(self, table: str, row: int, key: str) -> Matrix:
        return Matrix([*self.values[table, row, key], 0][:3])

    def _rule(self, body: int) -> tuple[int, float, float]:
        """The free column that moves the body's joint, the ratio and the offset."""
        column = self.tree.columns[body][0]
        lead, ratio, offset = self.followed.get(column, (column, 1.0, 0.0))
        return int(lead), ratio, offset

    def _offset(self, body: int) -> Matrix:
        """From the parent's origin to the body's, in the parent's frame."""
        link, parent = self.mechanism.links[body - 1], self.mechanism.parents[body]
        if link.origin is None and parent:
            offset = Matrix([self.values["link", parent - 1, "length"][0], 0, 0])
        else:
            offset = self._point("link", body - 1, "origin") if link.origin else sympy.zeros(3, 1)
        if link.joint == "prismatic":
            lead, ratio, start = self._rule(body)
            travel = _exact(ratio) * self.joints[lead] + _exact(start)
            offset += travel * _vector(self.tree.rests[body - 1] @ link.unit_axis)
        return offset

    def _pieces(self, first: int, a: Matrix, second: int, b: Matrix) -> Pieces:
        """The vector from point `a` of the first body to point `b` of the second."""
        pieces = defaultdict(lambda: sympy.zeros(3, 1), {first: -a, second: b})
        top = self.tree.common_ancestor(first, second)
        for body, sign in ((first, -1), (second, 1)):
            while body != top:
                pieces[self.mechanism.parents[body]] += sign * self._offset(body)
                body = self.mechanism.parents[body]
        return pieces

    def _products(self) -> Iterator[tuple[int, Matrix, int, Matrix, Expr]]:
        """Each (u, c_u, v, c_v, factor), with u <= v, of which the energy is the sum."""
        mechanism, nowhere = self.mechanism, sympy.zeros(3, 1)
        for row, spring in enumerate(mechanism.springs):
            a, b, k = (
                self._point("spring", row, "a"),
                self._point("spring", row, "b"),
                self.values["spring", row, "k"][0],
            )
            pieces = self._pieces(mechanism.body(spring.from_), a, mechanism.body(spring.to), b)
            yield from ((u, pieces[u], v, pieces[v], k) for u, v in combinations(sorted(pieces), 2))
            yield from ((u, piece, u, piece, k / 2) for u, piece in pieces.items())
        loads = [
            (0, self.gravity * self.values[table, row, "mass"][0], body, (table, row))
            for table, row, body, _, _ in energy.weights(mechanism)
        ]
        loads += [
            (
                mechanism.body(f.from_),
                self._point("force", row, "value"),
                mechanism.body(f.link),
                ("force", row),
            )
            for row, f in enumerate(mechanism.forces)
        ]
        for source, force, body, (table, row) in loads:
            at = self._point(table, row, "com" if table == "link" else "at")
            for v, piece in self._pieces(source, nowhere, body, at).items():
                pair = (source, force, v, piece) if source <= v else (v, piece, source, force)
                yield (*pair, sympy.Integer(-1))

    def _limited_products(self) -> list[tuple[int, Matrix, int, Matrix, Expr]]:
        found = []
        for product in self._products():
            found.append(product)
            require_at_most(len(found), _MOST_TERMS, "terms or more", _SMALLER)
        return found

    def blocks(self) -> dict[str, Expr]:
        """The first row of each block above the diagonal of a planar tree's stiffness matrix."""
        require_at_most(self.mechanism.dof**2, _MOST_TERMS, "terms", _SMALLER)
        heads, turns = self.mechanism.rigid_heads, [0.0]
        for link, parent in zip(self.mechanism.links, self.mechanism.parents[1:], strict=True):
            turns.append(0.0 if link.width else turns[parent] + link.rpy[2])
        cells = {pair: [0, 0] for pair in combinations(sorted(set(heads)), 2)}
        for u, first, v, second, factor in self._limited_products():
            if heads[u] > heads[v]:
                u, first, v, second = v, second, u, first
            if heads[u] != heads[v]:
                turn = rotations.about(np.array([0.0, 0, 1]), turns[v] - turns[u])
                second = Matrix(turn).applyfunc(lambda x: _exact(float(x))) * second
                cells[heads[u], heads[v]][0] += factor * first.dot(second)
                cells[heads[u], heads[v]][1] += factor * second.cross(first)[2]
        return {
            f"links {u + 1} and {v + 1}, {wave}": sympy.expand(cell)
            for (u, v), both in cells.items()
            for wave, cell in zip(("cosine", "sine"), both, strict=True)
        }

    def _joint_series(self, body: int) -> dict[Harmonic, Any]:
        link, rest = self.tree.links[body - 1], self.tree.rests[body - 1]
        still, units = (Fraction(0),) * len(self.tree.bodies), np.eye(3)
        if link.joint == "spherical":
            return {
                (still, (f"R{body + 1}[{i + 1},{j + 1}]",)): rest @ np.outer(units[i], units[j])
                for i, j in np.ndindex(3, 3)
            }
        if link.joint != "revolute":
            return {(still, ()): rest}
        lead, ratio, offset = self._rule(body)
        axis = link.unit_axis
        along = np.outer(axis, axis)
        series: dict[Harmonic, Any] = defaultdict(lambda: 0j)
        wave = (units - along - 1j * rotations.skew(axis)) * np.exp(1j * offset) / 2
        for sign, part in ((0, along), (1, wave), (-1, wave.conj())):
            multiples = (
                *still[:lead],
                sign * Fraction(ratio).limit_denominator(10**6),
                *still[lead + 1 :],
            )
            series[multiples, ()] += rest @ part
        return series

    def harmonics(self) -> dict[str, Expr]:
        """The coefficient of each sine, cosine, power of a slide and entry of a ball's rotation."""

        @cache
        def between(u: int, v: int) -> dict[Harmonic, Any]:
            """R_uv. A parent's number is below its child's, so the greater one steps up."""
            if u == v:
                return {((Fraction(0),) * len(self.tree.bodies), ()): np.eye(3)}
            if u > v:
                return {key: matrix.T for key, matrix in between(v, u).items()}
            series: dict[Harmonic, Any] = defaultdict(lambda: 0j)
            for (first, balls), left in between(u, self.mechanism.parents[v]).items():
                for (second, more), right in self._joint_series(v).items():
                    multiples = tuple(map(Fraction.__add__, first, second))
                    series[multiples, tuple(sorted(balls + more))] += left @ right
            require_at_most(len(series), _MOST_TERMS, "terms", _SMALLER)
            return {key: matrix for key, matrix in series.items() if np.abs(matrix).max() > 1e-14}

        products, sums = self._limited_products(), defaultdict(list)
        count = sum(len(between(u, v)) for u, _, v, _, _ in products)
        require_at_most(count, _MOST_TERMS, "terms", _SMALLER)
        for u, first, v, second, factor in products:
            for (multiples, balls), matrix in between(u, v).items():
                if next(filter(None, multiples), 0) >= 0:  # the others are their conjugates
                    waves = {"cos": 2 * matrix.real, "sin": -2 * matrix.imag}
                    for wave, part in waves.items() if any(multiples) else [("", matrix.real)]:
                        terms = (
                            _exact(float(x)) * first[i] * second[j]
                            for (i, j), x in np.ndenumerate(part)
                        )
                        sums[multiples, balls, wave].append(factor * sympy.Add(*terms))
        rows, slides = {}, list(self.joints.values())
        for (multiples, balls, wave), shares in sorted(sums.items(), key=lambda item: item[0]):
            total = sympy.expand(sympy.Add(*shares))
            angle = sum(sympy.Rational(m) * self.joints[c] for c, m in enumerate(multiples) if m)
            for power, value in _by_powers(total, slides).items():
                words = [str(power)] * (power != 1) + [*balls] + [f"{wave}({angle})"] * bool(wave)
                if words and value != 0:
                    rows["*".join(words).replace("_", "")] = value
        return rows
